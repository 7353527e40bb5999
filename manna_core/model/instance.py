"""A fair division problem: agents, items and exact additive utilities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.model.display import Displayed
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array, in_lowest_terms, integer_matrix, narrowed
from manna_core.model.numbers import Exact, format_exact, ratio
from manna_core.model.tables import as_table, checked_names


@frozen(init=False, eq=False, repr=False, slots=False)
class Instance(Displayed):
    """What each agent thinks of each item.

    `utilities` is a list of rows, a mapping from agent to item to utility, an array or a data
    frame. Each is divided by `denominator`. `notes` records guesses made in reading a file.

    >>> instance = Instance({"Ann": {"piano": 7, "bins": -0.5}, "Ben": {"piano": 3, "bins": -1}})
    >>> instance.utility(0, 1), instance.matrix.tolist(), instance.denominator
    (Fraction(-1, 2), [[14, -1], [6, -2]], 2)
    """

    matrix: Array
    """Read-only utilities times `denominator`: int64 if no sum can overflow, else Python ints."""
    denominator: int
    notes: tuple[str, ...]
    _agents: tuple[str, ...] | None
    _items: tuple[str, ...] | None

    def __init__(
        self,
        utilities: Any,
        *,
        agents: Iterable[object] | None = None,
        items: Iterable[object] | None = None,
        denominator: int = 1,
        notes: Iterable[str] = (),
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
        matrix, scale = in_lowest_terms(matrix, scale * denominator)
        self._fill(narrowed(matrix, n_agents), n_agents, scale, agent_names, item_names, notes)

    def _fill(
        self,
        stored: Array,
        n_agents: int,
        denominator: int,
        agents: tuple[str, ...] | None,
        items: tuple[str, ...] | None,
        notes: Iterable[str],
    ) -> None:
        stored.setflags(write=False)
        shape = (n_agents, stored.shape[1])
        vars(self).update(
            matrix=stored.view() if len(stored) == n_agents else np.broadcast_to(stored, shape),
            denominator=denominator,
            notes=tuple(notes),
            _agents=agents,
            _items=items,
        )

    @property
    def n_agents(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def n_items(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def agents(self) -> tuple[str, ...]:
        return self._agents or _numbered(self.n_agents)

    @cached_property
    def items(self) -> tuple[str, ...]:
        return self._items or _numbered(self.n_items)

    @cached_property
    def stored_rows(self) -> Array:
        """`matrix`, or just its first row if one row was given for all and is stored once."""
        return self.matrix[:1] if self.matrix.strides[0] == 0 else self.matrix

    @cached_property
    def top(self) -> Array:
        """The highest entry of `matrix` for each item."""
        return read_only(self.stored_rows.max(axis=0))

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
        return ratio(self.matrix.item(agent, item), self.denominator)

    def unscale(self, amount: Any) -> Exact:
        """The utility that an entry of `matrix`, or a sum of entries, stands for."""
        return ratio(int(amount), self.denominator)

    def agent_label(self, agent: int) -> str:
        """The agent as a sentence names her: `Ann`, or `agent 2` if her name is a number."""
        name = self.agents[agent]
        return f"agent {name}" if name.isdigit() else name

    def item_label(self, item: int) -> str:
        """The item as a sentence names it: `"piano"`, or `item 2` if its name is a number."""
        name = self.items[item]
        return f"item {name}" if name.isdigit() else f'"{name}"'

    def restricted_to(self, items: Sequence[int] | Array) -> Instance:
        """The same agents with only these items, each listed once, in this order."""
        positions = np.asarray(items, dtype=np.intp)
        names = tuple(map(self.items.__getitem__, positions.tolist()))
        stored, scale = in_lowest_terms(self.stored_rows.take(positions, axis=1), self.denominator)
        if stored.dtype == object:
            stored = narrowed(stored, self.n_agents)
        return _rebuild(stored, self.n_agents, scale, self._agents, names, ())

    def to_dict(self) -> dict[str, Any]:
        """The instance as JSON holds it, with exact numbers as strings."""
        rows = [[format_exact(self.unscale(x)) for x in row.tolist()] for row in self.matrix]
        return {"agents": list(self.agents), "items": list(self.items), "utilities": rows}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or (
            self.denominator == other.denominator
            and (self.agents, self.items) == (other.agents, other.items)
            and bool((self.stored_rows == other.stored_rows).all())
        )

    def __hash__(self) -> int:
        return hash((self.n_agents, self.denominator, tuple(self.top.tolist())))

    def __reduce__(self) -> tuple[Any, ...]:
        names = (self._agents, self._items)
        return _rebuild, (self.stored_rows, self.n_agents, self.denominator, *names, self.notes)

    def __repr__(self) -> str:
        if self.matrix.size > 100:
            return f"<Instance of {self.n_agents:,} agents and {self.n_items:,} items>"
        rows = [[self.unscale(x) for x in row] for row in self.matrix.tolist()]
        parts = [repr([[x if type(x) is int else format_exact(x) for x in row] for row in rows])]
        for kind, names in (("agents", self.agents), ("items", self.items)):
            if names != _numbered(len(names)):
                parts.append(f"{kind}={list(names)!r}")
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
    if isinstance(rows, np.ndarray):
        return rows.strides[0] == 0
    return all(row is rows[0] for row in rows)
