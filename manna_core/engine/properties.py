"""Testing a property of a rule on one instance, against the instances related to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal

from attrs import evolve, frozen

from manna_core.engine.allocate import why_not_applicable
from manna_core.engine.feasibility import is_feasible
from manna_core.engine.judged import Judged, judged_run
from manna_core.kinds.domain import Domain
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.allocation import Allocation
from manna_core.model.documents import division_keys, jsonable, lottery_keys
from manna_core.model.errors import DomainError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.verdict import Verdict
from manna_core.model.wording import counted, excerpt
from manna_core.registry import current_registry
from manna_core.runtime.clock import check_time, progress_to, report_progress
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import as_verdict, membership

RELATED, RELATED_IF_SLOW = 500, 100
"""The related instances that an audit tries: a few seconds' work on a household's instance."""
_DRAWS_A_TRY = 4  # a narrow domain may hold none of the related instances
_MOST_CELLS_WRITTEN = 10_000  # utilities; each agent's breach has an instance of its own
_MOST_CELLS_KEPT = 20_000_000  # likewise, for all the breaches in memory: about 160 MB
_END = object()


@frozen
class Breach:
    """A rule's allocation of a related instance, and why it breaks the property."""

    related: Allocation
    verdict: Verdict
    lottery: Lottery | None = None
    """The rule's lottery there, if lotteries were compared. `related` is then a draw from it."""

    def to_dict(self) -> dict[str, Any]:
        instance = self.related.instance
        return {
            "agents": list(self.verdict.agents),
            "instance": instance.to_dict() if instance.matrix.size <= _MOST_CELLS_WRITTEN else None,
            **division_keys(self.related),
            **lottery_keys(self.lottery),
            "witness": jsonable(self.verdict.witness),
            "explanation": self.verdict.explanation,
        }


@frozen(kw_only=True)
class PropertyAudit:
    """How a property fared around one instance. Finding no breach is no proof."""

    status: Literal["counterexample", "no-counterexample", "unknown"]
    tried: int
    explanation: str
    breaches: tuple[Breach, ...] = ()
    """The gravest found for each agent, as far as memory allows. The gravest of all is first."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "tried": self.tried,
            "explanation": self.explanation,
            "breaches": [breach.to_dict() for breach in self.breaches],
        }


def related_instances(
    claim: RuleProperty, rule: Rule, instance: Instance, domain: Domain | None, most: int
) -> Iterator[Instance]:
    """Up to `most` of the property's related instances that are in the domain and suit the rule."""
    stream = call_plugin(claim.label, lambda: iter(claim.related(instance)))
    for _ in range(most * _DRAWS_A_TRY):
        check_time()
        if not most or (other := call_plugin(claim.label, next, stream, _END)) is _END:
            return
        if not isinstance(other, Instance):
            raise PluginError(f"{claim.label} yielded {excerpt(repr(other))}, not an Instance.")
        if (
            (domain is None or membership(domain, other).status == "holds")
            and not why_not_applicable(rule, other, current_registry())
            and is_feasible(other)
        ):
            most -= 1
            yield other


def judge_pair(claim: RuleProperty, rule: Rule, given: Judged, related: Judged) -> Verdict:
    """By the lotteries where there are such, and otherwise by the draws of one seed."""
    answer, by_draws = _asked(claim, claim.check, given, related)
    verdict = as_verdict(claim, answer)
    if verdict.status != "fails":
        return verdict
    sampled = given.sampled or related.sampled
    if sampled and rule.lottery:  # Its lotteries may have the property still.
        return Verdict("unknown", explanation=sampled)
    if by_draws:
        reason = sampled or f"{claim.name} reads more than a lottery has."
        text = f"{verdict.explanation} This compares two draws, not expectations: {reason}"
        return evolve(verdict, explanation=text)
    return evolve(
        verdict, explanation=f"{'In expectation: ' * _varies(given, related)}{verdict.explanation}"
    )


def _asked(claim: RuleProperty, function: Callable[..., Any], *pair: Judged) -> tuple[Any, bool]:
    """The answer, and whether it is about draws. Code that reads bundles can only have those."""
    if not any(each.sampled for each in pair):
        try:
            return call_plugin(claim.label, function, *(each.whole for each in pair)), False
        except PluginError as error:
            cause = error.__cause__
            if not (isinstance(cause, AttributeError) and isinstance(cause.obj, Lottery)):
                raise
    return call_plugin(claim.label, function, *(each.allocation for each in pair)), True


def _varies(*pair: Judged) -> bool:
    return any(each.lottery and len(each.lottery.outcomes) > 1 for each in pair)


def audit_property(
    claim: RuleProperty,
    rule: Rule,
    given: Judged,
    *,
    domain: Domain | None,
    seed: int,
    tries: int | None = None,
    most_cells_kept: int = _MOST_CELLS_KEPT,
) -> PropertyAudit:
    """Search round what the rule made with this seed. Raises `PluginError`."""
    most = tries or (RELATED if rule.fast else RELATED_IF_SLOW)
    gravest: dict[tuple[str, ...], tuple[Exact, Breach]] = {}
    tried, undecided, cut_short = 0, 0, ""
    try:
        for other in related_instances(claim, rule, given.instance, domain, most):
            report_progress(f"{rule.name}: {claim.name}, tried {counted(tried, 'instance')}")
            with progress_to(None):
                result = judged_run(rule, other, seed, exact=not given.sampled)
            verdict = judge_pair(claim, rule, given, result)
            tried += verdict.status != "unknown"
            undecided += verdict.status == "unknown"
            if verdict.status == "fails":
                size = _severity(claim, given, result)
                if verdict.agents not in gravest or size > gravest[verdict.agents][0]:
                    breach = Breach(result.allocation, verdict, result.lottery)
                    gravest[verdict.agents] = size, breach
                if len(gravest) > max(1, most_cells_kept // (other.matrix.size or 1)):
                    del gravest[min(reversed(gravest), key=lambda agents: gravest[agents][0])]
    except DomainError as error:
        raise PluginError(f"{rule.label} refused an instance of its domain: {error}") from None
    except UndecidedError as error:
        cut_short = f" {error}"
    breaches = tuple(breach for _, breach in sorted(gravest.values(), key=lambda pair: -pair[0]))
    among = counted(tried, "related instance")
    rest = f", and {undecided:,} more undecided.{cut_short}" if undecided else f".{cut_short}"
    if breaches:
        text = f"The gravest found in {among}{rest}"
        return PropertyAudit(
            status="counterexample", tried=tried, explanation=text, breaches=breaches
        )
    if not (tried or undecided or cut_short):
        text = "No related instance is in the domain, so nothing was compared."
    else:
        text = f"None found in {among}{rest}"
        text += f" Only draws were compared. {given.sampled}" if given.sampled else ""
    # Draws that differ leave open whether the lotteries do.
    settled = not cut_short and ((tried and not given.sampled) or not undecided)
    return PropertyAudit(
        status="no-counterexample" if settled else "unknown", tried=tried, explanation=text
    )


def _severity(claim: RuleProperty, given: Judged, related: Judged) -> Exact:
    severity = claim.severity or (lambda *_: 0)
    size: Exact = _asked(claim, lambda *pair: to_exact(severity(*pair)), given, related)[0]
    return size
