"""The split of whole numbers whose worst part, over its weight, is highest.

A greedy split is evened out a few parts at a time, and then a search completes one part after
another.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain
from random import Random

from manna_core.runtime.effort import spend
from manna_core.shares.bin_completion import Numbers, parts_reaching

_SECONDS_A_STEP = 8e-7
_STEPS_A_REPORT = 2_000
_GROUP_SIZES = (3, 4, 5)
"""Parts that are evened out together, once no two can be."""
_STEPS_FOR_A_GROUP = 3_000
_STEPS_TO_POLISH = 30_000
"""To raise a split that is already good enough, so that it shows more."""


class _OutOfStepsError(Exception):
    pass


def best_parts(
    values: Sequence[int],
    weights: Sequence[int],
    above: Fraction | None,
    report: Callable[[int], None],
) -> list[list[int]] | None:
    """Positions for each weight. With `above`, any split whose worst part is higher, or None.

    `report` is told of the steps taken, some thousands at a time.
    """
    unit, scale = math.gcd(*values) or 1, math.lcm(*weights)
    numbers = _in_order([value // unit for value in values if value])
    work = _Work(report)
    split = _Split(_dealt_greedily(numbers, weights, work), [scale // w for w in weights], work)
    if above is None:
        split.even_out(split.upper_bound)
        split.optimise()
    else:
        aim = math.floor(above * scale / unit) + 1
        if aim > split.upper_bound or not (split.even_out(aim) or split.reach(aim)):
            return None
        with work.at_most(_STEPS_TO_POLISH):
            split.optimise()
    places: dict[int, list[int]] = {}
    for position, value in reversed(list(enumerate(values))):
        places.setdefault(value // unit, []).append(position)
    parts = [[places[number].pop() for number in part] for part in split.parts]
    parts[0] += places.get(0, [])
    return list(map(sorted, parts))


class _Work:
    """Counts steps toward the effort and the time limit."""

    def __init__(self, report: Callable[[int], None]) -> None:
        self._report = report
        self._steps = self._reported = 0
        self._limit = math.inf

    def step(self, steps: int) -> None:
        self._steps += steps
        if (new := self._steps - self._reported) > _STEPS_A_REPORT:
            self._reported = self._steps
            self._report(new)
            spend(new * _SECONDS_A_STEP)
        if self._steps > self._limit:
            raise _OutOfStepsError

    @contextmanager
    def at_most(self, steps: int) -> Iterator[None]:
        self._limit = self._steps + steps
        with suppress(_OutOfStepsError):
            yield
        self._limit = math.inf


class _Split:
    """The best parts so far. A part's *level* is its sum times its factor."""

    def __init__(self, parts: list[Numbers], factors: Sequence[int], work: _Work) -> None:
        self.parts, self._factors, self._work = parts, factors, work
        self._numbers = _in_order([number for part in parts for number in part])
        self.upper_bound = math.floor(sum(self._numbers) / sum(Fraction(1, f) for f in factors))
        """A level that the worst part of no split passes."""

    @property
    def levels(self) -> list[int]:
        return [sum(part) * factor for part, factor in zip(self.parts, self._factors, strict=True)]

    def reach(self, level: int) -> bool:
        targets = tuple(-(-level // factor) for factor in self._factors)
        parts = parts_reaching(self._numbers, targets, self._work.step)
        if parts is None:
            self.upper_bound = level - 1
        else:
            self.parts = parts
        return parts is not None

    def optimise(self) -> None:
        """Bisect. After a miss, the best so far may well be the best, which one search shows."""
        aim = self.upper_bound
        while min(self.levels) < self.upper_bound:
            is_hopeful = self.reach(aim)
            low = min(self.levels) + 1
            aim = (low + self.upper_bound + 1) // 2 if is_hopeful else low

    def even_out(self, aim: int) -> bool:
        """Split the worst part anew with a few others while that helps. Say if it meets the aim."""
        rng = Random(0)
        while min(levels := self.levels) < aim:
            self._work.step(len(levels) + len(self._numbers) // 16)
            worst, *others = sorted(range(len(levels)), key=levels.__getitem__)
            # With fewer parts than this, the exact search is quicker.
            sizes = [size for size in _GROUP_SIZES if 2 * size <= len(levels)]
            groups = chain(
                ([worst, other] for other in reversed(others) if len(others) > 1),
                ([worst, *rng.sample(others, size - 1)] for size in sizes for _ in others * 2),
            )
            if not any(map(self._raises, groups)):
                return False
        return True

    def _raises(self, group: list[int]) -> bool:
        factors = [self._factors[k] for k in group]
        few = _Split([self.parts[k] for k in group], factors, self._work)
        before, size = min(few.levels), len(few._numbers)
        self._work.step(20 + size)
        with self._work.at_most(_STEPS_FOR_A_GROUP + 20 * size):
            if before < few.upper_bound and few.reach(before + 1):
                few.optimise()
        for k, part in zip(group, few.parts, strict=True):
            self.parts[k] = part
        return min(few.levels) > before


def _in_order(numbers: Sequence[int]) -> Numbers:
    return tuple(sorted(numbers, key=lambda number: (-abs(number), number)))


def _dealt_greedily(numbers: Numbers, weights: Sequence[int], work: _Work) -> list[Numbers]:
    """A good to the worst part, and a chore to the best."""
    scale, levels = math.lcm(*weights), [0] * len(weights)
    parts: list[list[int]] = [[] for _ in weights]
    for number in numbers:
        work.step(1 + len(weights) // 32)
        part = levels.index(min(levels) if number > 0 else max(levels))
        parts[part].append(number)
        levels[part] += number * (scale // weights[part])
    return list(map(tuple, parts))
