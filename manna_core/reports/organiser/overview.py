"""The blocks that follow a division, each only where it has something to tell."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from heapq import nsmallest

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.numbers import Exact, format_brief
from manna_core.model.wording import counted, listing, run_of
from manna_core.reports.blocks import Abridged, Block, Cell, Listing, Paragraph, Table
from manna_core.reports.organiser.cautions import cautions
from manna_core.reports.organiser.choices import Labels, choices_met
from manna_core.reports.organiser.usage import left_over, loads, other_quotas
from manna_core.reports.spread import MOST_AGENTS_LISTED

_MOST_NAMED = 5


def overview(allocation: Allocation, labels: Labels | None = None) -> Iterator[Block]:
    """A small plain division shows all this by itself."""
    instance = allocation.instance
    if not instance.n_items:
        return
    short, full = (list(map(Paragraph, cautions(allocation, in_full=x))) for x in (False, True))
    yield Abridged(short, full)
    has_quotas = "quotas" in instance.features
    if has_quotas:
        yield Listing("Who holds each item", _holders(allocation))
        yield from loads(allocation)
        yield from other_quotas(allocation)
    if has_quotas or labels:
        yield from choices_met(allocation, labels or {})
    if has_quotas or instance.n_agents > MOST_AGENTS_LISTED:
        sentences = [*left_over(allocation), *_worst_off(allocation), *_worst_served(allocation)]
        yield from map(Paragraph, sentences)


def _holders(allocation: Allocation) -> Table:
    instance = allocation.instance
    header = ["item", "holders"]
    rows: list[list[Cell]] = [
        [item, run_of(instance.agents[agent] for agent in holders) or "(nobody)"]
        for item, holders in zip(instance.items, allocation.holders, strict=True)
    ]
    if any(copies.least != copies.most for copies in instance.copies):
        header[1:1] = ["held", "limit"]
        for row, holders, copies in zip(rows, allocation.holders, instance.copies, strict=True):
            row[1:1] = [len(holders), copies.words]
    return Table(header, rows)


def _worst_off(allocation: Allocation) -> Iterator[str]:
    """One whose load is 0 takes no part."""
    instance = allocation.instance
    agents = [agent for agent, load in enumerate(instance.load) if load.most != 0]
    if idle := [instance.agent_label(a) for a in agents if not allocation.bundles[a]]:
        yield f"Without any item: {listing(idle)}."
    holders = [agent for agent in agents if allocation.bundles[agent]]
    worth = {a: Fraction(allocation.utilities[a]) / instance.entitlements[a] for a in holders}
    if lowest := _lowest(worth):
        names = [
            f"{instance.agent_label(a)} ({format_brief(allocation.utilities[a])} from "
            f"{counted(len(allocation.bundles[a]), 'item')})"
            for a in lowest
        ]
        scaled = ", for their entitlements" * ("entitlements" in instance.features)
        among = " of the others" if idle else ""
        yield f"Worst off{among}{scaled}: {listing(names, most=_MOST_NAMED)}."


def _worst_served(allocation: Allocation) -> Iterator[str]:
    """Of the items that need several holders: a paper with three unwilling reviewers."""
    instance, (agents, items) = allocation.instance, allocation.pairs
    sums = np.zeros(instance.n_items, dtype=instance.stored.matrix.dtype)
    np.add.at(sums, items, instance.stored.matrix[agents, items])
    shared = [item for item, copies in enumerate(instance.copies) if copies.least > 1]
    worth = {item: instance.unscale(sums[item]) for item in shared}
    if names := [f"{instance.item_label(o)} ({format_brief(worth[o])})" for o in _lowest(worth)]:
        yield f"Least wanted by their holders, in sum: {listing(names, most=_MOST_NAMED)}."


def _lowest(worth: dict[int, Fraction] | dict[int, Exact]) -> list[int]:
    """The lowest tenth up to a few, with all who tie with the last. Nobody if all are level."""
    if not worth:
        return []
    bar = nsmallest(min(_MOST_NAMED, 1 + len(worth) // 10), worth.values())[-1]
    highest = max(worth.values())
    return sorted((k for k, x in worth.items() if x <= bar and x < highest), key=worth.__getitem__)
