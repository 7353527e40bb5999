"""A rule's results on two related instances, and what an audit found of its properties."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from manna_core.engine.audit.results import Audit
from manna_core.model.allocation import Allocation
from manna_core.reports.blocks import (
    Abridged,
    Block,
    Bullets,
    Code,
    Heading,
    Page,
    Paragraph,
    Table,
    Utilities,
)
from manna_core.reports.text import render_text

_TITLES = ("The instance:", "The related instance:")
_HEADINGS = {"unknown": "Not settled: {}", "no-counterexample": "No breach of {} found"}
_MOST_CELLS = 60  # utilities; more would bury the findings of an audit
_WIDEST = 100  # characters of a line that has both matrices


def pair_block(given: Allocation, related: Allocation) -> Block:
    columns: list[list[Block]] = [
        [Paragraph(title), Utilities(allocation.instance, allocation)]
        for title, allocation in zip(_TITLES, (given, related), strict=True)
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
    legend, left, right = left[-1], left[:-1], right[:-1]
    width = max(map(len, left))
    rows = zip_longest(filter(None, left), filter(None, right), fillvalue="")
    return "\n".join([*(f"{ours:{width}}  |  {theirs}" for ours, theirs in rows), legend])


def property_blocks(audits: Sequence[Audit]) -> Iterator[Block]:
    tested = [audit for audit in audits if audit.properties]
    for name in tested[0].properties if tested else ():
        found = [(audit, audit.properties[name]) for audit in tested]
        for audit, result in found:
            if result.breaches:
                yield Heading(f"{audit.rule} is not {name}")
                yield Paragraph(result.explanation)
                yield Bullets([breach.verdict.explanation for breach in result.breaches])
                if len(tested) == 1 and audit.allocation.instance.matrix.size <= _MOST_CELLS:
                    yield pair_block(audit.allocation, result.breaches[0].related)
        for status, heading in _HEADINGS.items():
            if lines := [f"{a.rule}: {x.explanation}" for a, x in found if x.status == status]:
                yield Heading(heading.format(name))
                yield Bullets(lines)
        if any(result.status == "no-counterexample" for _, result in found):
            yield Paragraph("Finding none is no proof: it says nothing of the instances not tried.")
