"""How the utilities of many agents are spread."""

from collections import Counter

from manna_core.model.allocation import Allocation
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import Exact, format_brief
from manna_core.model.wording import counted
from manna_core.reports.blocks import Table

MOST_AGENTS_LISTED = 24
"""With more agents, a division is first shown as the spread of its utilities."""

QUARTILES = ("lowest", "lower quartile", "median", "upper quartile", "highest")
_MOST_LEVELS = 10


def levels(allocation: Allocation) -> list[tuple[Exact, int]]:
    """Each utility with its number of agents, or nothing if there are too many to show."""
    counts = Counter(allocation.utilities)
    return sorted(counts.items()) if len(counts) <= _MOST_LEVELS else []


def quartiles(division: Allocation | Lottery) -> list[Exact]:
    """Each is some agent's utility: between two, the lower."""
    ordered = sorted(division.utilities)
    return [ordered[(len(ordered) - 1) * quarter // 4] for quarter in range(len(QUARTILES))]


def spread_table(allocation: Allocation) -> Table:
    if found := levels(allocation):
        header = ["utility", *(format_brief(utility) for utility, _ in found)]
        return Table(header, [["agents", *(count for _, count in found)]])
    return Table(["", *QUARTILES], [["utility", *quartiles(allocation)]])


def bundle_sizes(allocation: Allocation) -> str:
    sizes = list(map(len, allocation.bundles))
    if min(sizes) == max(sizes):
        return f"Each bundle holds {counted(sizes[0], 'item')}."
    return f"Bundles hold {min(sizes):,} to {counted(max(sizes), 'item')}."
