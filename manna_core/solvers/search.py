"""The core's side of a problem: judging what solvers propose, and keeping the best."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from manna_core.formulas.expressions import Condition, as_condition
from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation, allocations_in
from manna_core.model.batch import Batch
from manna_core.model.errors import MannaWarning
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.model.roots import Value
from manna_core.runtime.clock import check_time
from manna_core.runtime.effort import Meter, off_the_meter, spend
from manna_core.solvers.declarations.claims import FalseClaimError, false_hint
from manna_core.solvers.objective import Objective
from manna_core.solvers.problem import Problem
from manna_core.solvers.readers.evaluator import judge, value_of
from manna_core.solvers.readers.grounding import grounded, most_nodes
from manna_core.solvers.symmetry import Symmetry


class Search(Problem):
    """Allocations come in through `offer`, which alone decides, and exactly."""

    uncut: frozenset[str] = frozenset()
    """The axioms whose cuts are not used."""
    meter = Meter(math.inf)
    """The work that the search has done."""

    def _forget(self) -> None:
        super()._forget()
        self.value: Value | None = None
        self.doubt: str | None = None
        """Why an allocation that might have counted could not be judged."""
        self.rules_out = False
        """Whether a solver has ruled allocations out by what the axioms declare."""
        self.readings, self.evidence = self._readings, self._evidence
        vars(self).pop("_scores", None)

    @property
    def trusts_symmetry(self) -> bool:
        return self._trusts_symmetry

    def start_over(self, *, trusts_symmetry: bool = True) -> None:
        """Forget all that was inferred. What was found is offered again."""
        found, self._trusts_symmetry = self.best, self._trusts_symmetry and trusts_symmetry
        self._forget()
        if found is not None:
            with off_the_meter():
                self.offer(found)

    def go_without(self, error: FalseClaimError) -> None:
        """Report a false declaration, and start over without it."""
        warnings.warn(f"{error} The search goes on without it.", MannaWarning, stacklevel=2)
        entry = error.entry
        if error.claim == "cut":
            self.uncut |= {entry.name}
            self.evidence.cuts.pop(entry.name)
        else:
            changes: dict[str, Any] = {error.claim: False if error.claim == "symmetric" else None}
            entry = evolve(entry, **changes)
        if isinstance(entry, Axiom):
            self.axioms = [entry if axiom is error.entry else axiom for axiom in self.axioms]
        elif self.objective is not None:
            self.objective = Objective(entry, self.objective.direction, self.instance, self.view)
        self.start_over()

    @property
    def is_settled(self) -> bool:
        """Whether the best so far cannot be beaten."""
        if self.best is None or self.objective is None:
            return self.best is not None
        return self.score is not None and self.score == self.upper_bound

    def bound_the_rest(self, score: Exact) -> None:
        """Take it that no allocation which has not been offered scores more."""
        score = score if self.score is None else max(score, self.score)
        self.upper_bound = score if self.upper_bound is None else min(score, self.upper_bound)

    def offer(self, allocation: Allocation) -> bool:
        """Keep an allocation if it meets every axiom and is the best yet."""
        objective, value, score = self.objective, None, None
        if objective is not None:
            if (value := self.measure(allocation)) is None:
                return False
            score = objective.score_of(allocation, value) if objective.has_score else None
            better = self.value is None or objective.is_better(value, self.value)
            if score is not None and self.score is not None and better != (score > self.score):
                assert self.best is not None
                raise false_hint(objective.metric, self.best, allocation)
            if not better:
                return False
        if not self.admits(allocation):
            return False
        self.best, self.value, self.score = allocation, value, score
        if score is not None and self.upper_bound is not None:
            self.upper_bound = max(score, self.upper_bound)
        return True

    def offer_all(self, batch: Batch) -> None:
        """Offer whichever could be the answer, the likeliest first."""
        scores = self._scores
        if len(batch) and scores and self.score is not None:
            batch = batch[scores[0](batch) > math.floor(self.score * scores[1])]
        batch = self.passing(batch)
        if len(batch) > 1 and (scores or self.objective is None):
            # With no objective, a high total is both pleasant and likelier to be efficient.
            ranks = scores[0](batch) if scores else batch.utilities.sum(axis=1)
            batch = batch[np.argsort(-ranks, kind="stable")]
        for one in self._heeding_cuts(batch):
            if self.offer(*allocations_in(one)) and (scores or self.objective is None):
                break

    def every_solution(self) -> Iterator[Batch]:
        """All allocations that meet the axioms and equal the best value, in batches."""
        objective = self.objective
        equal = [objective.term == self.score] if objective and objective.has_score else []

        def counts(allocation: Allocation) -> bool:
            same = objective is None or self.measure(allocation) == self.value
            return same and self.admits(allocation)

        for batch in self.feasible.members(Symmetry.none(self.instance)):
            batch = self.passing(batch, *equal)
            if self.unfiltered or (objective and not objective.has_score):
                yield from (
                    one for one in self._heeding_cuts(batch) if counts(*allocations_in(one))
                )
            else:
                yield batch

    def measure(self, allocation: Allocation) -> Value | None:
        assert self.objective is not None
        spend(5e-5 + 1e-7 * self.instance.n_items)
        return value_of(self.objective.metric, allocation)

    def admits(self, allocation: Allocation) -> bool:
        """Whether every axiom holds. A failure may teach a cut."""
        undecided = None
        self.evidence.judged.append(allocation)
        for axiom in self.axioms:
            spend(self.seconds_to_judge(axiom))
            verdict = judge(axiom, allocation)
            if verdict.status == "fails":
                if verdict.cut is not None and axiom.name not in self.uncut:
                    limit = most_nodes(self.instance)
                    cut = grounded(axiom, verdict.cut, as_condition, self.view, limit)
                    self.cuts += [] if cut is None else [cut]
                    self.evidence.cuts.setdefault(axiom.name, []).append(verdict.cut)
                return False
            if verdict.status == "unknown":
                check_time()
                undecided = f"{axiom.name} could not be decided. {verdict.explanation}".rstrip()
        self.doubt = self.doubt or undecided
        return undecided is None

    def seconds_to_judge(self, axiom: Axiom) -> float:
        cells: int = self.instance.matrix.size
        return 1e-4 + cells * (1e-8 if axiom.violations else 2e-7 if axiom.check else 1e-5)

    @cached_property
    def _scores(self) -> tuple[Callable[[Batch], Array], int] | None:
        objective = self.objective
        is_scored = objective is not None and objective.has_score
        return self.readings.arrays.values(objective.term) if objective and is_scored else None

    def passing(self, batch: Batch, *conditions: Condition, first: int = 0) -> Batch:
        """Those that pass the filters, from the `first` on."""
        for each in self._filters(*conditions)[first:] if len(batch) else ():
            if len(batch):
                spend(each.seconds(len(batch)))
                sizes = each.sizes(batch)
                self.evidence.note_near_miss(batch, sizes)
                batch = batch[sizes == 0]
        return batch

    def _heeding_cuts(self, batch: Batch) -> Iterator[Batch]:
        """Each allocation in turn, less those that a cut learnt on the way rules out."""
        while len(batch):
            known = len(self.cuts)
            yield batch[:1]
            batch = self.passing(batch[1:], first=-1) if len(self.cuts) > known else batch[1:]
