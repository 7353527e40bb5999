"""Auditing the results of several rules, and the rules themselves around one instance."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import evolve

from manna_core.engine.allocate import (
    is_promised,
    require_applicable,
    why_not_applicable,
)
from manna_core.engine.audit.audit import as_division, audited, warn_of_broken
from manna_core.engine.audit.criteria import chosen_criteria
from manna_core.engine.audit.results import Audit, AuditSet, ByName, Skipped
from manna_core.engine.judged import Judged, judged_run
from manna_core.engine.properties import PropertyAudit, audit_property
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.allocation import Allocation
from manna_core.model.errors import (
    DomainError,
    InputError,
    PluginError,
    UndecidedError,
)
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up, require_whole, verb_scope
from manna_core.runtime.clock import deadline, report_progress, time_left
from manna_core.runtime.time_box import time_box
from manna_core.solvers.feasible_sets.choice import require_feasible
from manna_core.solvers.readers.evaluator import membership


def audit_rules(
    instance: Instance | Any,
    *,
    rules: Names[Rule] | None = None,
    allocations: Iterable[Allocation | Lottery | Any] = (),
    axioms: Names[Axiom] | None = None,
    also: Names[Axiom] = (),
    metrics: Names[Metric] | None = None,
    properties: Names[RuleProperty] | None = None,
    domain: str | Domain | None = None,
    tries: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> AuditSet:
    """Audit given allocations and the results of rules; with neither, of every fast rule that fits.

    A rule that fails or runs out of time is listed under `skipped`, and the rest goes on. Each
    rule is tested for the `properties` on up to `tries` related instances, which keep to `domain`.

    A rule is judged by its lottery, if it has one. One that draws for itself and was not named is
    judged by a draw, unless a property or a question about expectations needs more.
    """
    instance = as_instance(instance)
    seed = require_whole("The seed", seed, least=0)
    given = [Judged.of(as_division(instance, each), seed) for each in allocations]
    with verb_scope(registry, time_limit) as registry:
        criteria = chosen_criteria(axioms, metrics, registry, instance, also)
        claims = look_up(properties or (), registry.property)
        within = None if domain is None else registry.domain(domain)
        _check_property_request(instance, claims, within, tries, has_rules=bool(rules) or not given)
        if not given:
            require_feasible(instance)
        skipped: list[Skipped] = []
        if rules is None and not given:
            chosen = _fitting_rules(instance, registry, skipped)
        else:
            chosen = look_up(rules or (), registry.rule)
            for rule in chosen:
                require_applicable(rule, instance, registry)
        jobs: list[Judged | Rule] = [*given, *chosen]
        audits: list[Audit] = []
        patient = time_limit is not None
        exact = rules is not None or bool(claims) or criteria.need_chances
        runs: list[tuple[float, int, Rule]] = []
        for position, job in enumerate(jobs):
            # A fair share each, so that one hard question cannot starve those after it.
            with deadline(time_left() / (len(jobs) - position)):
                if isinstance(job, Judged):
                    report = audited(job, None, criteria, registry, patient=patient)
                    audits.append(evolve(report, seed=seed if job.lottery else None))
                    continue
                report_progress(f"running {job.name}")
                start = time.monotonic()
                try:
                    result = judged_run(job, instance, seed, exact=exact)
                except (PluginError, UndecidedError) as error:
                    cause = "error" if isinstance(error, PluginError) else "time"
                    skipped.append(Skipped(job.name, cause, str(error)))
                else:
                    runs.append((time.monotonic() - start, len(audits), job))
                    report = audited(result, job, criteria, registry, patient=patient)
                    by_chance = result.lottery or result.sampled
                    audits.append(evolve(report, seed=seed if by_chance else None))
        audits = _in_agreement(audits)
        # The quickest first, so that the time which they leave goes to the slow.
        searches = [(index, rule, claim) for _, index, rule in sorted(runs) for claim in claims]
        for position, (index, rule, claim) in enumerate(searches):
            with time_box(time_left() / (len(searches) - position)):
                audits[index] = _with_property(audits[index], rule, claim, within, seed, tries)
    return AuditSet(instance, tuple(audits), tuple(skipped))


def _in_agreement(audits: Sequence[Audit]) -> list[Audit]:
    """Several rules may make one allocation. What any audit settled of it is settled in all."""
    settled: dict[object, dict[str, Verdict]] = {}

    def known_of(audit: Audit) -> dict[str, Verdict]:
        # A draw must not borrow what was said of the expectations of an allocation like it.
        return settled.setdefault((audit.lottery or audit.allocation, bool(audit.sampled)), {})

    for audit in audits:
        for verdicts in (audit.axioms, audit.guarantees):
            known_of(audit).update({n: v for n, v in verdicts.items() if v.status != "unknown"})

    def completed(verdicts: Mapping[str, Verdict], audit: Audit) -> ByName[Verdict]:
        known, result = known_of(audit), ByName[Verdict]().after(verdicts)
        result |= {n: known.get(n, v) for n, v in verdicts.items() if v.status == "unknown"}
        return result

    return [
        evolve(x, axioms=completed(x.axioms, x), guarantees=completed(x.guarantees, x))
        for x in audits
    ]


def _check_property_request(
    instance: Instance,
    claims: Sequence[RuleProperty],
    domain: Domain | None,
    tries: int | None,
    *,
    has_rules: bool,
) -> None:
    if not claims and (domain or tries is not None):
        raise InputError("--domain and --tries steer the search of --property. Name a property.")
    if claims and not has_rules:
        raise InputError(f"{claims[0].name} is asked of a rule, not of an allocation. Give --rule.")
    if tries is not None:
        require_whole("The number of tries", tries, least=1)
    if domain and (verdict := membership(domain, instance)).status != "holds":
        reason = verdict.explanation.rstrip(".")
        raise DomainError(f"The instance is not in the domain {domain.name}: {reason}.")
    for claim in claims:
        if refusal := claim.refusal(instance):
            raise DomainError(refusal)


def _with_property(
    report: Audit,
    rule: Rule,
    claim: RuleProperty,
    domain: Domain | None,
    seed: int,
    tries: int | None,
) -> Audit:
    given = Judged(report.allocation, report.lottery, report.sampled)
    try:
        found = audit_property(claim, rule, given, domain=domain, seed=seed, tries=tries)
    except PluginError as error:
        found = PropertyAudit(status="unknown", tried=0, explanation=str(error))
        report = evolve(report, errors=(*report.errors, str(error)))
    for breach in found.breaches:
        if is_promised(rule, claim, report.allocation.instance, breach.related.instance):
            warn_of_broken(rule, claim)
            guarantees = ByName([(claim, breach.verdict)]).after(report.guarantees)
            report = evolve(report, guarantees=guarantees)
            break
    return evolve(report, properties=ByName([(claim, found)]).after(report.properties))


def _fitting_rules(instance: Instance, registry: Registry, skipped: list[Skipped]) -> list[Rule]:
    fitting = []
    for rule in registry.rules:
        try:
            reason = why_not_applicable(rule, instance, registry)
        except PluginError as error:
            skipped.append(Skipped(rule.name, "error", str(error)))
            continue
        if reason:
            skipped.append(Skipped(rule.name, "domain", reason))
        elif not rule.fast:
            reason = f"{rule.name} may take long, so it runs only when named."
            skipped.append(Skipped(rule.name, "slow", reason))
        else:
            fitting.append(rule)
    return fitting
