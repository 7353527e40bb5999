"""What goes out of one allocation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from manna_core.engine.audit.results import Audit
from manna_core.model.allocation import Allocation
from manna_core.registry import Registry
from manna_core.reports.blocks import Cell
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.handouts.letters import letters_on
from manna_core.reports.organiser.cautions import cautions
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.pages.common import alerts, findings, metric_meanings


def handout_of(
    allocation: Allocation, labels: Labels | None = None, checks: Iterable[list[Cell]] = ()
) -> Handout:
    instance = allocation.instance
    notes = [*cautions(allocation), *instance.notes]
    return Handout(
        agents=instance.agents,
        items=instance.items,
        parts={"": allocation.bundles},
        utilities=allocation.utilities,
        accounts=partial(letters_on, allocation, labels or {}),
        checks=[*checks, *(["note", None, None, note] for note in notes)],
    )


def audited_handout(audit: Audit, registry: Registry, labels: Labels | None) -> Handout:
    return handout_of(audit.allocation, labels, check_rows(audit, registry))


def check_rows(audit: Audit, registry: Registry) -> Iterator[list[Cell]]:
    for alert in alerts(audit):
        yield ["alert", None, None, alert.text]
    for found in findings({**audit.axioms, **audit.guarantees}, registry):
        yield [found.name, found.mark.value, found.meaning, found.explanation]
    for name, meaning in metric_meanings(audit.metrics, registry).items():
        yield [name, audit.metrics[name], meaning, audit.notes.get(name)]
