"""Drawing the instances that tend to break rules.

A draw has a style: the values in use, and how agents and items resemble each other. All its choices
go through one function. A search passes a seeded generator's, and a Hypothesis strategy its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from random import Random
from typing import Any, TypeAlias

from attrs import frozen

from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact

Rows: TypeAlias = list[list[Any]]
Choose: TypeAlias = Callable[[Sequence[Any]], Any]

# The last two are where floats stop telling neighbours apart, and where int64 overflows.
_SCALES = (10, 100, 1000, 10**6, 2**54, 2**62)


@frozen
class _Style:
    palette: Sequence[Exact]
    patterns: Sequence[Callable[[Choose, Rows], None]]
    denominator: int = 1

    def instance(self, choose: Choose, agents: range, items: range) -> Instance:
        n_agents, n_items = choose(_weighted(agents)), choose(_weighted(items))
        rows = [[choose(self.palette) for _ in range(n_items)] for _ in range(n_agents)]
        for pattern in self.patterns:
            pattern(choose, rows)
        return Instance(rows, denominator=self.denominator)


def awkward_instance(
    choose: Choose, agents: range, items: range, values: Sequence[Exact] | None = None
) -> Instance:
    """Rich in zeros, ties, like agents, all classes of item, and unequal magnitudes."""
    return _style(choose, values).instance(choose, agents, items)


def sample(
    agents: range, items: range, values: Sequence[Exact] | None, count: int, seed: int
) -> list[Instance]:
    """`count` awkward instances, with utilities among `values` if given. A seed repeats."""
    # A caller may use the bare seed for choices of its own.
    choose = Random(f"styles {seed}").choice
    return [awkward_instance(choose, agents, items, values) for _ in range(count)]


@cache
def _weighted(sizes: range) -> list[int]:
    """Larger sizes are likelier: more can go wrong in them, and shrinking is cheap."""
    return [size for size in sizes for _ in range(1 if size < 2 else 4 + min(size, 8))]


def _symmetric(sizes: Sequence[int]) -> list[int]:
    return [0, *(sign * size for size in sizes for sign in (1, -1))]


_PALETTES = [
    *(_symmetric(range(1, most + 1)) for most in (1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 6, 6)),
    *(_symmetric(range(1, most + 1)) for most in (9, 15, 30, 100) * 5),
    *([1, -1], [1, -1, 2, -2], [0, 0, 0, 1, -1, 2, -2], [1, 1, 1, 0, -1]),
    *(_symmetric([1, 2, k - 1, k, k + 1, 2 * k]) for k in _SCALES),
    *(_symmetric([k**power for power in range(5)]) for k in (2, 3, 10)),
]


def _style(choose: Choose, values: Sequence[Exact] | None) -> _Style:
    if values is not None:
        copies = [(), (), (_copy_items,), (_copy_agents,), (_copy_items, _copy_agents)]
        some = [choose(values) for _ in range(choose([2, 3]))]
        return _Style(choose([values, some]), choose(copies))
    alike = [_copy_agents, _nearly_equal, _mostly_equal, _one_dissenter, _same_ranking]
    signs = [_impose_classes, _impose_classes, _mostly_one_sign, _moods, _all_bads, _all_bads]
    patterns = [
        choose([None] * 8 + [_copy_items, _few_values]),
        choose([None] * 4 + [_unequal_scales, *alike]),
        choose([None, *signs]),
    ]
    return _Style(choose(_PALETTES), list(filter(None, patterns)), choose([1] * 14 + [3, 10]))


def _few_values(choose: Choose, rows: Rows) -> None:
    few = rows[0][: choose([2, 3])]
    rows[:] = [[choose(few) for _ in row] for row in rows]


def _copy_items(choose: Choose, rows: Rows) -> None:
    sources = [choose(range(item + 1)) for item in range(len(rows[0]))]
    rows[:] = [[row[source] for source in sources] for row in rows]


def _copy_agents(choose: Choose, rows: Rows) -> None:
    for agent in range(1, len(rows)):
        rows[agent] = list(choose(rows[: agent + 1]))


def _nearly_equal(choose: Choose, rows: Rows) -> None:
    scale = choose([1, 3, 10])
    rows[:] = [[scale * utility + choose([0, 1, -1]) for utility in rows[0]] for _ in rows]


def _mostly_equal(choose: Choose, rows: Rows) -> None:
    for row in rows[1:]:
        row[:] = [choose([common, common, own]) for common, own in zip(rows[0], row, strict=True)]


def _one_dissenter(choose: Choose, rows: Rows) -> None:
    dissenter, scale = choose(range(len(rows))), choose([1, 3, 20])
    common, own = rows[dissenter - 1], [scale * utility for utility in rows[dissenter]]
    rows[:] = [own if agent == dissenter else list(common) for agent in range(len(rows))]


def _unequal_scales(choose: Choose, rows: Rows) -> None:
    for row in rows:
        scale = choose([1, 2, 5, 1000])
        row[:] = [scale * utility for utility in row]


def _same_ranking(choose: Choose, rows: Rows) -> None:
    falling = choose([False, True])
    for row in rows:
        row.sort(reverse=falling)


def _all_bads(choose: Choose, rows: Rows) -> None:
    rows[:] = [[-abs(utility) or -1 for utility in row] for row in rows]


def _mostly_one_sign(choose: Choose, rows: Rows) -> None:
    usual = choose([1, -1])
    signs = [usual] * choose([3, 8, 30]) + [-usual]
    rows[:] = [[choose(signs) * abs(utility) for utility in row] for row in rows]


def _moods(choose: Choose, rows: Rows) -> None:
    """Each agent likes everything, or nothing, or stays as she was."""
    for row in rows:
        if sign := choose([1, 1, -1, 0]):
            row[:] = [sign * abs(utility) for utility in row]


def _impose_classes(choose: Choose, rows: Rows) -> None:
    """By chance alone, few items are bad for everyone once there are several agents."""
    classes = choose([("any", "good", "bad", "dummy"), ("any", "bad"), ("good", "bad")])
    for item in range(len(rows[0])):
        kind = choose(classes)
        for row in rows if kind != "any" else ():
            row[item] = (abs(row[item]) or int(kind != "dummy")) * (1 if kind == "good" else -1)
        if kind == "dummy":
            choose(rows)[item] = 0
