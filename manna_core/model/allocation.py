"""Who holds which items."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.model.batch import Batch
from manna_core.model.display import Displayed
from manna_core.model.errors import DomainError, InputError
from manna_core.model.feasible import breaches
from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array
from manna_core.model.names import Names
from manna_core.model.numbers import Exact
from manna_core.model.sparse import Sparse
from manna_core.model.storage import pairs_of
from manna_core.model.tables import canonical, is_ordered
from manna_core.model.wording import counted, excerpt, listing

_MOST_BREACHES_SHOWN = 8


@frozen(init=False, eq=False, repr=False, slots=False)
class Allocation(Displayed):
    """One bundle for each agent, which together meet the instance's quotas.

    `method` may say how a rule that has several ways to work got this result. `weights` may claim
    that it has the highest sum of utilities under them: a hint, which whoever uses it checks.

    >>> allocation = Allocation(Instance([[2, -4, 1], [-4, 2, 1]]), [[0, 2], [1]])
    >>> allocation.owners, allocation.utilities, allocation.to_dict()
    ((0, 1, 0), (3, 2), {'1': ['1', '3'], '2': ['2']})
    """

    instance: Instance
    method: str | None
    weights: tuple[int, ...] | None
    _holders: Array
    _items: Array | None
    """With `_holders`, the pairs by item and then by agent. None if each item has one holder."""

    def __init__(
        self,
        instance: Instance,
        bundles: Iterable[Iterable[int]],
        *,
        method: str | None = None,
        weights: Iterable[int] | None = None,
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError("An allocation needs an Instance as its first argument.")
        holders, items = _pairs_of(instance, bundles)
        _check(instance, holders, items)
        self._fill(instance, holders, items, method, checked_weights(instance, weights))

    def _fill(
        self,
        instance: Instance,
        holders: Array,
        items: Array | None,
        method: str | None,
        weights: tuple[int, ...] | None = None,
    ) -> None:
        if items is not None and np.array_equal(items, np.arange(instance.n_items)):
            items = None
        vars(self).update(
            instance=instance,
            method=method,
            weights=weights,
            _holders=read_only(holders),
            _items=None if items is None else read_only(items),
        )

    @classmethod
    def from_owners(
        cls, instance: Instance, owners: Sequence[int] | Array, *, method: str | None = None
    ) -> Allocation:
        """From the position of each item's owner."""
        try:
            array = np.array(owners)
        except ValueError:
            array = np.array(None)
        if array.shape != (instance.n_items,) or (array.size and array.dtype.kind not in "iu"):
            raise InputError(
                f"Give an agent's position for each of {counted(instance.n_items, 'item')}."
            )
        if array.size and not 0 <= array.min() <= array.max() < instance.n_agents:
            item = int(np.argmax((array < 0) | (array >= instance.n_agents)))
            raise InputError(
                f"The owner of {instance.item_label(item)} is {array[item]}, but agents' "
                f"positions run from 0 to {instance.n_agents - 1}."
            )
        array = array.astype(np.intp, copy=False)
        if "quotas" in instance.features:
            _check(instance, array, np.arange(instance.n_items))
        return _rebuild(instance, array, None, method)

    @classmethod
    def from_holds(
        cls,
        instance: Instance,
        holds: Any,
        *,
        method: str | None = None,
        weights: Iterable[int] | None = None,
    ) -> Allocation:
        """From booleans that say, by agent and item, who holds what."""
        array: Any = holds if isinstance(holds, Sparse) else np.asarray(holds)
        if array.shape != instance.shape or (array.size and array.dtype != bool):
            raise InputError("Give true or false for each agent and item, as in instance.matrix.")
        holders, items = pairs_of(array)
        order = np.argsort(items, kind="stable")
        _check(instance, holders[order], items[order])
        hint = checked_weights(instance, weights)
        return _rebuild(instance, holders[order], items[order], method, hint)

    @classmethod
    def from_names(cls, instance: Instance, bundles: Mapping[str, Iterable[str]]) -> Allocation:
        """From item names by agent name. An agent who is left out receives nothing."""
        if not isinstance(bundles, Mapping):
            raise InputError('An allocation by name is a mapping, such as {"Ann": ["piano"]}.')
        agents, items = Names("agent", instance.agents), Names("item", instance.items)
        positions: list[list[int]] = [[] for _ in instance.agents]
        for agent, bundle in bundles.items():
            if isinstance(bundle, str | Mapping) or not isinstance(bundle, Iterable):
                raise InputError(f"The bundle of {agent} must be a list of item names.")
            owner = agents.position(canonical(agent), "")
            positions[owner] += [items.position(canonical(item), "") for item in bundle]
        return cls(instance, positions)

    @property
    def owner_array(self) -> Array:
        """`owners` as a read-only array."""
        if self._items is not None:
            raise DomainError(
                "Here an item has several holders or none, so there are no owners. "
                "Use bundles, holders or holds."
            )
        return self._holders

    @cached_property
    def owners(self) -> tuple[int, ...]:
        """Each item's holder, if each has exactly one."""
        return tuple(self.owner_array.tolist())

    @property
    def pairs(self) -> tuple[Array, Array]:
        """The agent and the item of every pair, as two arrays, by item and then by agent."""
        return self._holders, np.arange(len(self._holders)) if self._items is None else self._items

    @cached_property
    def holds(self) -> Array:
        """`holds[a, o]` is whether a holds item o."""
        holds: Array = self.batch.holds[0]
        return holds

    @cached_property
    def stored_holds(self) -> Array:
        """`holds`, kept as the tables of `instance.stored` are."""
        holds = self.batch.stored_holds
        return holds if isinstance(holds, Sparse) else self.holds

    @cached_property
    def bundles(self) -> tuple[tuple[int, ...], ...]:
        return _grouped(*self.pairs, self.instance.n_agents)

    @cached_property
    def holders(self) -> tuple[tuple[int, ...], ...]:
        """For each item, the agents who hold it."""
        return _grouped(*self.pairs[::-1], self.instance.n_items)

    @cached_property
    def utilities(self) -> tuple[Exact, ...]:
        return tuple(map(self.instance.unscale, self.batch.utilities[0].tolist()))

    @property
    def values(self) -> Array:
        """`values[a, b]` is a's utility for b's bundle, on the scale of `instance.matrix`."""
        values: Array = self.batch.values[0]
        return values

    @cached_property
    def batch(self) -> Batch:
        """This allocation as a batch of one, for vectorised checks."""
        items = None if self._items is None else self._items[None]
        return Batch(self.instance, self._holders[None], items)

    def restricted_to(self, items: Sequence[int] | Array) -> Allocation:
        """The same division of only these items, as an allocation of the smaller instance."""
        batch = self.batch.restricted_to(items)
        if not self.instance.features:  # so any owners will do
            return _rebuild(batch.instance, batch.owners[0], None, None)
        [part] = allocations_in(batch)
        return part

    def to_dict(self) -> dict[str, list[str]]:
        """Item names by agent name."""
        items = self.instance.items
        return {
            agent: [items[item] for item in bundle]
            for agent, bundle in zip(self.instance.agents, self.bundles, strict=True)
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        return self.bundles == other.bundles and self.instance == other.instance

    def __hash__(self) -> int:
        return hash(self.bundles)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.instance, self._holders, self._items, self.method, self.weights)

    def __repr__(self) -> str:
        if self.instance.n_agents + self.instance.n_items > 100:
            return f"<Allocation of {self.instance.n_items:,} items>"
        return f"<Allocation {self.to_dict()!r}>"


