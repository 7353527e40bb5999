"""Running a rule on one instance, and judging what it returns."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Literal, TypeAlias

from attrs import asdict, evolve, field, frozen

from manna_core.engine.allocate import is_promised
from manna_core.engine.chance import warn_of_own_chance
from manna_core.engine.judged import Judged, judged_run
from manna_core.engine.properties import audit_property, judge_pair, related_instances
from manna_core.engine.prove.statement import Statement
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.allocation import Allocation
from manna_core.model.errors import DomainError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.verdict import HOLDS, Verdict
from manna_core.runtime.clock import deadline, progress_to, time_left

Subject: TypeAlias = Axiom | RuleProperty | Statement

_SECONDS_A_CHECK = 10.0
"""Or a quarter of the time left, so that one hard question leaves time for the others."""


@frozen
class Check:
    """What came of asking one axiom or property."""

    status: Literal["holds", "fails", "unknown", "undefined", "error"]
    verdict: Verdict = HOLDS
    related: Judged | None = None
    """The other result of a pair that breaks a property."""
    pairs: int = 0


@frozen
class Trial:
    """`stopped` means that time ran out in the rule, and `gave-up` that it stopped by itself."""

    instance: Instance
    seed: int
    outcome: Literal["allocated", "invalid", "gave-up", "stopped"]
    reason: str = ""
    seconds: float = 0.0
    allocation: Allocation | None = None
    checks: Mapping[str, Check] = field(factory=dict)
    """By label: an axiom back from a worker may be a copy."""
    lottery: Lottery | None = None
    sampled: str = ""

    @property
    def judged(self) -> Judged | None:
        return Judged(self.allocation, self.lottery, self.sampled) if self.allocation else None

    def check(self, subject: Subject | None) -> Check:
        if subject is None and self.outcome == "allocated":
            return Check("holds")
        return self.checks.get(subject.label if subject else "", Check("unknown"))


@frozen
class Examiner:
    """Tries a rule, and compares each result with those on up to `most_related` of the domain."""

    rule: Rule
    domain: Domain | None
    most_related: int

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def is_random(self) -> bool:
        return self.rule.random

    def is_promised(self, subject: Subject, *instances: Instance) -> bool:
        return not isinstance(subject, Statement) and is_promised(self.rule, subject, *instances)

    # The progress of the search is what matters, not that of a solver inside one trial.
    @progress_to(None)
    def trial(self, instance: Instance, seed: int, subjects: Iterable[Subject]) -> Trial:
        """If the rule goes wrong on a related instance, the trial is of that one."""
        trial = self._run(instance, seed)
        if (judged := trial.judged) is None:
            return trial
        checks = {}
        for subject in subjects:
            check: Check | Trial
            try:
                if reason := subject.refusal(instance):
                    check = Check("undefined", Verdict("unknown", explanation=reason))
                elif isinstance(subject, Axiom):
                    check = _checked(subject, judged)
                else:
                    assert isinstance(subject, RuleProperty)
                    check = self._compared(subject, judged, seed)
            except PluginError as error:
                check = Check("error", Verdict("unknown", explanation=str(error)))
            if isinstance(check, Trial):
                return check
            checks[subject.label] = check
        return evolve(trial, checks=checks)

    def gravest(self, trial: Trial, subject: Subject | None) -> Trial:
        """The trial with the pair that an audit shows first, since an audit is what replays it."""
        if isinstance(subject, RuleProperty) and subject.severity and trial.judged:
            with suppress(PluginError):
                found = audit_property(
                    subject, self.rule, trial.judged, domain=self.domain, seed=trial.seed
                )
                for breach in found.breaches[:1]:
                    check = Check("fails", breach.verdict, Judged(breach.related, breach.lottery))
                    return evolve(trial, checks={subject.label: check})
        return trial

    def warn_unless_repeated(self, trial: Trial) -> None:
        again = self.trial(trial.instance, trial.seed, ()).allocation
        if trial.allocation and again and again != trial.allocation and time_left():
            warn_of_own_chance(self.rule)

    def _run(self, instance: Instance, seed: int) -> Trial:
        start = time.monotonic()
        try:
            result = judged_run(self.rule, instance, seed)
        except PluginError as error:
            return Trial(instance, seed, "invalid", str(error))
        except DomainError as error:
            reason = f"{self.rule.label} refused an instance of its domain: {error}"
            return Trial(instance, seed, "invalid", reason)
        except UndecidedError as error:
            seconds = time.monotonic() - start
            return Trial(
                instance, seed, "gave-up" if time_left() else "stopped", str(error), seconds
            )
        return Trial(instance, seed, "allocated", **asdict(result, recurse=False))

    def _compared(self, claim: RuleProperty, given: Judged, seed: int) -> Check | Trial:
        pairs, undecided = 0, False
        others = related_instances(claim, self.rule, given.instance, self.domain, self.most_related)
        for other in others:
            trial = self._run(other, seed)
            if trial.outcome in ("invalid", "stopped"):
                return trial
            verdict = judge_pair(claim, self.rule, given, trial.judged) if trial.judged else None
            if verdict is None or verdict.status == "unknown":
                undecided = True
                continue
            pairs += 1
            if verdict.status == "fails":
                return Check("fails", verdict, trial.judged, pairs)
        return Check("unknown" if undecided else "holds", pairs=pairs)


def _checked(axiom: Axiom, judged: Judged) -> Check:
    if not judged.can_tell(axiom):
        return Check("undefined", judged.verdict(axiom))
    with deadline(max(_SECONDS_A_CHECK, time_left() / 4)):
        verdict = judged.verdict(axiom)
    return Check(verdict.status, HOLDS if verdict.status == "holds" else evolve(verdict, cut=None))
