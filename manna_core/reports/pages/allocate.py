"""The page of `allocate`: who has what, and in plain words what was verified."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from manna_core.engine.audit.results import Audit
from manna_core.model.documents import schema_of
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry
from manna_core.reports.blocks import (
    Abridged,
    Block,
    Bullets,
    Division,
    Finding,
    Mark,
    Page,
    Paragraph,
    Verdicts,
    cell_text,
)
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.organiser.overview import overview
from manna_core.reports.pages.changes import changes_made
from manna_core.reports.pages.common import (
    advice_on,
    alerts,
    allocation_table,
    chance_in,
    division_first,
    findings,
    metric_meanings,
    set_aside,
    weaker_than,
)
from manna_core.reports.pages.handout import audited_handout

_ORDER = (Mark.holds, Mark.unknown, Mark.fails, Mark.trivial, Mark.moot)


def allocate_page(
    audit: Audit,
    registry: Registry,
    source: str | None = None,
    labels: Labels | None = None,
    tie: str | None = None,
) -> Page:
    return Page(
        "Who gets what",
        partial(_blocks, audit, registry, source, labels, tie),
        lambda: {"schema": schema_of(audit.allocation.instance), **audit.to_dict()},
        partial(allocation_table, audit.allocation),
        audit.allocation,
        audit.changes.removed if audit.changes else (),
        audit.changes and audit.changes.file,
        handout=partial(audited_handout, audit, registry, labels),
        figures=lambda: [Division(audit.allocation)],
    )


def _blocks(
    audit: Audit, registry: Registry, source: str | None, labels: Labels | None, tie: str | None
) -> Iterator[Block]:
    allocation, lead = audit.allocation, list(alerts(audit))
    if audit.rule:
        how = f" ({allocation.method})" if allocation.method else ""
        lead.append(Paragraph(f"Divided by the rule {audit.rule}{how}. {chance_in(audit)}".strip()))
    yield from division_first(allocation, source, *lead)
    if tie:
        yield Paragraph(tie)
    yield from changes_made(audit)
    yield from overview(allocation, labels)
    verdicts = {**audit.axioms, **audit.guarantees}
    untold = [name for name in verdicts if audit.sampled and name in audit.ex_ante]
    yield verdict_blocks({n: v for n, v in verdicts.items() if n not in untold}, registry)
    if untold:
        yield Paragraph(f"Not checked, since a draw shows no expectations: {', '.join(untold)}.")
    yield from map(Paragraph, advice_on(audit, registry))
    yield Bullets(list(measures(audit, registry)))


def verdict_blocks(
    verdicts: Mapping[str, Verdict], registry: Registry, details: str = "`manna audit`"
) -> Block:
    found = sorted(findings(verdicts, registry), key=lambda finding: _ORDER.index(finding.mark))
    return Abridged(list(_in_short(found, verdicts, registry, details)), [Verdicts(found)])


def _in_short(
    found: Sequence[Finding], verdicts: Mapping[str, Verdict], registry: Registry, details: str
) -> Iterator[Block]:
    """What holds, less what goes without saying; of the rest, only the names."""
    holding = [finding for finding in found if finding.mark == Mark.holds]
    implied: set[str] = set()
    for finding in holding:
        if finding.name not in implied:
            implied |= weaker_than(finding.name, registry)
    said = {"", *(finding.explanation for finding in holding if finding.name not in implied)}
    if holding:
        yield Paragraph("Verified:")
        yield Bullets(
            [
                f"{finding.meaning} ({finding.name}) {finding.explanation}".strip()
                for finding in holding
                if finding.name not in implied or finding.explanation not in said
            ]
        )
    for mark, opening in ((Mark.fails, "Not met"), (Mark.unknown, "Not settled in the time given")):
        if names := [finding.name for finding in found if finding.mark == mark]:
            yield Paragraph(f"{opening}: {', '.join(names)}. {details} gives the details.")
    rest = {n: v for n, v in verdicts.items() if n not in implied or v.status != "holds"}
    yield from map(Paragraph, set_aside(rest))


def measures(audit: Audit, registry: Registry) -> Iterator[str]:
    for name, meaning in metric_meanings(audit.metrics, registry).items():
        value = audit.metrics[name]
        shown = "no value" if value is None else cell_text(value)
        yield " ".join(filter(None, [f"{name}: {shown}.", meaning, audit.notes.get(name)]))
