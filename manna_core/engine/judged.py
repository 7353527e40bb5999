"""What there is to judge of a rule: its allocation, its lottery, or only a draw."""

from __future__ import annotations

from attrs import frozen

from manna_core.engine.allocate import drawn_from, rule_lottery, rule_result
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation
from manna_core.model.errors import DomainError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.roots import Value
from manna_core.model.verdict import Verdict
from manna_core.runtime.clock import deadline, time_left
from manna_core.solvers.readers.evaluator import judge, value_of


@frozen
class Judged:
    """A division to judge. Nothing about expectations is ever read from a sample."""

    allocation: Allocation
    """With a lottery, the outcome that the seed draws."""
    lottery: Lottery | None = None
    sampled: str = ""
    """If the allocation is one draw and its chances are not at hand, a sentence that says why."""

    @classmethod
    def of(cls, division: Allocation | Lottery, seed: int = 0) -> Judged:
        if isinstance(division, Lottery):
            return cls(drawn_from(division, seed), division)
        return cls(division)

    @property
    def instance(self) -> Instance:
        return self.allocation.instance

    @property
    def whole(self) -> Allocation | Lottery:
        return self.lottery or self.allocation

    def can_tell(self, entry: Axiom | Metric) -> bool:
        return not (entry.ex_ante and self.sampled)

    def verdict(self, axiom: Axiom) -> Verdict:
        if not self.can_tell(axiom):
            return Verdict("unknown", explanation=self._too_little)
        return judge(axiom, self.whole)

    def value(self, metric: Metric) -> Value | None:
        if not self.can_tell(metric):
            raise UndecidedError(self._too_little)
        return value_of(metric, self.whole)

    def at_fault(self, verdict: Verdict) -> Allocation:
        """The outcome that a failure names, if it names one."""
        named = (verdict.witness or {}).get("allocation")
        outcomes = (x for x, _ in self.lottery.outcomes) if self.lottery and named else ()
        return next((x for x in outcomes if x.to_dict() == named), self.allocation)

    @property
    def _too_little(self) -> str:
        return f"One draw says nothing of expectations. {self.sampled}"


def judged_run(rule: Rule, instance: Instance, seed: int, *, exact: bool = True) -> Judged:
    """Run a rule. A lottery that it only declares may take long, and is left out unless `exact`."""
    result = rule_result(rule, instance, seed)
    if isinstance(result, Lottery) or not rule.random:
        return Judged.of(result, seed)
    if rule.lottery is None or not exact:
        return Judged(result, sampled=why_sampled(rule))
    try:
        with deadline(time_left() / 2):  # the rest is for judging the draw instead
            lottery = rule_lottery(rule, instance, seed)
    except (DomainError, UndecidedError) as error:
        return Judged(result, sampled=f"There is no exact lottery here. {error}")
    if not any(outcome == result for outcome, _ in lottery.outcomes):
        raise PluginError(
            f"{rule.label} drew an allocation, with seed {seed}, that is no outcome of the "
            "lottery that it declares."
        )
    return Judged(result, lottery)


def why_sampled(rule: Rule) -> str:
    if rule.random and rule.lottery is None:
        return f"{rule.name} does not state its chances, so it has no exact lottery."
    return f"`manna lottery --rule {rule.name}` gives the chances, and checks them."
