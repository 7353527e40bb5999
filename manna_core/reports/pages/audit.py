"""The page of `audit`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from manna_core.engine.audit import Audit, AuditSet, Skipped
from manna_core.model.allocation import Allocation
from manna_core.model.wording import listing
from manna_core.reports.blocks import (
    Block,
    Bullets,
    Cell,
    Division,
    Heading,
    Page,
    Paragraph,
    Table,
)
from manna_core.reports.pages.common import alerts, what_was_read

_MARKS = {"holds": "holds", "fails": "FAILS", "unknown": "unknown"}


def audit_page(result: AuditSet, source: str | None = None) -> Page:
    return Page("Audit", partial(_blocks, result, source), result.to_dict, partial(_table, result))


def _blocks(result: AuditSet, source: str | None) -> Iterator[Block]:
    yield what_was_read(result.instance, source)
    audits = result.audits
    for audit in audits:
        yield from alerts(audit)
    yield from (
        Paragraph(s.reason, "alert") for s in result.skipped if s.cause in ("error", "time")
    )
    if audits and audits[0].axioms:
        marks = [[_title(a), *(_MARKS[v.status] for v in a.axioms.values())] for a in audits]
        yield Table(["rule", *audits[0].axioms], marks)
    if audits and audits[0].metrics:
        yield Table(
            ["rule", *audits[0].metrics], [[_title(a), *a.metrics.values()] for a in audits]
        )
    same_result: dict[Allocation, list[Audit]] = {}
    for audit in audits:
        same_result.setdefault(audit.allocation, []).append(audit)
    for allocation, group in same_result.items():
        yield Heading(listing(list(map(_title, group))))
        yield Division(allocation)
        yield Bullets(list(dict.fromkeys(line for audit in group for line in _remarks(audit))))
    yield from _skipped([skip for skip in result.skipped if skip.cause in ("domain", "slow")])


def _title(audit: Audit) -> str:
    return audit.rule or "your allocation"


def _remarks(audit: Audit) -> Iterator[str]:
    for name, verdict in audit.axioms.items():
        if verdict.status != "holds" or verdict.explanation:
            state = "is unknown" if verdict.status == "unknown" else verdict.status
            yield f"{name} {state}. {verdict.explanation}".rstrip()
    for name, verdict in audit.guarantees.items():
        if verdict.status == "unknown" and name not in audit.axioms:
            yield f"The guarantee {name} is not settled here. --axiom {name} tries for longer."
    for name, note in audit.notes.items():
        yield f"{name}: {note}"


def _skipped(skipped: Sequence[Skipped]) -> Iterator[Block]:
    if skipped:
        yield Heading("Skipped")
        reasons = [skip.reason for skip in skipped if skip.cause == "domain"]
        if slow := [skip.rule for skip in skipped if skip.cause == "slow"]:
            reasons.append(f"May take long, so run only when named with --rule: {', '.join(slow)}.")
        yield Bullets(reasons)


def _table(result: AuditSet) -> Table:
    """A row for each verdict, each value and each rule skipped."""
    rows: list[list[Cell]] = []
    for audit in result.audits:
        for kind, verdicts in (("axiom", audit.axioms), ("guarantee", audit.guarantees)):
            rows += [[_title(audit), kind, n, v.status, v.explanation] for n, v in verdicts.items()]
        for name, value in audit.metrics.items():
            rows.append([_title(audit), "metric", name, value, audit.notes.get(name, "")])
    rows += [[skip.rule, "skipped", "", skip.cause, skip.reason] for skip in result.skipped]
    return Table(["rule", "kind", "name", "result", "explanation"], rows)