def as_allocation(instance: Instance, value: Any) -> Allocation:
    """Take an allocation of this instance, its bundles by position, or its bundles by name."""
    if isinstance(value, Allocation):
        if value.instance != instance:
            raise InputError("The allocation belongs to another instance.")
        return value
    if isinstance(value, Mapping):
        return Allocation.from_names(instance, value)
    return Allocation(instance, value)


def allocations_in(batch: Batch) -> Iterator[Allocation]:
    """Each allocation of a batch, checked."""
    instance = batch.instance
    for holders, items in zip(*batch.pairs, strict=True):
        order = np.lexsort((holders, items))
        order = order[holders[order] < instance.n_agents]
        _check(instance, holders[order], items[order])
        yield _rebuild(instance, holders[order], items[order], None)


def _rebuild(*fields: Any) -> Allocation:
    allocation = Allocation.__new__(Allocation)
    allocation._fill(*fields)
    return allocation


def _grouped(keys: Array, members: Array, count: int) -> tuple[tuple[int, ...], ...]:
    groups: list[list[int]] = [[] for _ in range(count)]
    for key, member in zip(keys.tolist(), members.tolist(), strict=True):
        groups[key].append(member)
    return tuple(map(tuple, groups))


def checked_weights(instance: Instance, weights: Iterable[int] | None) -> tuple[int, ...] | None:
    if weights is None:
        return None
    listed = list(weights) if is_ordered(weights) else []
    whole = all(isinstance(weight, int | np.integer) and weight > 0 for weight in listed)
    if len(listed) != instance.n_agents or not whole:
        raise InputError("The weights must be a whole number above 0 for each agent.")
    return tuple(map(int, listed))


