"""A fair division problem: agents, items, exact additive utilities, and perhaps quotas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.model.binding import binding
from manna_core.model.constraints import ANY_LOAD, ONE_COPY, PLAIN, Constraints, read_constraints
from manna_core.model.display import Displayed
from manna_core.model.errors import InputError
from manna_core.model.limits import Limit, merged
from manna_core.model.matrices import Array, in_lowest_terms, integer_matrix, narrowed
from manna_core.model.names import Names
from manna_core.model.numbers import Exact, format_exact, ratio
from manna_core.model.quota import Quota
from manna_core.model.ranges import Range
from manna_core.model.sparse import Sparse
from manna_core.model.storage import Stored, filled_like
from manna_core.model.tables import as_table, checked_names


@frozen(init=False, eq=False, repr=False, slots=False)
class Instance(Displayed):
    """What each agent thinks of each item.

    `utilities` is a list of rows, a mapping from agent to item to utility, an array or a data
    frame. Each is divided by `denominator`. `notes` records guesses made in reading a file.

    `entitlements` and `load` are by agent, and `copies` and `sizes` by item: one value for all, a
    list, or a mapping by name. A range is `3`, `"9..10"`, `"..4"`, `"2.."` or `"0 or 3..8"`.
    `forbidden` and `required` are lists of an agent and an item, or boolean arrays. A forbidden
    pair has utility 0.

    >>> instance = Instance({"Ann": {"piano": 7, "bins": -0.5}, "Ben": {"piano": 3, "bins": -1}})
    >>> instance.utility(0, 1), instance.matrix.tolist(), instance.denominator
    (Fraction(-1, 2), [[14, -1], [6, -2]], 2)
    """

    shape: tuple[int, int]
    """The number of agents, and of items."""
    denominator: int
    notes: tuple[str, ...]
    identifiers: Mapping[str, str]
    """By name, what the system that wrote the file calls each agent, if that is not her name."""
    _agents: tuple[str, ...] | None
    _items: tuple[str, ...] | None
    _constraints: Constraints
    _rows: Array

    def __init__(
        self,
        utilities: Any,
        *,
        agents: Iterable[object] | None = None,
        items: Iterable[object] | None = None,
        denominator: int = 1,
        notes: Iterable[str] = (),
        entitlements: Any = None,
        copies: Any = None,
        load: Any = None,
        sizes: Any = None,
        forbidden: Any = None,
        required: Any = None,
        quotas: Iterable[Quota | Mapping[str, Any]] | None = None,
        identifiers: Mapping[str, str] | None = None,
    ) -> None:
        if type(denominator) is not int or denominator < 1:
            raise InputError("The denominator must be a whole number of 1 or more.")
        rows, own_agents, own_items = as_table(utilities)
        n_agents = len(rows)
        agent_names = _names(agents, own_agents, n_agents, "agent")
        item_names = _names(items, own_items, len(rows[0]), "item")

        def locate(agent: int, item: int) -> str:
            who = agent_names[agent] if agent_names else f"agent {agent + 1}"
            what = f'"{item_names[item]}"' if item_names else f"item {item + 1}"
            return f"The utility of {who} for {what}"

        matrix, scale = integer_matrix(rows[:1] if _repeats_one_row(rows) else rows, locate)
        given = {
            "entitlements": entitlements,
            "copies": copies,
            "load": load,
            "sizes": sizes,
            "forbidden": forbidden,
            "required": required,
            "quotas": quotas,
        }
        constraints = PLAIN
        if any(value is not None for value in given.values()):
            constraints = read_constraints(
                Names("agent", agent_names or _numbered(n_agents)),
                Names("item", item_names or _numbered(matrix.shape[1])),
                given,
                _for_all(matrix, n_agents),
            )
        if constraints.forbidden is not None:
            matrix = np.where(constraints.forbidden, 0, matrix)
        matrix, scale = in_lowest_terms(matrix, scale * denominator)
        matrix = narrowed(matrix, n_agents)
        names = agent_names, item_names
        self._fill(matrix, n_agents, scale, *names, notes, constraints, identifiers)
        if constraints.sizes is not None:
            _ = self.limits  # which refuses sizes that are too fine

    def _fill(
        self,
        stored: Array,
        n_agents: int,
        denominator: int,
        agents: tuple[str, ...] | None,
        items: tuple[str, ...] | None,
        notes: Iterable[str],
        constraints: Constraints = PLAIN,
        identifiers: Mapping[str, str] | None = None,
    ) -> None:
        stored.setflags(write=False)
        vars(self).update(
            shape=(n_agents, stored.shape[1]),
            _rows=stored if isinstance(stored, Sparse) else stored.view(),
            denominator=denominator,
            notes=tuple(notes),
            identifiers=dict(identifiers or {}),
            _agents=agents,
            _items=items,
            _constraints=constraints,
        )

    @property
    def n_agents(self) -> int:
        return self.shape[0]

    @property
    def n_items(self) -> int:
        return self.shape[1]

    @cached_property
    def stored(self) -> Stored:
        """`matrix`, `stored_rows`, `forbidden` and `required`, without making any of them dense."""
        matrix = _for_all(self._rows, self.n_agents)
        masks = self._constraints.forbidden, self._constraints.required
        nowhere = filled_like(matrix, False)
        return Stored(matrix, self._rows, *(nowhere if mask is None else mask for mask in masks))

    @cached_property
    def matrix(self) -> Array:
        """Read-only utilities times `denominator`: int64 if no sum can overflow, else Python ints.

        Past 50 million cells it raises `UndecidedError`, as `forbidden` and `required` do.
        """
        return np.asarray(self.stored.matrix)

    @cached_property
    def agents(self) -> tuple[str, ...]:
        return self._agents or _numbered(self.n_agents)

    @cached_property
    def items(self) -> tuple[str, ...]:
        return self._items or _numbered(self.n_items)

    @cached_property
    def features(self) -> frozenset[str]:
        """Which of `entitlements` and `quotas` it has. With neither it is *plain*.

        A limit that no allocation could break is no quota.
        """
        given = self._constraints.keywords
        features = {"entitlements"} & given.keys()
        if "forbidden" in given or ("required" in given and self.n_agents > 1):
            features.add("quotas")
        elif given.keys() - {"entitlements", "sizes"}:
            copies, *others = self.binding_limits
            if others or (copies.least != 1).any() or (copies.most != 1).any():
                features.add("quotas")
        return frozenset(features)

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments from `entitlements` on that differ from their defaults."""
        return dict(self._constraints.keywords)

    @cached_property
    def entitlements(self) -> tuple[Exact, ...]:
        """All are 1 if they are equal."""
        return self._constraints.entitlements or (1,) * self.n_agents

    @cached_property
    def copies(self) -> tuple[Range, ...]:
        """For each item, the `least` and the `most` holders."""
        return self._constraints.copies or (ONE_COPY,) * self.n_items

    @cached_property
    def load(self) -> tuple[Range, ...]:
        """For each agent, the `least` and the `most` that her items' sizes add up to."""
        return self._constraints.load or (ANY_LOAD,) * self.n_agents

    @cached_property
    def sizes(self) -> tuple[Exact, ...]:
        return self._constraints.sizes or (1,) * self.n_items

    @cached_property
    def forbidden(self) -> Array:
        """Read-only booleans, by agent and item."""
        return np.asarray(self.stored.forbidden)

    @cached_property
    def required(self) -> Array:
        """Read-only booleans, by agent and item."""
        return np.asarray(self.stored.required)

    @property
    def quotas(self) -> tuple[Quota, ...]:
        return self._constraints.quotas or ()

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The copies, then the load if there is one, then the quotas, as solvers read them."""
        return self._constraints.limits(*self._names)

    @cached_property
    def merged_limits(self) -> tuple[Limit, ...]:
        """`limits`, with many quotas on single items as one. Read its pairs by `blocks`."""
        return merged(self.limits)

    @cached_property
    def binding_limits(self) -> tuple[Limit, ...]:
        """`merged_limits`, less the load or the quotas that no allocation could break."""
        return binding(self.limits, self.stored.forbidden, self.stored.required)

    @cached_property
    def _names(self) -> tuple[Names, Names]:
        return Names("agent", self.agents), Names("item", self.items)

    @cached_property
    def stored_rows(self) -> Array:
        """`matrix`, or just its first row if one row was given for all and is stored once."""
        return np.asarray(self._rows)

    @cached_property
    def top(self) -> Array:
        """The highest entry of `matrix` for each item, among those who may hold it."""
        if self._constraints.forbidden is None:
            return read_only(self._rows.max(axis=0))
        matrix, forbidden = self.stored.matrix, self.stored.forbidden
        lowest = np.array(matrix.min(), dtype=matrix.dtype)
        top = np.where(forbidden, lowest, matrix).max(axis=0)
        return read_only(np.where(forbidden.all(axis=0), 0, top))

    @cached_property
    def mixed_goods(self) -> Array:
        """The positions of the items that someone likes."""
        return read_only((self.top > 0).nonzero()[0])

    @cached_property
    def dummy_bads(self) -> Array:
        """The positions of the items that nobody likes and someone does not mind."""
        return read_only((self.top == 0).nonzero()[0])

    @cached_property
    def pure_bads(self) -> Array:
        """The positions of the items that everyone dislikes."""
        return read_only((self.top < 0).nonzero()[0])

    def utility(self, agent: int, item: int) -> Exact:
        return ratio(self.stored.matrix.item(agent, item), self.denominator)

    def unscale(self, amount: Any) -> Exact:
        """The utility that an entry of `matrix`, or a sum of entries, stands for."""
        return ratio(int(amount), self.denominator)

    def agent_label(self, agent: int) -> str:
        """The agent as a sentence names her: `Ann`, or `agent 2` if her name is a number."""
        return self._names[0].label(agent)

    def item_label(self, item: int) -> str:
        """The item as a sentence names it: `"piano"`, or `item 2` if its name is a number."""
        return self._names[1].label(item)

    def restricted_to(self, items: Sequence[int] | Array) -> Instance:
        """The same agents with only these items, each listed once, in this order.

        It keeps entitlements, copies and forbidden pairs, and no other quota.
        """
        positions = np.asarray(items, dtype=np.intp)
        names = tuple(map(self.items.__getitem__, positions.tolist()))
        stored, scale = in_lowest_terms(self._rows.take(positions, axis=1), self.denominator)
        if stored.dtype == object:
            stored = narrowed(stored, self.n_agents)
        kept = self._constraints
        kept = kept.restricted_to(positions) if kept.keywords else kept
        return _rebuild(stored, self.n_agents, scale, self._agents, names, (), kept)

    def replace(self, utilities: Any = None, **keywords: Any) -> Instance:
        """The instance with other utilities, or with other keywords. None clears a keyword.

        >>> Instance([[1, 2], [3, 4]], load=1).replace(load=None, copies="1..2")
        Instance([[1, 2], [3, 4]], copies='1..2')
        """
        own = {"agents": self._agents, "items": self._items, "notes": self.notes, **self.keywords}
        own["identifiers"] = self.identifiers
        if utilities is None:
            return Instance(self.stored.matrix, denominator=self.denominator, **own | keywords)
        return Instance(utilities, **own | keywords)

    def to_dict(self) -> dict[str, Any]:
        """The instance as JSON holds it, with exact numbers as strings."""
        rows = [[format_exact(self.unscale(x)) for x in row.tolist()] for row in self.matrix]
        names = {"agents": list(self.agents), "items": list(self.items)}
        return {**names, "utilities": rows, **self._constraints.to_dict(*self._names)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (
            self.denominator == other.denominator
            and (self.agents, self.items) == (other.agents, other.items)
            and bool((self._rows == other._rows).all())
            and self._constraints.same_as(other._constraints)
        )

    def __hash__(self) -> int:
        return hash((self.n_agents, self.denominator, tuple(self.top.tolist())))

    def __reduce__(self) -> tuple[Any, ...]:
        rest = (self._agents, self._items, self.notes, self._constraints, self.identifiers)
        return _rebuild, (self._rows, self.n_agents, self.denominator, *rest)

    def __repr__(self) -> str:
        if self.n_agents * self.n_items > 100:
            return f"<Instance of {self.n_agents:,} agents and {self.n_items:,} items>"
        rows = [[self.unscale(x) for x in row] for row in self.matrix.tolist()]
        parts = [repr([[x if type(x) is int else format_exact(x) for x in row] for row in rows])]
        for kind, names in (("agents", self.agents), ("items", self.items)):
            if names != _numbered(len(names)):
                parts.append(f"{kind}={list(names)!r}")
        keywords = self._constraints.to_dict(*self._names)
        keywords |= {"quotas": list(self.quotas)} if self.quotas else {}
        parts += [f"{key}={value!r}" for key, value in keywords.items()]
        return f"Instance({', '.join(parts)})"


def as_instance(value: Any) -> Instance:
    """Let a verb take whatever `Instance` takes."""
    return value if isinstance(value, Instance) else Instance(value)


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def _rebuild(*fields: Any) -> Instance:
    instance = Instance.__new__(Instance)
    instance._fill(*fields)
    return instance


def _for_all(rows: Array, n_agents: int) -> Array:
    return rows if len(rows) == n_agents else np.broadcast_to(rows, (n_agents, rows.shape[1]))


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _names(
    given: Iterable[object] | None, own: Iterable[object] | None, count: int, kind: str
) -> tuple[str, ...] | None:
    if given is not None and own is not None:
        raise InputError(f"These utilities already name their {kind}s. Leave out {kind}s=.")
    names = own if given is None else given
    return None if names is None else checked_names(names, count, kind)


def _repeats_one_row(rows: Array | Sequence[Any]) -> bool:
    if isinstance(rows, Sparse):
        return False
    if isinstance(rows, np.ndarray):
        return rows.strides[0] == 0
    return all(row is rows[0] for row in rows)
