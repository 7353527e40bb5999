"""The page of `allocate`: who has what, and in plain words what was verified."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from manna_core.engine.audit import Audit
from manna_core.model.documents import SCHEMA
from manna_core.model.errors import InputError
from manna_core.model.roots import format_value
from manna_core.registry import Registry
from manna_core.reports.blocks import Block, Bullets, Division, Page, Paragraph
from manna_core.reports.pages.common import alerts, allocation_table, what_was_read


def allocate_page(audit: Audit, registry: Registry, source: str | None = None) -> Page:
    return Page(
        "Allocation",
        partial(_blocks, audit, registry, source),
        lambda: {"schema": SCHEMA, **audit.to_dict()},
        partial(allocation_table, audit.allocation),
    )


def _blocks(audit: Audit, registry: Registry, source: str | None) -> Iterator[Block]:
    allocation = audit.allocation
    yield what_was_read(allocation.instance, source)
    yield from alerts(audit)
    how = f" ({allocation.method})" if allocation.method else ""
    yield Paragraph(f"Divided by the rule {audit.rule}{how}.")
    yield Division(allocation)
    verdicts = {**audit.axioms, **audit.guarantees}
    holding = [name for name, verdict in verdicts.items() if verdict.status == "holds"]
    implied = _implied_by(holding, registry)
    verified = [
        f"{registry.axiom(name).summary} ({name}) {verdicts[name].explanation}".rstrip()
        for name in holding
        if name not in implied or verdicts[name].explanation
    ]
    if verified:
        yield Paragraph("Verified:")
        yield Bullets(verified)
    for status, opening in (("fails", "Not met"), ("unknown", "Not settled in the time given")):
        if names := [name for name, verdict in verdicts.items() if verdict.status == status]:
            yield Paragraph(f"{opening}: {', '.join(names)}. `manna audit` gives the details.")
    yield Bullets(
        [
            f"{name}: {'undefined' if value is None else format_value(value, brief=True)}. "
            f"{audit.notes.get(name, '')}".rstrip()
            for name, value in audit.metrics.items()
        ]
    )


def _implied_by(names: list[str], registry: Registry) -> set[str]:
    """The weaker axioms, which go without saying."""
    implied: set[str] = set()
    for name in names:
        reached, waiting = {name}, list(registry.axiom(name).implies)
        while waiting:
            with suppress(InputError):
                weaker = registry.axiom(waiting.pop())
                if weaker.name not in reached:
                    reached.add(weaker.name)
                    waiting += weaker.implies
        if name not in implied:
            implied |= reached - {name}
    return implied
