"""Which axioms does this allocation or lottery meet, and where exactly does it fail?"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from attrs import evolve

from manna_core.engine.allocate import is_drawn, promised_axioms
from manna_core.engine.audit.criteria import (
    Criteria,
    aims_of_lottery,
    chosen_criteria,
    question_of,
)
from manna_core.engine.audit.results import Audit, ByName
from manna_core.engine.judged import Judged, why_sampled
from manna_core.engine.read import Old, old_pairs
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.entry import Entry
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.changes import changes_from
from manna_core.model.errors import (
    DomainError,
    InputError,
    MannaWarning,
    PluginError,
    UndecidedError,
)
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery
from manna_core.model.roots import Value
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry
from manna_core.registry.scope import Names, verb_scope
from manna_core.runtime.clock import deadline, report_progress, time_left
from manna_core.runtime.guard import call_plugin

UNASKED_SECONDS = 3.0
"""The time for a check that nobody asked for by name, such as a rule's guarantee."""
_MOST_JUDGED_UNASKED = 5_000_000  # outcomes times utilities; about a second for each usual axiom


def audit(
    instance: Instance | Any,
    allocation: Allocation | Lottery | Any,
    *,
    axioms: Names[Axiom] | None = None,
    also: Names[Axiom] = (),
    metrics: Names[Metric] | None = None,
    rule: str | Rule | None = None,
    seed: int | None = None,
    shuffle: bool = False,
    keep: Old | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Audit:
    """Judge an allocation by axioms and measure it by metrics; `None` means the default ones.

    `also` adds to the axioms. A lottery is by default judged by the aims of the default lottery,
    and by the usual axioms in every outcome unless it is very large.

    Name the `rule` that made it, and that rule's guarantees are checked too, but those about
    expectations only on a lottery. The `seed` and `shuffle` that `allocate` was given go on record.
    With its `keep`, the changes are listed, and no guarantee is checked. Without `time_limit`, one
    not among the `axioms` gets 3 seconds on an allocation.
    """
    judged = Judged.of(as_division(as_instance(instance), allocation), seed or 0)
    if judged.lottery and keep is not None:
        raise InputError("keep= compares two allocations. Draw one from the lottery first.")
    with verb_scope(registry, time_limit) as registry:
        chosen = None if rule is None else registry.rule(rule)
        if chosen and not judged.lottery and (chosen.random or is_drawn(judged.allocation)):
            judged = evolve(judged, sampled=why_sampled(chosen))
        criteria = chosen_criteria(axioms, metrics, registry, judged.instance, also)
        report = audited(
            judged,
            chosen if keep is None else None,
            criteria,
            registry,
            patient=time_limit is not None,
            may_be_drawn=not judged.lottery,
        )
        if keep is not None:
            old = old_pairs(keep, judged.instance, registry)
            changes = changes_from(old, judged.allocation)
            report = evolve(report, rule=chosen.name if chosen else None, changes=changes)
    if judged.lottery:
        return evolve(report, seed=seed or 0)
    return evolve(report, seed=seed if shuffle or judged.sampled else None, shuffle=shuffle)


def as_division(instance: Instance, value: Any) -> Allocation | Lottery:
    if not isinstance(value, Lottery):
        return as_allocation(instance, value)
    if value.instance != instance:
        raise InputError("The lottery belongs to another instance.")
    return value


def warn_of_broken(rule: Rule, subject: Entry) -> None:
    broken = f"BROKEN GUARANTEE: {rule.name} declares {subject.name}, which fails here."
    warnings.warn(broken, MannaWarning, stacklevel=4)


def audited(
    judged: Judged,
    rule: Rule | None,
    criteria: Criteria,
    registry: Registry,
    *,
    patient: bool = False,
    may_be_drawn: bool = False,
) -> Audit:
    """If `patient`, the caller has said how long to wait, and what was not named may use that."""
    errors: list[str] = []
    instance, lottery, usual = judged.instance, judged.lottery, criteria.usual or ()
    aims: list[Axiom] = []
    promised: list[Axiom] = []
    try:
        promised += promised_axioms(rule, instance, registry) if rule else ()
        if lottery and criteria.usual is not None:
            aims += aims_of_lottery(rule, instance, registry)
    except PluginError as error:
        errors.append(str(error))
    if may_be_drawn or judged.sampled:
        promised = [axiom for axiom in promised if not axiom.ex_ante]
    size = math.prod(instance.shape)
    if aims and lottery and len(lottery.outcomes) * size > _MOST_JUDGED_UNASKED:
        usual = ()
    shown = [*aims, *usual, *criteria.named]
    settled: dict[object, Verdict] = {}

    def limit(axiom: Axiom) -> AbstractContextManager[object]:
        if lottery is None:
            return nullcontext() if patient or axiom in shown else deadline(UNASKED_SECONDS)
        # Any one check of many outcomes could use up the time of all the others.
        if axiom in criteria.named:
            return deadline(time_left() / (1 if axiom is due[-1] else 2))
        is_open_ended = not (patient or axiom in promised or axiom.violations)
        return deadline(min(time_left() / 2, UNASKED_SECONDS if is_open_ended else math.inf))

    due = [*criteria.named, *promised, *shown] if lottery else [*shown, *promised]
    due = list(dict.fromkeys(due))
    for axiom in due:
        if (question := question_of(axiom) if lottery else axiom) not in settled:
            with limit(axiom):
                settled[question] = _verdict(axiom, judged, errors, is_asked=axiom in shown)
        settled[axiom] = settled[question]
    for axiom in promised:
        if rule is not None and settled[axiom].status == "fails":
            warn_of_broken(rule, axiom)
    readings = {metric: _reading(metric, judged, errors) for metric in criteria.metrics}
    return Audit(
        allocation=judged.allocation,
        lottery=lottery,
        ex_ante=frozenset(axiom.name for axiom in due if axiom.ex_ante),
        sampled=judged.sampled,
        rule=rule.name if rule else None,
        axioms=ByName((axiom, settled[axiom]) for axiom in shown),
        metrics=ByName((metric, value) for metric, (value, _) in readings.items()),
        notes={metric.name: note for metric, (_, note) in readings.items() if note},
        guarantees=ByName((axiom, settled[axiom]) for axiom in promised),
        errors=tuple(errors),
    )


def _verdict(axiom: Axiom, judged: Judged, errors: list[str], *, is_asked: bool) -> Verdict:
    """A guarantee that is not defined here is the fault of the rule that declares it."""
    report_progress(f"checking {axiom.name}")
    try:
        verdict = judged.verdict(axiom)
        if verdict.status == "unknown" or axiom.moot is None:
            return verdict
        reason = _moot(axiom, axiom.moot, judged, verdict)
        return verdict if reason == verdict.moot else evolve(verdict, moot=reason)
    except (DomainError, PluginError) as error:
        if is_asked and isinstance(error, DomainError):
            raise
        errors.append(str(error))
        return Verdict("unknown", explanation=str(error))


def _moot(axiom: Axiom, moot: Callable[..., Any], judged: Judged, verdict: Verdict) -> str:
    """A verdict on a lottery says nothing only if it says nothing of any outcome."""
    outcomes = judged.lottery.outcomes if judged.lottery else [(judged.allocation, 1)]
    if len(outcomes) > 1 and verdict.status == "fails":
        return ""
    reasons = []
    for outcome, _ in outcomes:
        if not (reason := call_plugin(axiom.label, moot, outcome, verdict)):
            return ""
        reasons.append(str(reason))
    return reasons[0]


def _reading(metric: Metric, judged: Judged, errors: list[str]) -> tuple[Value | None, str]:
    try:
        value = judged.value(metric)
        if judged.lottery and len(judged.lottery.outcomes) > 1:  # a note is about one allocation
            return value, "It has no exact mean here." if value is None else ""
        note = metric.note and call_plugin(metric.label, metric.note, judged.allocation)
        return value, str(note or "")
    except UndecidedError as error:
        return None, str(error)
    except PluginError as error:
        errors.append(str(error))
        return None, "Its plugin failed."
