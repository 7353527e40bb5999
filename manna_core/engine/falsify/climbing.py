"""Hill climbing toward instances on which few allocations pass, and draws with few types.

Counterexamples in this field are rare among random instances, and mostly have few distinct rows and
columns. So a step changes all the equal entries at once, and keeps the types few.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

import numpy as np

from manna_core.engine.falsify.space import Space
from manna_core.engine.generate.projection import projected
from manna_core.engine.passing import passing
from manna_core.engine.prove.statement import Statement
from manna_core.model.batch import Batch
from manna_core.model.errors import PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.rearranging import keywords_by_position
from manna_core.runtime.clock import check_time
from manna_core.runtime.effort import metered

_AGENT_TYPES, _ITEM_TYPES = (1, 2, 2, 3), (2, 2, 3, 3, 4)
"""How many to draw. One type of agent is the identical domain, and one of item is too plain."""
_CLIMBS = 4
"""From each batch of draws."""
_EFFORT_A_CLIMB = 4
"""So that the climbs take about as long as the draws."""
_PATIENCE = 60
"""Steps without a gain, after which a climb ends."""
_FINEST = 24
"""Utilities are doubled until the largest is this, so that there is room between them."""
_COPY_ITEM, _COPY_AGENT, _SPLIT_TYPE = 0.1, 0.15, 0.25
"""Cumulative chances of the steps that change the types. Most steps keep them."""


def with_few_types(instance: Instance, rng: Random) -> Instance:
    """Each agent and each item copies one of the first few."""
    counts = (rng.choice(_AGENT_TYPES), rng.choice(_ITEM_TYPES))
    agents, items = (
        sorted(k if k < count else rng.randrange(count) for k in range(size))
        for count, size in zip(counts, instance.shape, strict=True)
    )
    return Instance(instance.matrix[agents][:, items], denominator=instance.denominator)


def climbed(
    statement: Statement, starts: Sequence[Instance], space: Space, rng: Random
) -> Iterator[Instance]:
    """Where some climbs end. Each keeps its size, or all would head for the smallest."""
    starts = [start for start in starts if min(start.matrix.shape) > 1]
    for end in rng.sample(starts, min(_CLIMBS, len(starts))):
        # A faulty axiom is for the trial to report.
        with suppress(UndecidedError, PluginError), metered(_EFFORT_A_CLIMB):
            for end in _climb(statement, end, space, rng):  # noqa: B007, B020
                pass
        check_time()
        yield end


def _climb(statement: Statement, best: Instance, space: Space, rng: Random) -> Iterator[Instance]:
    """Level steps are taken too: the count is constant over wide regions."""
    least, idle = _margin(statement, best, math.inf), 0
    keywords = keywords_by_position(best)
    while least and idle < _PATIENCE:
        idle += 1
        stepped = Instance(_step(best, space, rng).tolist())
        plain = projected(stepped, space.limited)
        other = plain and space.member(plain, keywords, feasible=True)
        if other and (margin := _margin(statement, other, least)) <= least:
            best, least, idle = other, margin, idle * (margin == least)
            yield best


def _margin(statement: Statement, instance: Instance, most: float) -> float:
    """How many allocations pass, or any number above `most`. It is 0 on a counterexample.

    For an implication, the conclusions should be left with little more than the axioms' own.
    """
    if statement.refusal(instance):
        return math.inf
    if not statement.conclusions:
        return _count(passing(instance, statement.axioms), most)
    premised = _count(passing(instance, statement.axioms), math.inf)
    if premised > _count(passing(instance, statement.every_axiom), math.inf):
        return 0
    if not premised:
        return math.inf
    return _count(passing(instance, statement.conclusions), most * premised) / premised


def _count(batches: Iterator[Batch], most: float) -> int:
    count = 0
    for batch in batches:
        if (count := count + len(batch)) > most:
            break
    return count


def _step(instance: Instance, space: Space, rng: Random) -> Array:
    rows = np.array([list(map(instance.unscale, row)) for row in instance.matrix.tolist()], object)
    agent, item = (rng.randrange(size) for size in rows.shape)
    move = rng.random()
    if move < _COPY_ITEM:
        rows[:, item] = rows[:, rng.randrange(instance.n_items)]
    elif move < _COPY_AGENT:
        rows[agent] = rows[rng.randrange(instance.n_agents)]
    else:
        largest = abs(rows[agent]).max() or 1
        if space.values is None and largest < _FINEST:
            rows *= 2
        agents, items = (rows == rows[agent]).all(axis=1), (rows[:, item] == rows.T).all(axis=1)
        block = np.ix_(agents, items if move > _SPLIT_TYPE else [item])
        stride = max(1, largest // rng.choice((1, 4, _FINEST)))
        near = rows[agent, item] + rng.choice((1, -1)) * rng.randint(1, stride)
        rows[block] = rng.choice(space.values or [near])
    return rows
