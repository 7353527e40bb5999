"""A rule's results on two related instances, and what an audit found of its properties."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from manna_core.engine.audit.results import Audit
from manna_core.model.allocation import Allocation
from manna_core.model.lottery import Lottery
from manna_core.reports.blocks import (
    Abridged,
    Block,
    Bullets,
    Chances,
    Code,
    Heading,
    Page,
    Paragraph,
    Table,
    Utilities,
)
from manna_core.reports.text import LEGEND, render_text

_TITLES = ("The instance:", "The related instance:")
_HEADINGS = {"unknown": "Not settled: {}", "no-counterexample": "No breach of {} found"}
_MOST_CELLS = 60  # utilities; more would bury the findings of an audit
_WIDEST = 100  # characters of a line that has both matrices


def shown(division: Allocation | Lottery) -> list[Block]:
    """The utilities, with who gets what or each agent's chances."""
    if isinstance(division, Lottery):
        return [Utilities(division.instance), Paragraph("Its chances:"), Chances(division)]
    return [Utilities(division.instance, division)]


def pair_block(given: Allocation | Lottery, related: Allocation | Lottery) -> Block:
    columns: list[list[Block]] = [
        [Paragraph(title), *shown(division)]
        for title, division in zip(_TITLES, (given, related), strict=True)
    ]
    text, stacked = _side_by_side(*columns), [*columns[0], *columns[1]]
    fits = max(map(len, text.splitlines())) <= _WIDEST
    return Abridged([Code(text)] if fits else stacked, stacked)


def _side_by_side(*columns: list[Block]) -> str:
    left, right = (
        render_text(Page("", column.copy, dict, lambda: Table([], []))).splitlines()
        for column in columns
    )
    # Both end in the same legend, which would only push them apart.
    legend = [left.pop(), right.pop()][:1] if left[-1] == right[-1] == LEGEND else []
    width = max(map(len, left))
    rows = zip_longest(filter(None, left), filter(None, right), fillvalue="")
    return "\n".join([*(f"{ours:{width}}  |  {theirs}" for ours, theirs in rows), *legend])


def property_blocks(audits: Sequence[Audit]) -> Iterator[Block]:
    tested = [audit for audit in audits if audit.properties]
    for name in tested[0].properties if tested else ():
        found = [(audit, audit.properties[name]) for audit in tested]
        for audit, result in found:
            if result.breaches:
                yield Heading(f"{audit.rule} is not {name}")
                yield Paragraph(result.explanation)
                yield Bullets([breach.verdict.explanation for breach in result.breaches])
                if len(tested) == 1 and audit.allocation.instance.stored.matrix.size <= _MOST_CELLS:
                    first = result.breaches[0]
                    yield pair_block(
                        audit.lottery or audit.allocation, first.lottery or first.related
                    )
        for status, heading in _HEADINGS.items():
            if lines := [f"{a.rule}: {x.explanation}" for a, x in found if x.status == status]:
                yield Heading(heading.format(name))
                yield Bullets(lines)
        if any(result.status == "no-counterexample" for _, result in found):
            yield Paragraph("Finding none is no proof: it says nothing of the instances not tried.")
