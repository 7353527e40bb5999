"""How many got which label, utility or rank."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, format_brief
from manna_core.reports.blocks import Cell, Listing, Table

Labels: TypeAlias = Mapping[Exact, str]
"""The words that a utility was read from."""

_MOST_LEVELS = 12  # utilities that get a row each
_LAST_RANKS = (1, 2, 3, 4, 5, 10, 20, 50)  # of each row of ranks but the last
_RANKS = ("1st", "2nd", "3rd", "4th", "5th", "6th to 10th", "11th to 20th", "21st to 50th", "lower")


def valued(instance: Instance, agent: int, item: int, labels: Labels) -> str:
    """An item with what she said of it, as in `"bins" (Dislike)`."""
    worth = instance.utility(agent, item)
    said = labels[worth] if worth in labels else format_brief(worth)
    return f"{instance.item_label(item)} {said if said.startswith('(') else f'({said})'}"


def choices_met(allocation: Allocation, labels: Labels) -> Iterator[Listing]:
    """By label if there are any, by rank where agents ranked or scored finely, else by utility."""
    instance, (agents, items) = allocation.instance, allocation.pairs
    levels: dict[int, list[int]] = {}
    for agent, entry in zip(
        agents.tolist(), instance.stored.matrix[agents, items].tolist(), strict=True
    ):
        levels.setdefault(entry, []).append(agent)
    by_utility = {instance.unscale(entry): holders for entry, holders in levels.items()}
    if not by_utility:
        return
    if len(by_utility) > _MOST_LEVELS or not (labels or _is_mostly_tied(allocation)):
        yield Listing("Ranks received", _by_rank(allocation))
        return
    rows: list[list[Cell]] = [
        [*[labels.get(utility, "-")] * bool(labels), utility, *_counts(by_utility.get(utility, []))]
        for utility in sorted({*by_utility, *labels}, reverse=True)
    ]
    header = [*["label"] * bool(labels), "utility", "pairs", "agents"]
    yield Listing("Labels received" if labels else "Utilities received", Table(header, rows))


def _counts(holders: Sequence[int]) -> list[int]:
    """The pairs, and the agents who have at least one of them."""
    return [len(holders), len(set(holders))]


def _is_mostly_tied(allocation: Allocation) -> bool:
    """Whether their holders give most of the items a utility that they give another too."""
    tied = sum(last > first for _, first, last in _places(allocation))
    return 2 * tied > len(allocation.pairs[0])


def _by_rank(allocation: Allocation) -> Table:
    groups: list[list[int]] = [[] for _ in _RANKS]
    for agent, rank, _ in _places(allocation):
        groups[bisect_left(_LAST_RANKS, rank)].append(agent)
    while not groups[-1]:
        groups.pop()
    rows = zip(_RANKS, groups, strict=False)
    return Table(["holder's choice", "pairs", "agents"], [[t, *_counts(x)] for t, x in rows])


def _places(allocation: Allocation) -> Iterator[tuple[int, int, int]]:
    """Each pair's agent, and the first and last place that its utility has in her ranking."""
    instance = allocation.instance
    for agent, bundle in enumerate(allocation.bundles):
        if bundle:
            row = instance.stored.matrix[agent]
            own = row[list(bundle)].tolist()
            rivals = row[(row >= min(own)) & ~instance.stored.forbidden[agent]]
            rivals.sort()
            for entry in own:
                above, level = bisect_right(rivals, entry), bisect_left(rivals, entry)
                yield agent, len(rivals) - above + 1, len(rivals) - level