def _pairs_of(instance: Instance, bundles: Iterable[Iterable[int]]) -> tuple[Array, Array]:
    if not is_ordered(bundles):
        raise InputError(
            f"An allocation is a list with one bundle an agent, not {excerpt(repr(bundles))}."
        )
    bundles = list(bundles)
    if len(bundles) != instance.n_agents:
        raise InputError(
            f"The allocation has {counted(len(bundles), 'bundle')} for "
            f"{counted(instance.n_agents, 'agent')}. Give each agent one, even if it is empty."
        )
    n_items, lengths = instance.n_items, []
    items: list[int] = []
    for agent, bundle in enumerate(bundles):
        if isinstance(bundle, str | Mapping) or not isinstance(bundle, Iterable):
            raise InputError(
                f"The bundle of {instance.agent_label(agent)} must be a list of item positions."
            )
        before = len(items)
        for item in bundle:
            if not (type(item) is int or isinstance(item, np.integer)) or not 0 <= item < n_items:
                raise InputError(
                    f"The bundle of {instance.agent_label(agent)} holds {excerpt(repr(item))}, "
                    f"which is not the position, from 0, of one of {counted(n_items, 'item')}."
                )
            items.append(item)
            # A bundle this long repeats an item, and it may be endless.
            if len(items) - before > n_items:
                break
        lengths.append(len(items) - before)
    positions = np.array(items, dtype=np.intp)
    order = np.argsort(positions, kind="stable")
    return np.repeat(np.arange(instance.n_agents), lengths)[order], positions[order]


def _check(instance: Instance, holders: Array, items: Array) -> None:
    """Raise `InputError` unless these pairs, which are in order, are feasible."""
    has_quotas = "quotas" in instance.features
    again = items[1:] == items[:-1]
    if has_quotas:
        again &= holders[1:] == holders[:-1]
    if again.any():
        pair = int(again.argmax())
        first, second = map(instance.agent_label, holders[pair : pair + 2])
        advice = "Nobody holds an item twice." if has_quotas else "Give each item once."
        raise InputError(
            f"The allocation gives {instance.item_label(items[pair])} to {first} and again to "
            f"{second}. {advice}"
        )
    if has_quotas and (broken := list(breaches(instance, holders, items))):
        more = len(broken) - _MOST_BREACHES_SHOWN
        shown = "; ".join(broken[:_MOST_BREACHES_SHOWN]) + (f"; and {more:,} more" * (more > 0))
        raise InputError(
            f"The allocation breaks {counted(len(broken), 'quota')}: {shown}. "
            "Change the allocation, or the quotas."
        )
    if not has_quotas and len(items) < instance.n_items:
        left = np.setdiff1d(np.arange(instance.n_items), items).tolist()
        names = listing(list(map(instance.item_label, left)))
        raise InputError(f"Nobody receives {names}. Give every item to one agent.")
