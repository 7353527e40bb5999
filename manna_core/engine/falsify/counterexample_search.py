"""One search over one domain, for a counterexample to each of several claims."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeAlias

from attrs import define, field

from manna_core.engine.compare.runs import digest_of
from manna_core.engine.falsify.claims import Claim
from manna_core.engine.falsify.findings import Cause, Finding, Status
from manna_core.engine.falsify.shrink import shrink
from manna_core.engine.falsify.strategies import (
    AnyExaminer,
    GridSearch,
    RandomSearch,
    Search,
    batch_trials,
)
from manna_core.engine.falsify.tally import Tally
from manna_core.engine.falsify.trials import Check, Subject, Trial
from manna_core.engine.prove.statement import Statement
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.wording import counted
from manna_core.parallel.workers import in_time, run_jobs
from manna_core.registry import Registry
from manna_core.runtime.clock import report_progress, time_left
from manna_core.runtime.time_box import GRACE_SECONDS

Batch: TypeAlias = Iterable[tuple[Trial, int]]

_BARREN_BATCHES = 2
"""A small domain runs out of new instances, and an empty one has none."""
_RERUNS = 5
"""Of a counterexample, which may be so small that a rule repeats it by luck."""


@define
class CounterexampleSearch:
    examiner: AnyExaminer
    claims: Sequence[Claim]
    search: Search
    leaps: int
    registry: Registry
    _findings: dict[Claim, Finding] = field(factory=dict, init=False)
    _tallies: dict[Claim, Tally] = field(factory=lambda: defaultdict(Tally), init=False)

    def run(self, jobs: int, scheduler: str | None) -> dict[Claim, Finding]:
        report_progress(f"{self.examiner.name}: starting the search")
        try:
            with closing(self._batches(jobs, scheduler)) as batches:
                self._follow(batches)
        except UndecidedError as error:
            self._out_of_time(str(error))
        for claim in self._open:
            self._conclude(claim)
        return self._findings

    @property
    def _open(self) -> list[Claim]:
        return [claim for claim in self.claims if claim not in self._findings]

    def _batches(self, jobs: int, scheduler: str | None) -> Generator[Batch, None, None]:
        tasks = (
            ([claim.subject for claim in self._open if claim.subject], batch)
            for batch in self.search.batches()
        )
        if jobs == 1 and scheduler is None:
            # Lazily, so that no work is done past the last trial needed.
            yield from (batch_trials(self.examiner, self.search, *task) for task in tasks)
            return
        work = partial(_whole_batch, self.examiner, self.search)
        replies = run_jobs(work, tasks, jobs=jobs, scheduler=scheduler, registry=self.registry)
        with closing(replies):
            for trials, complete in replies:
                yield trials
                if not complete:
                    raise UndecidedError

    def _follow(self, batches: Iterable[Batch]) -> None:
        """Take in trials until every claim is settled, or the search is over."""
        at_random = self.search if isinstance(self.search, RandomSearch) else None
        seen, count, last_fruitful = set(), 0, at_random.plain_batches if at_random else 0
        for number, batch in enumerate(batches, start=1):
            for trial, weight in batch:
                if trial.outcome == "stopped":
                    self._stopped(trial)
                    return
                if at_random and trial.outcome != "invalid":
                    if (key := digest_of(trial.instance)) in seen:
                        continue
                    seen.add(key)
                count, last_fruitful = count + 1, max(number, last_fruitful)
                report_progress(f"{self.examiner.name}: tried {counted(count, 'instance')}")
                self._record(trial, weight)
                if not self._open or (at_random and count == at_random.tries):
                    return
            if at_random and number - last_fruitful == _BARREN_BATCHES:
                return

    def _record(self, trial: Trial, weight: int) -> None:
        if trial.outcome == "invalid":
            smallest, remark = self._shrunk(trial, None)
            for claim in self._open:
                self._tallies[claim].add(trial.instance, Check("fails"), weight)
                self._settle(claim, "invalid", smallest.reason + remark, smallest)
        for claim in self._open:
            check = trial.check(claim.subject)
            if check.status == "error":
                self._settle(claim, "unknown", check.verdict.explanation, trial, "error")
                continue
            self._tallies[claim].add(trial.instance, check, weight)
            if check.status == "fails":
                smallest, remark = self._shrunk(trial, claim.subject)
                explanation = smallest.check(claim.subject).verdict.explanation + remark
                self._settle(claim, "counterexample", explanation, smallest)

    def _shrunk(self, trial: Trial, subject: Subject | None) -> tuple[Trial, str]:
        """The simplest trial found with the same fault, and a remark if it needs one."""
        smallest = trial

        def shows_fault(instance: Instance) -> bool:
            nonlocal smallest
            sizes = f"{smallest.instance.n_agents} × {smallest.instance.n_items}"
            report_progress(f"{self.examiner.name}: shrinking an instance of {sizes}")
            again = self.examiner.trial(instance, trial.seed, [subject] if subject else [])
            if again.outcome == "stopped":
                raise UndecidedError
            shows = (
                again.check(subject).status == "fails" if subject else again.outcome == "invalid"
            )
            smallest = again if shows else smallest
            return shows

        try:
            shrink(trial.instance, self.search.space, shows_fault, self.leaps)
            if isinstance(self.search, RandomSearch):
                for _ in range(_RERUNS):
                    self.examiner.warn_unless_repeated(smallest)
            if not shows_fault(smallest.instance):
                return smallest, " A second run did not repeat this: the rule may be random."
        except UndecidedError:
            return smallest, " Time ran out while shrinking, so a smaller instance may exist."
        return self.examiner.gravest(smallest, subject), ""

    def _stopped(self, trial: Trial) -> None:
        # Quicker than this, the rule only happened to be running when time ran out.
        if trial.seconds < GRACE_SECONDS:
            raise UndecidedError
        text = f"was stopped after {trial.seconds:.1f} s on one instance."
        text = f'The rule "{self.examiner.name}" {text}'
        for claim in self._open:
            self._settle(claim, "unknown", text, trial, "hang")

    def _out_of_time(self, reason: str) -> None:
        for claim in self._open:
            words = self._tallies[claim].words(grid=isinstance(self.search, GridSearch))
            sought = "Counterexamples" if claim.subject else "Invalid results"
            text = f"{reason} {sought} until then: {words}."
            self._settle(claim, "unknown", text, cause="time")

    def _conclude(self, claim: Claim) -> None:
        tally, grid = self._tallies[claim], isinstance(self.search, GridSearch)
        where = f" of {claim.where}" if claim.where else ""
        if tally.undecided and (grid or not tally.with_items):
            cause: Cause = "undecided" if time_left() else "time"
            self._settle(claim, "unknown", f"Not settled: {tally.words(grid=grid)}.", cause=cause)
        elif not tally.with_items:
            needs = "has items" + " and meets the quotas" * bool(self.search.space.setting)
            reason = tally.refusal or f"the search found no instance{where} that {needs}."
            self._settle(claim, "unknown", f"Nothing was tested: {reason}", cause="empty")
        elif isinstance(claim.subject, RuleProperty) and not tally.pairs:
            text = f"Nothing was tested: the search found no two related instances{where}."
            self._settle(claim, "unknown", text, cause="empty")
        else:
            sought = "Counterexamples" if claim.subject else "Invalid results"
            self._settle(claim, "no-counterexample", f"{sought}: {tally.words(grid=grid)}.")

    def _settle(
        self,
        claim: Claim,
        status: Status,
        explanation: str,
        trial: Trial | None = None,
        cause: Cause | None = None,
    ) -> None:
        subject, tally, declared = claim.subject, self._tallies[claim], False
        check, statement = Check("holds"), subject if isinstance(subject, Statement) else None
        if status == "counterexample" and trial and subject:
            check = trial.check(subject)
            related = [check.related.instance] if check.related else []
            declared = self.examiner.is_promised(subject, trial.instance, *related)
        judged = trial.judged if trial else None
        self._findings[claim] = Finding(
            axiom=subject.name if isinstance(subject, Axiom) else None,
            statement=statement.name if statement else None,
            axioms=tuple(x.name for x in statement.every_axiom) if statement else (),
            property=subject.name if isinstance(subject, RuleProperty) else None,
            domain=claim.where,
            features=tuple(sorted(tally.features)),
            status=status,
            tried=tally.tried,
            undecided=tally.undecided,
            covered=tally.covered,
            pairs=tally.pairs,
            explanation=explanation.strip(),
            cause=cause,
            instance=trial.instance if trial else None,
            allocation=judged.at_fault(check.verdict) if judged else None,
            lottery=judged.lottery if judged else None,
            related=check.related.allocation if check.related else None,
            related_lottery=check.related.lottery if check.related else None,
            seed=trial.seed if trial and self.examiner.is_random else None,
            witness=check.verdict.witness,
            declared=declared,
        )


def _whole_batch(
    examiner: AnyExaminer, search: Search, task: tuple[list[Subject], Any]
) -> tuple[list[tuple[Trial, int]], bool]:
    return in_time(batch_trials(examiner, search, *task))
