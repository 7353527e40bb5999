"""A complete division of an instance's items."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.model.batch import Batch
from manna_core.model.display import Displayed
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.model.tables import canonical, is_ordered
from manna_core.model.wording import counted, excerpt, listing, suggestion


@frozen(init=False, eq=False, repr=False, slots=False)
class Allocation(Displayed):
    """One bundle for each agent; every item is in exactly one.

    `method` may say how a rule that has several ways to work got this result.

    >>> allocation = Allocation(Instance([[2, -4, 1], [-4, 2, 1]]), [[0, 2], [1]])
    >>> allocation.owners, allocation.utilities, allocation.to_dict()
    ((0, 1, 0), (3, 2), {'1': ['1', '3'], '2': ['2']})
    """

    instance: Instance
    owner_array: Array
    """`owners` as a read-only array."""
    method: str | None

    def __init__(
        self, instance: Instance, bundles: Iterable[Iterable[int]], *, method: str | None = None
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError("An allocation needs an Instance as its first argument.")
        self._fill(instance, _owners_of(instance, bundles), method)

    def _fill(self, instance: Instance, owners: Array, method: str | None) -> None:
        vars(self).update(instance=instance, owner_array=read_only(owners), method=method)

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
        return _rebuild(instance, array.astype(np.intp, copy=False), method)

    @classmethod
    def from_names(cls, instance: Instance, bundles: Mapping[str, Iterable[str]]) -> Allocation:
        """From item names by agent name. An agent who is left out receives nothing."""
        if not isinstance(bundles, Mapping):
            raise InputError('An allocation by name is a mapping, such as {"Ann": ["piano"]}.')
        agents = {name: position for position, name in enumerate(instance.agents)}
        items = {name: position for position, name in enumerate(instance.items)}
        positions: list[list[int]] = [[] for _ in agents]
        for agent, bundle in bundles.items():
            if isinstance(bundle, str | Mapping) or not isinstance(bundle, Iterable):
                raise InputError(f"The bundle of {agent} must be a list of item names.")
            owner = _position(agents, agent, "agent")
            positions[owner] += [_position(items, item, "item") for item in bundle]
        return cls(instance, positions)

    @cached_property
    def owners(self) -> tuple[int, ...]:
        return tuple(self.owner_array.tolist())

    @cached_property
    def bundles(self) -> tuple[tuple[int, ...], ...]:
        bundles: list[list[int]] = [[] for _ in range(self.instance.n_agents)]
        for item, owner in enumerate(self.owners):
            bundles[owner].append(item)
        return tuple(map(tuple, bundles))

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
        return Batch(self.instance, self.owner_array[None])

    def restricted_to(self, items: Sequence[int] | Array) -> Allocation:
        """The same division of only these items, as an allocation of the smaller instance."""
        positions = np.asarray(items, dtype=np.intp)
        return _rebuild(self.instance.restricted_to(positions), self.owner_array[positions], None)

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
        return self.owners == other.owners and self.instance == other.instance

    def __hash__(self) -> int:
        return hash(self.owners)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.instance, self.owner_array, self.method)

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


def _rebuild(instance: Instance, owners: Array, method: str | None) -> Allocation:
    allocation = Allocation.__new__(Allocation)
    allocation._fill(instance, owners, method)
    return allocation


def _position(positions: Mapping[str, int], name: object, kind: str) -> int:
    key = canonical(name)
    if key not in positions:
        hint = suggestion(key, positions) or f" The {kind}s are {listing(list(positions))}."
        raise InputError(f'The instance has no {kind} called "{excerpt(key)}".{hint}')
    return positions[key]


def _owners_of(instance: Instance, bundles: Iterable[Iterable[int]]) -> Array:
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
    owners = [-1] * instance.n_items
    for agent, bundle in enumerate(bundles):
        if isinstance(bundle, str | Mapping) or not isinstance(bundle, Iterable):
            raise InputError(
                f"The bundle of {instance.agent_label(agent)} must be a list of item positions."
            )
        for item in bundle:
            whole = type(item) is int or isinstance(item, np.integer)
            if not whole or not 0 <= item < len(owners):
                raise InputError(
                    f"The bundle of {instance.agent_label(agent)} holds {excerpt(repr(item))}, "
                    f"which is not the position, from 0, of one of {counted(len(owners), 'item')}."
                )
            if owners[item] >= 0:
                raise InputError(
                    f"The allocation gives {instance.item_label(item)} to "
                    f"{instance.agent_label(owners[item])} and again to "
                    f"{instance.agent_label(agent)}. Give each item once."
                )
            owners[item] = agent
    if -1 in owners:
        left = [instance.item_label(item) for item, owner in enumerate(owners) if owner < 0]
        raise InputError(f"Nobody receives {listing(left)}. Give every item to one agent.")
    return np.array(owners, dtype=np.intp)
