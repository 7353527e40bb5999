"""Pieces that several pages share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from manna_core.engine.audit.criteria import question_of
from manna_core.engine.audit.results import Audit
from manna_core.engine.relax.notes import NOTES
from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation
from manna_core.model.errors import MannaError, PluginError
from manna_core.model.instance import Instance
from manna_core.model.verdict import Verdict
from manna_core.model.wording import counted, excerpt, listing
from manna_core.registry import Registry
from manna_core.reports.blocks import Division, Finding, Mark, Paragraph, Table
from manna_core.runtime.guard import call_plugin

_FIRST_NAMES = 6  # with the last ones, a line or two of the screen
_LAST_NAMES = 3
_NAME_LENGTH = 30  # characters; a paper's title is known by so many


def what_was_read(instance: Instance, source: str | None) -> Paragraph:
    """A report's first line: what was read as agents and as items, and any guess in reading."""
    return Paragraph(f"{_sizes(instance, source)} {_as_read(instance)}".strip())


def division_first(
    allocation: Allocation, source: str | None, *lead: Paragraph
) -> Iterator[Paragraph | Division]:
    """The same around a division, which only its size and the `lead` come before."""
    yield Paragraph(_sizes(allocation.instance, source))
    yield from lead
    yield Division(allocation)
    # What came of soft limits is part of the result, so it stands apart from the other notes.
    outcomes = [note for note in allocation.instance.notes if note.startswith(NOTES)]
    yield from map(Paragraph, outcomes)
    if text := _as_read(allocation.instance, outcomes):
        yield Paragraph(text)


def _sizes(instance: Instance, source: str | None) -> str:
    classes = {
        "mixed good": instance.mixed_goods,
        "pure bad": instance.pure_bads,
        "dummy bad": instance.dummy_bads,
    }
    kinds = ", ".join(counted(len(items), kind) for kind, items in classes.items())
    sizes = f"{counted(instance.n_agents, 'agent')} and {counted(instance.n_items, 'item')}"
    return f"{source}: {sizes} ({kinds})." if source else f"{sizes} ({kinds})."


def _as_read(instance: Instance, told: Sequence[str] = ()) -> str:
    names = [*_named("Agents", instance.agents), *_named("Items", instance.items)]
    return " ".join([*names, *(note for note in instance.notes if note not in told)])


def _named(side: str, names: Sequence[str]) -> Iterator[str]:
    """The first and the last names, since a stray row or column stands at an edge."""
    if any(name != str(number) for number, name in enumerate(names, 1)):
        if len(names) > _FIRST_NAMES + _LAST_NAMES + 1:
            names = [*names[:_FIRST_NAMES], "…", *names[-_LAST_NAMES:]]
        shown = (excerpt(" ".join(name.split()), _NAME_LENGTH) for name in names)
        yield f"{side}: {', '.join(shown)}."


def alerts(audit: Audit) -> Iterator[Paragraph]:
    for name in audit.broken_guarantees:
        explanation = audit.guarantees[name].explanation
        text = f"BROKEN GUARANTEE: {audit.rule} declares {name}, which fails here. {explanation}"
        yield Paragraph(text, "alert")
    for error in audit.errors:
        yield Paragraph(error, "alert")


def chance_in(audit: Audit) -> str:
    """A sentence on the lot that the allocation came from, if it did."""
    if audit.lottery or audit.seed is None:
        return ""
    lot = "The agents were shuffled" if audit.shuffle else f"{audit.rule} drew its lots"
    only = f" The verdicts are on this one draw. {audit.sampled}" if audit.sampled else ""
    return f"{lot} with seed {audit.seed}.{only}"


def findings(verdicts: Mapping[str, Verdict], registry: Registry) -> list[Finding]:
    return [
        Finding(
            name,
            axiom.summary if (axiom := _registered(name, registry)) else "",
            Mark.of(verdict),
            f"{verdict.explanation} {verdict.moot}".strip(),
        )
        for name, verdict in verdicts.items()
    ]


def without_repeats(verdicts: Mapping[str, Verdict], registry: Registry) -> dict[str, Verdict]:
    """Of several names for one question about a lottery, the first."""
    first: dict[object, str] = {}
    for name in verdicts:
        first.setdefault(question_of(x) if (x := _registered(name, registry)) else name, name)
    return {name: verdicts[name] for name in first.values()}


def set_aside(verdicts: Mapping[str, Verdict]) -> Iterator[str]:
    """A line for each reason that makes verdicts moot."""
    same_reason: dict[tuple[str, str], list[str]] = {}
    for name, verdict in verdicts.items():
        if verdict.moot:
            same_reason.setdefault((verdict.status, verdict.moot), []).append(name)
    for (status, reason), names in same_reason.items():
        verb = status.removesuffix("s") if names[1:] else status
        yield f"{listing(names, most=len(names))} {verb}, but that says nothing here. {reason}"


def advice_on(audit: Audit, registry: Registry) -> Iterator[str]:
    """What the axioms that fail suggest."""
    for name, verdict in audit.axioms.items():
        if verdict.status == "fails" and (axiom := _registered(name, registry)) and axiom.advice:
            try:
                if line := call_plugin(axiom.label, axiom.advice, audit.allocation, verdict):
                    yield str(line)
            except PluginError as error:  # The allocation is worth more than the advice.
                yield str(error)


def weaker_than(name: str, registry: Registry) -> set[str]:
    """The axioms that this one implies, directly or through others."""
    reached: set[str] = set()
    waiting = [name]
    while waiting:
        axiom = _registered(waiting.pop(), registry)
        if axiom and axiom.name not in reached:
            reached.add(axiom.name)
            waiting += axiom.implies
    return reached - {name}


def _registered(name: str, registry: Registry) -> Axiom | None:
    # An axiom given to a verb as an object need not be in any registry.
    with suppress(MannaError):
        return registry.axiom(name)
    return None


def metric_meanings(names: Iterable[str], registry: Registry) -> dict[str, str]:
    known = {metric.name: metric.summary for metric in registry.metrics}
    return {name: known.get(name, "") for name in names}


def allocation_table(allocation: Allocation) -> Table:
    """A row an item, with its owner and its utility to her."""
    instance = allocation.instance
    rows = [
        (instance.agents[agent], instance.items[item], instance.utility(agent, item))
        for agent, bundle in enumerate(allocation.bundles)
        for item in bundle
    ]
    return Table(["agent", "item", "utility"], rows)
