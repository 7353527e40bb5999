"""Narrowing in on a metric's maximum no further than a verdict needs."""

from collections.abc import Iterator

from manna_core import Allocation, Instance, Metric, Solution, remembered, solve

_FIRST_EFFORT = 3
_LATER_EFFORTS = (0.1, 10, 100, None)
_MOST_CACHED_CELLS = 2000


def approaches(instance: Instance, metric: Metric, start: Allocation | None) -> Iterator[Solution]:
    """Ever harder tries at the maximum. The last is settled, unless time runs out."""
    if instance.matrix.size <= _MOST_CACHED_CELLS:
        yield (solution := first_approach(instance, metric))
        start = solution.allocation or start
    for effort in _LATER_EFFORTS:
        yield (solution := solve(instance, maximize=metric, start=start, effort=effort))
        start = solution.allocation or start


@remembered
def first_approach(instance: Instance, metric: Metric) -> Solution:
    return solve(instance, maximize=metric, effort=_FIRST_EFFORT)
