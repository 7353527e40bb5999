"""Copies, loads and quotas in the one form that checks and solvers read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from attrs import Factory, evolve, field, frozen

from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, ratio
from manna_core.model.ranges import Range, is_optional

# Solvers are trusted with whole numbers up to here.
_LARGEST_TOTAL = 2**30


@frozen(eq=False, slots=False)
class Limit:
    """A family of *blocks* of agents × items, which do not overlap, with bounds on each.

    An allocation meets it if, in each block, the `sizes` of the pairs that it holds add up to
    between `least` and `most`. All three are whole numbers, in multiples of `unit`.
    An optional block has a `least` of 0, and must reach its `threshold` if it holds anything.
    """

    name: str
    """`copies`, `load`, or how a sentence names the quota."""
    agent_parts: Array
    item_parts: Array
    """For each agent or item, the number of its part, or -1. A block is a part of each side."""
    sizes: Array
    least: Array
    most: Array
    full: Array
    """By block. `full` is what all its pairs add up to, and no bound is more than 1 past it."""
    unit: Exact
    ranges: Sequence[Range]
    """The bounds of each block as they were given."""
    threshold: Array = field(default=Factory(lambda self: self.full * 0, takes_self=True))
    """By block. It is 0 unless the block is optional."""
    counted: Array | None = None
    """The only pairs that count, where each item has agents of its own. Only `merged` gives it."""

    @property
    def given_name(self) -> str:
        """As `relax` takes it: `copies`, `load`, the quota's own name, or else `quota 2`."""
        return self.name.removeprefix('the quota "').removesuffix('"')

    @cached_property
    def is_optional(self) -> bool:
        """Whether some block is, so that `least` and `most` do not say all."""
        return bool(self.threshold.any())

    def admits(self, totals: Array | int, blocks: Array | slice | int = slice(None)) -> Array:
        """Whether each total is one that its block may hold."""
        fits: Array = (self.least[blocks] <= totals) & (totals <= self.most[blocks])
        if self.is_optional:
            fits &= (totals == 0) | (totals >= self.threshold[blocks])
        return fits

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of parts on each side. Blocks are numbered along the items' side first."""
        return int(self.agent_parts.max()) + 1, int(self.item_parts.max(initial=-1)) + 1

    @cached_property
    def is_personal(self) -> bool:
        """Whether each block concerns one agent alone."""
        return self.shape[0] == int((self.agent_parts >= 0).sum())

    def blocks(self, agents: Array | int, items: Array | int) -> Array:
        """The block of each pair, or -1. The arguments broadcast."""
        rows, columns = self.agent_parts[agents], self.item_parts[items]
        if self.counted is not None:
            return np.where(self.counted[agents, items], columns, -1)
        return np.where((rows < 0) | (columns < 0), -1, rows * self.shape[1] + columns)

    def block(self, agent: int, item: int) -> int:
        """`blocks`, quicker for one pair."""
        row, column = self.agent_parts.item(agent), self.item_parts.item(item)
        if min(row, column) < 0 or (self.counted is not None and not self.counted[agent, item]):
            return -1
        return int(row * self.shape[1] + column)

    def totals(self, agents: Array, items: Array) -> Array:
        """What these pairs add up to in each block."""
        # Floats hold such small whole numbers exactly.
        totals = np.bincount(self.blocks(agents, items) + 1, self.sizes[items], len(self.least) + 1)
        return totals[1:].astype(np.int64)


def limit(
    name: str,
    agent_parts: Array,
    item_parts: Array,
    ranges: Sequence[Range],
    sizes: Sequence[Exact] | None,
) -> Limit:
    """`ranges` has one entry for each block, or one for all."""
    unit: Exact = 1
    steps = np.ones(len(item_parts), dtype=np.int64)
    if sizes is not None:
        counted = [size if part >= 0 else 0 for size, part in zip(sizes, item_parts, strict=True)]
        above = math.gcd(*(size.numerator for size in counted))
        unit = ratio(above, math.lcm(*(size.denominator for size in counted))) or 1
        if sum(counted) > _LARGEST_TOTAL * unit:
            raise InputError("The sizes have too many digits to be added up fast. Round them.")
        steps = np.array([size // unit for size in counted], dtype=np.int64)
    heads = np.bincount(agent_parts + 1)[1:]
    widths = np.bincount(item_parts + 1, steps, 1)[1:].astype(np.int64)
    full = np.outer(heads, widths).ravel()
    past = int(full.max(initial=0)) + 1
    least = np.array([min(-(-each.least // unit), past) for each in ranges], dtype=np.int64)
    most = np.array(
        [past if each.most is None else min(each.most // unit, past) for each in ranges], np.int64
    )
    asked = np.array(
        [is_optional(x) * min(-(-x.threshold // unit), past) for x in ranges], np.int64
    )
    threshold = np.minimum(asked, full + 1) * (asked > 1) * (full > 0)
    ranges = ranges if len(ranges) == len(full) else list(ranges) * len(full)
    least, most = np.minimum(least, full + 1), np.minimum(most, full)
    for array in (agent_parts, item_parts, steps, least, most, full, threshold):
        array.setflags(write=False)
    return Limit(name, agent_parts, item_parts, steps, least, most, full, unit, ranges, threshold)


def merged(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """Neighbours of one name, each on an item of its own, as one limit.

    Solvers spend their time by the limit, and "a willing holder for each item" is a quota an item.
    """
    result: list[Limit] = []
    for _, group in groupby(limits, key=lambda x: x.name):
        run = list(group)
        items = [int(x.item_parts.argmax()) for x in run]
        if len(run) == len(set(items)) > 1 and all(map(_is_on_one_item, run)):
            run = [_side_by_side(dict(zip(items, run, strict=True)))]
        result += run
    return tuple(result)


def _is_on_one_item(x: Limit) -> bool:
    inside = x.item_parts >= 0
    return x.shape == (1, 1) and x.unit == 1 and x.sizes[inside].tolist() == [1]


def _side_by_side(by_item: dict[int, Limit]) -> Limit:
    first = next(iter(by_item.values()))
    n, m = len(first.agent_parts), len(first.item_parts)
    counted, ranges = np.zeros((n, m), dtype=bool), [Range(0, None)] * m
    least, most, full, threshold = bounds = np.zeros((4, m), dtype=np.int64)
    for item, x in by_item.items():
        counted[:, item], ranges[item] = x.agent_parts == 0, x.ranges[0]
        bounds[:, item] = x.least[0], x.most[0], x.full[0], x.threshold[0]
    parts = together(n), one_by_one(m), np.ones(m, dtype=np.int64)
    return Limit(first.name, *parts, least, most, full, 1, ranges, threshold, counted)


def lifted(limit: Limit) -> Limit:
    """The same blocks, with no bounds."""
    return evolve(limit, least=limit.full * 0, most=limit.full.copy(), threshold=limit.full * 0)


def one_by_one(count: int) -> Array:
    return np.arange(count)


def together(count: int, members: Sequence[int] | None = None) -> Array:
    """One part: these members, or all."""
    parts = np.full(count, 0 if members is None else -1)
    parts[list(members or ())] = 0
    return parts
