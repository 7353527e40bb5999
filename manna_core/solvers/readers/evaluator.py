"""The exact reading of axioms, metrics and domains when everything is known."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from manna_core.formulas.expectations import AsksWhoHoldsError, view_before
from manna_core.formulas.expressions import Condition, as_condition, as_term
from manna_core.formulas.view import Bundles, Formula, View, view_of
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.each_agent import AgentFormula
from manna_core.kinds.entry import Entry
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.errors import (
    DomainError,
    FormulaError,
    InputError,
    MannaWarning,
    PluginError,
    UndecidedError,
)
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery, as_lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import to_exact
from manna_core.model.outcomes import in_every_outcome, mean_over_outcomes
from manna_core.model.roots import Root, Value
from manna_core.model.verdict import HOLDS, Verdict
from manna_core.model.wording import excerpt
from manna_core.runtime.clock import time_left
from manna_core.runtime.effort import metered
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.witness import failing_clause

_Criterion = TypeVar("_Criterion", Axiom, Metric)


def trusted(entry: _Criterion, instance: Instance) -> _Criterion:
    """As much of an axiom or a metric as is known to be right for this instance."""
    if reason := entry.refusal(instance):
        raise DomainError(reason)
    weighted = "entitlements" in instance.features
    if weighted and isinstance(entry, Axiom) and entry._overlooks_entitlements:
        warnings.warn(
            f"The formula of {entry.name} never reads the entitlements, so it is judged as if they "
            "were equal. Use view.entitlement(agent) in it or, if they should not count, declare "
            'handles=["entitlements", "quotas"].',
            MannaWarning,
            stacklevel=2,
        )
    if entry.handles is not None or not instance.features:
        return entry
    if isinstance(entry, Axiom):
        helpers = ("check", "agent_check", "relaxation", "violations", "candidates")
        changes: dict[str, Any] = dict.fromkeys(helpers)
        return evolve(entry, handles=entry.handled, **changes)
    return evolve(entry, function=None, hint=None) if "quotas" in instance.features else entry


def judge(axiom: Axiom, division: Allocation | Lottery) -> Verdict:
    """The axiom's verdict: unknown if time runs out. Raises `DomainError` where it has none.

    A lottery meets an axiom that is not `ex_ante` if every outcome does.
    """
    instance = division.instance
    axiom = trusted(axiom, instance)
    if isinstance(division, Lottery) and not axiom.ex_ante:
        return in_every_outcome(division, partial(_in_time, axiom), is_quick=bool(axiom.violations))
    subject = as_lottery(division) if axiom.ex_ante else division
    try:
        if axiom.check is not None:
            verdict = as_verdict(axiom, call_plugin(axiom.label, axiom.check, instance, subject))
            if subject is not division and (cuts := verdict.cut) is not None:
                return evolve(verdict, cut=lambda view: view.any(cut(view) for cut in cuts))
            return verdict
        view = _view_of(subject)
        if axiom.agent_formula is not None:
            with metered(None):  # the agents share what is remembered
                return _read(axiom, _evaluate_for_each, axiom.agent_formula, instance, view)  # type: ignore[no-any-return]
        return _read(axiom, _evaluate_in, axiom.formula, instance, view)  # type: ignore[no-any-return]
    except UndecidedError as error:
        return Verdict("unknown", explanation=str(error))


def _in_time(axiom: Axiom, outcome: Allocation) -> Verdict:
    """A vectorised check never looks at the clock, but thousands of them take long."""
    return judge(axiom, outcome) if time_left() else Verdict("unknown", explanation="Time ran out.")


def _view_of(division: Allocation | Lottery) -> View:
    if isinstance(division, Lottery):
        return view_before(division.instance, division)
    return view_of(division.instance, division.bundles)


def _read(entry: Entry, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call_plugin(entry.label, function, *arguments, allow=(AsksWhoHoldsError,))
    except AsksWhoHoldsError as error:
        raise DomainError(f"{entry.name} is not defined here: {error}") from None


def membership(domain: Domain, instance: Instance) -> Verdict:
    """Whether the instance is in the domain."""
    if domain.check is not None:
        return as_verdict(domain, call_plugin(domain.label, domain.check, instance))
    verdict: Verdict = call_plugin(domain.label, evaluate, domain.formula, instance, None)
    if verdict.status == "holds":
        return verdict
    # A domain's explanation is a clause, which follows "but".
    told = verdict.witness or {}
    reading = f"{told['clause']} reads {told['reading']}" if "clause" in told else None
    return evolve(verdict, explanation=told.get("because") or reading or "its formula is false")


def value_of(metric: Metric, division: Allocation | Lottery) -> Value | None:
    """The metric's exact value, or None where it is undefined.

    On a lottery, one that is not `ex_ante` has the mean of its values.
    """
    instance, formula = division.instance, metric.formula
    metric = trusted(metric, instance)
    if isinstance(division, Lottery) and not metric.ex_ante:
        return mean_over_outcomes(division, partial(value_of, metric))
    subject = as_lottery(division) if metric.ex_ante else division
    if metric.function is not None:
        allow = (DomainError,) if metric.ex_ante else ()
        value = call_plugin(metric.label, metric.function, instance, subject, allow=allow)
    else:
        assert formula is not None
        value = _read(metric, lambda: as_term(formula(_view_of(subject))).known)
    if value is None or isinstance(value, Root):
        return value
    try:
        return to_exact(value)
    except InputError as error:
        raise PluginError(f"{metric.label} returned nonsense: {error}.") from None


def evaluate(formula: Formula, instance: Instance, bundles: Bundles | None) -> Verdict:
    """A formula's verdict, with the failing clause as its witness."""
    return _evaluate_in(formula, instance, view_of(instance, bundles))


