"""Pieces that several pages share."""

from __future__ import annotations

from collections.abc import Iterator

from manna_core.engine.audit import Audit
from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.wording import counted
from manna_core.reports.blocks import Paragraph, Table


def what_was_read(instance: Instance, source: str | None) -> Paragraph:
    """A report's first line: the sizes, the item classes, and any guess made in reading."""
    classes = {
        "mixed good": instance.mixed_goods,
        "pure bad": instance.pure_bads,
        "dummy bad": instance.dummy_bads,
    }
    kinds = ", ".join(counted(len(items), kind) for kind, items in classes.items())
    sizes = f"{counted(instance.n_agents, 'agent')} and {counted(instance.n_items, 'item')}"
    line = f"{source}: {sizes}" if source else sizes
    return Paragraph(" ".join([f"{line} ({kinds}).", *instance.notes]))


def alerts(audit: Audit) -> Iterator[Paragraph]:
    for name in audit.broken_guarantees:
        explanation = audit.guarantees[name].explanation
        text = f"BROKEN GUARANTEE: {audit.rule} declares {name}, which fails here. {explanation}"
        yield Paragraph(text, "alert")
    for error in audit.errors:
        yield Paragraph(error, "alert")


def allocation_table(allocation: Allocation) -> Table:
    """A row an item, with its owner and its utility to her."""
    instance = allocation.instance
    rows = [
        (instance.agents[agent], instance.items[item], instance.utility(agent, item))
        for agent, bundle in enumerate(allocation.bundles)
        for item in bundle
    ]
    return Table(["agent", "item", "utility"], rows)
