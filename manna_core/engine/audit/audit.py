"""Which axioms does this allocation meet, and where exactly does it fail?"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

from attrs import evolve

from manna_core.engine.allocate import (
    promised_axioms,
)
from manna_core.engine.audit.results import Audit, ByName
from manna_core.engine.read import Old, old_pairs
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.criterion import defaults
from manna_core.kinds.entry import Entry
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.changes import changes_from
from manna_core.model.errors import (
    DomainError,
    MannaWarning,
    PluginError,
    UndecidedError,
)
from manna_core.model.instance import Instance, as_instance
from manna_core.model.roots import Value
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up, verb_scope
from manna_core.runtime.clock import deadline, report_progress
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.evaluator import judge, value_of

UNASKED_SECONDS = 3.0
"""The time for a check that nobody asked for by name, such as a rule's guarantee."""


def audit(
    instance: Instance | Any,
    allocation: Allocation | Any,
    *,
    axioms: Names[Axiom] | None = None,
    metrics: Names[Metric] | None = None,
    rule: str | Rule | None = None,
    seed: int | None = None,
    shuffle: bool = False,
    keep: Old | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Audit:
    """Judge an allocation by axioms and measure it by metrics; `None` means the default ones.

    Name the `rule` that made it, and that rule's guarantees are checked too. The `seed` and
    `shuffle` that `allocate` was given go on record. With its `keep`, the changes are listed, and
    no guarantee is checked. Without `time_limit`, one not among the `axioms` gets 3 seconds.
    """
    allocation = as_allocation(as_instance(instance), allocation)
    with verb_scope(registry, time_limit) as registry:
        chosen = None if rule is None else registry.rule(rule)
        criteria = chosen_criteria(axioms, metrics, registry, allocation.instance)
        maker = chosen if keep is None else None
        report = audited(allocation, maker, *criteria, registry, patient=time_limit is not None)
        if keep is not None:
            changes = changes_from(old_pairs(keep, allocation.instance, registry), allocation)
            report = evolve(report, rule=chosen.name if chosen else None, changes=changes)
    by_chance = shuffle or (chosen is not None and chosen.random)
    return evolve(report, seed=seed if by_chance else None, shuffle=shuffle)


def warn_of_broken(rule: Rule, subject: Entry) -> None:
    broken = f"BROKEN GUARANTEE: {rule.name} declares {subject.name}, which fails here."
    warnings.warn(broken, MannaWarning, stacklevel=4)


def chosen_criteria(
    axioms: Names[Axiom] | None,
    metrics: Names[Metric] | None,
    registry: Registry,
    instance: Instance,
) -> tuple[list[Axiom], list[Metric]]:
    """Those named, which must be defined for the instance, or else its default ones."""
    chosen = (
        defaults(registry.axioms, instance) if axioms is None else look_up(axioms, registry.axiom),
        defaults(registry.metrics, instance)
        if metrics is None
        else look_up(metrics, registry.metric),
    )
    for entry in (*chosen[0], *chosen[1]):
        if reason := entry.refusal(instance):
            raise DomainError(reason)
    return chosen


def audited(
    allocation: Allocation,
    rule: Rule | None,
    axioms: Sequence[Axiom],
    metrics: Sequence[Metric],
    registry: Registry,
    *,
    patient: bool = False,
) -> Audit:
    """If `patient`, the caller has said how long to wait, and a guarantee may use that time."""
    errors: list[str] = []

    def verdict_on(axiom: Axiom) -> Verdict:
        report_progress(f"checking {axiom.name}")
        try:
            verdict = judge(axiom, allocation)
            if verdict.status == "unknown" or axiom.moot is None:
                return verdict
            reason = call_plugin(axiom.label, axiom.moot, allocation, verdict)
            return evolve(verdict, moot=str(reason)) if reason else verdict
        except PluginError as error:
            errors.append(str(error))
            return Verdict("unknown", explanation=str(error))

    verdicts = {axiom: verdict_on(axiom) for axiom in axioms}
    guarantees = {}
    try:
        for axiom in promised_axioms(rule, allocation.instance, registry) if rule else ():
            with deadline(math.inf if patient else UNASKED_SECONDS):
                guarantees[axiom] = verdicts[axiom] if axiom in verdicts else verdict_on(axiom)
    except (DomainError, PluginError) as error:
        errors.append(str(error))
    for axiom, verdict in guarantees.items():
        if rule is not None and verdict.status == "fails":
            warn_of_broken(rule, axiom)
    readings = {metric: _reading(metric, allocation, errors) for metric in metrics}
    return Audit(
        allocation=allocation,
        rule=rule.name if rule else None,
        axioms=ByName(verdicts.items()),
        metrics=ByName((metric, value) for metric, (value, _) in readings.items()),
        notes={metric.name: note for metric, (_, note) in readings.items() if note},
        guarantees=ByName(guarantees.items()),
        errors=tuple(errors),
    )


def _reading(metric: Metric, allocation: Allocation, errors: list[str]) -> tuple[Value | None, str]:
    try:
        note = metric.note and call_plugin(metric.label, metric.note, allocation)
        return value_of(metric, allocation), str(note or "")
    except UndecidedError as error:
        return None, str(error)
    except PluginError as error:
        errors.append(str(error))
        return None, "Its plugin failed."