def _evaluate_in(formula: Formula, instance: Instance, view: View) -> Verdict:
    condition = as_condition(formula(view))
    if condition.known is None:
        raise FormulaError("A domain's formula may speak of utilities only, not of bundles.")
    return HOLDS if condition.known else failing_clause(condition, instance)


def _evaluate_for_each(formula: AgentFormula, instance: Instance, view: View) -> Verdict:
    verdict, obstacle = HOLDS, ""
    failing: list[str] = []
    undecided: list[str] = []
    for agent, name in enumerate(instance.agents):
        try:
            condition = as_condition(formula(view, agent))
        except UndecidedError as error:
            undecided.append(name)
            obstacle = obstacle or f"{error} It is not settled for {instance.agent_label(agent)}."
            continue
        if not condition.known:
            verdict = verdict if failing else failing_clause(condition, instance)
            failing.append(name)
    if undecided and not failing:
        verdict = Verdict("unknown", explanation=obstacle)
    return evolve(verdict, agents=failing, undecided=undecided)


def intersection(domains: Sequence[Domain]) -> Domain:
    """The instances that are in all of these domains."""

    def check(instance: Instance) -> Verdict:
        verdicts = (membership(domain, instance) for domain in domains)
        return next((verdict for verdict in verdicts if verdict.status != "holds"), HOLDS)

    def formula(view: View) -> Condition:
        return view.all(domain.formula(view) for domain in domains if domain.formula)

    def project(matrix: Array) -> Array:
        # One projection may undo another, so each gets a turn after every other.
        for domain in list(domains) * len(domains):
            if domain.project is not None:
                matrix = domain.project(matrix)
        return matrix

    return Domain(
        "+".join(domain.name for domain in domains),
        description=" ".join(domain.summary for domain in domains),
        check=check,
        formula=formula if all(domain.formula for domain in domains) else None,
        project=project,
        needs=" and ".join(domain.needs or f"the domain {domain.name}" for domain in domains),
        agents=next((domain.agents for domain in domains if domain.agents), None),
        symmetric=all(domain.symmetric for domain in domains),
    )


def as_verdict(entry: Entry, answer: Any) -> Verdict:
    if isinstance(answer, Verdict):
        return answer
    if not isinstance(answer, bool | np.bool_):
        raise PluginError(
            f"{entry.label} returned {excerpt(repr(answer))}. It must return a bool or a Verdict."
        )
    if answer:
        return HOLDS
    claim = f': "{entry.summary}"' if entry.summary else "."
    return Verdict("fails", explanation=f"{entry.name} is false here{claim}")
