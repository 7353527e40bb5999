"""Allocations of the same items, one a round, and the rounds that went before."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.display import Displayed
from manna_core.model.documents import jsonable
from manna_core.model.errors import InputError
from manna_core.model.frames import frame
from manna_core.model.instance import Instance
from manna_core.model.lottery import LOTTERY_SCHEMA, Lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, ratio

Earlier: TypeAlias = Mapping[str, Sequence[str]]
"""The items of each agent who was part of a round. It may name what is gone since."""


@frozen(repr=False, slots=False)
class Rotation(Displayed):
    """The new `rounds`, in order, after the `history`."""

    rounds: tuple[Allocation, ...]
    history: tuple[Earlier, ...] = field(kw_only=True, hash=False)
    repeats: int | None = field(kw_only=True)
    rule: str = field(kw_only=True)
    method: str | None = field(kw_only=True)
    notes: tuple[str, ...] = field(kw_only=True, eq=False)
    """Guesses in reading the history."""

    @property
    def instance(self) -> Instance:
        return self.rounds[0].instance

    @cached_property
    def lottery(self) -> Lottery:
        """The history and the new rounds, at equal chances.

        An earlier round of other agents, items or quotas is no outcome. `envy` counts those too.
        """
        return at_equal_chances([*as_allocations(self.instance, self.history), *self.rounds])

    @cached_property
    def utilities(self) -> tuple[Exact, ...]:
        """Of the new rounds together."""
        return tuple(
            ratio(sum(x), 1) for x in zip(*(r.utilities for r in self.rounds), strict=True)
        )

    @cached_property
    def envy(self) -> tuple[tuple[Exact, ...], ...]:
        """`envy[a][b]`: how much more a values b's items than her own, in their common rounds."""
        instance = self.instance
        new = envy_in(instance, np.sum([x.values for x in self.rounds], axis=0, dtype=object))
        return unscaled(instance, new + envy_before(instance, self.history))

    def to_dict(self) -> dict[str, Any]:
        agents = self.instance.agents
        return {
            "schema": LOTTERY_SCHEMA,
            "rule": self.rule,
            "method": self.method,
            "repeats": self.repeats,
            "history": jsonable(self.history),
            "rounds": jsonable(self.rounds),
            "utilities": jsonable(dict(zip(agents, self.utilities, strict=True))),
        }

    def to_frame(self, *, exact: bool = False) -> Any:
        """A pandas frame, with a row for each item that an agent holds in a new round."""
        rows = (row for row in rows_of(self) if row[2] is not None)
        return frame(COLUMNS, rows, exact=exact)

    def __repr__(self) -> str:
        return f"<Rotation of {len(self.rounds):,} rounds, after {len(self.history):,}>"


COLUMNS = ("round", "agent", "item", "utility")


def rows_of(rotation: Rotation) -> Iterable[tuple[int, str, str | None, Exact]]:
    """Who holds nothing has a row too, which says that she was part of the round."""
    instance = rotation.instance
    for number, allocation in enumerate(rotation.rounds, 1):
        for agent, (name, bundle) in enumerate(
            zip(instance.agents, allocation.bundles, strict=True)
        ):
            yield from (
                (number, name, instance.items[o], instance.utility(agent, o)) for o in bundle
            )
            yield from [(number, name, None, 0)] * (not bundle)


def as_allocations(instance: Instance, history: Iterable[Earlier]) -> list[Allocation]:
    """The earlier rounds that are allocations of today's agents and items."""
    found = []
    for bundles in history:
        with suppress(InputError):
            if len(bundles) == instance.n_agents:
                found.append(Allocation.from_names(instance, bundles))
    return found


def at_equal_chances(rounds: Sequence[Allocation]) -> Lottery:
    counts = Counter(rounds).items()
    return Lottery(rounds[0].instance, [(each, ratio(n, len(rounds))) for each, n in counts])


def envy_in(instance: Instance, values: Array) -> Array:
    """Whole numbers, for `unscaled`. Another's bundle is scaled to one's own entitlement."""
    weights = _whole_entitlements(instance)
    each = values.astype(object) * (math.lcm(*weights) // weights)
    envy: Array = (each - each.diagonal()[:, None]) * weights[:, None]
    return envy


def envy_before(instance: Instance, history: Iterable[Earlier]) -> Array:
    """Pair by pair, over the rounds that both were part of. An item that is gone counts for 0."""
    items = {name: item for item, name in enumerate(instance.items)}
    envy = np.zeros((instance.n_agents,) * 2, dtype=object)
    for bundles in history:
        held = (
            [items[x] for x in bundles.get(agent, ()) if x in items] for agent in instance.agents
        )
        values = np.column_stack([instance.matrix[:, bundle].sum(axis=1) for bundle in held])
        was_there = np.array([agent in bundles for agent in instance.agents])
        envy += envy_in(instance, values) * np.outer(was_there, was_there)
    return envy


def unscaled(instance: Instance, envy: Array) -> tuple[tuple[Exact, ...], ...]:
    scale = instance.denominator * math.lcm(*_whole_entitlements(instance))
    return tuple(tuple(ratio(int(amount), scale) for amount in row) for row in envy.tolist())


def _whole_entitlements(instance: Instance) -> Array:
    scale = math.lcm(*(weight.denominator for weight in instance.entitlements))
    return np.array([int(weight * scale) for weight in instance.entitlements], dtype=object)
