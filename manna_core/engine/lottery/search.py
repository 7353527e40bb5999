"""The lottery that meets requirements before and after the draw, or the proof that none does."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any

import numpy as np

from manna_core.engine.lottery.capped import best_within
from manna_core.engine.lottery.columns import Outcomes
from manna_core.engine.lottery.demands import LEVEL, MEAN, Cases, Reader, Row, plain_rows, row_of
from manna_core.engine.lottery.simplest import simplest
from manna_core.engine.lottery.tickets import Tickets
from manna_core.formulas.expectations import AsksWhoHoldsError, lacks_expectation, view_before
from manna_core.formulas.expressions import Condition, Term, as_condition, as_term
from manna_core.formulas.view import Formula, View
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.constraints import FEATURES
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array, narrowed
from manna_core.model.numbers import Exact, ratio
from manna_core.runtime.effort import spend
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import judge, trusted
from manna_core.solvers.readers.linear_form import linear

_ROWS_A_ROUND = 24  # of those that a lottery breaks; most of the rest never come to bind


class LotterySearch:
    """Branch and cut over `Outcomes.best`. The best so far meets every requirement."""

    def __init__(
        self,
        instance: Instance,
        axioms: Sequence[Axiom],
        metric: Metric | None,
        direction: int,
        max_chance: Exact | None,
        tickets: int | None = None,
    ) -> None:
        self._tickets, self._is_exact = tickets, True
        axioms = [trusted(axiom, instance) for axiom in axioms]
        self._instance, self._view, self._max_chance = instance, view_before(instance), max_chance
        self._after = [axiom for axiom in axioms if not axiom.ex_ante]
        self._checked = [axiom for axiom in axioms if axiom.ex_ante and not axiom.formula]
        self._conditions = [
            self._read(axiom.label, axiom.formula, as_condition)
            for axiom in axioms
            if axiom.ex_ante and axiom.formula
        ]
        self._score = (
            None if metric is None else direction * self._term_of(trusted(metric, instance))
        )
        self._metric = (
            metric if self._score is not None and MEAN in linear(self._score).weights else None
        )
        self._seconds_a_look = 1e-4 * instance.n_agents**2 * (1 + len(self._conditions))
        self._numbers = count(1)
        self.best: Lottery | None = None
        self._highest: Exact | None = None

    def run(self, seed: int, start: Sequence[Allocation]) -> Lottery | None:
        instance, score, cap = self._instance, self._score, self._max_chance
        is_free = not (self._after or self._checked or self._conditions)
        if cap and is_free and (_is_sum(score) if score is not None else self._tickets):
            gains = np.zeros(instance.shape, dtype=object)
            if score is not None:
                row = row_of(*linear(score), instance.n_items)
                gains.flat[row.pairs] = row.gains
            found = best_within(instance, narrowed(gains, instance.n_agents), cap)
            if found and not (self._tickets or 0) % found.denominator:
                return found
        conditions = [*self._conditions, *([] if score is None else [score >= LEVEL])]
        rows: list[Row] = []
        if self._tickets:  # An integer programme costs too much to solve anew for each cut.
            spend(self._seconds_a_look * 4)
            rows += (row for each in conditions for row in plain_rows(each, instance.n_items))
            rows += self._caps(~instance.forbidden, instance.matrix.size)
        self._branch(self._outcomes(self._after, seed, start), conditions, rows)
        if not self._is_exact and (self.best is None or score is not None):
            raise UndecidedError("With so many outcomes, a search with tickets proves nothing.")
        return self.best

    def _outcomes(self, axioms: list[Axiom], seed: int, known: Sequence[Allocation]) -> Outcomes:
        if self._tickets:
            return Tickets(self._instance, axioms, seed, known, self._tickets)
        return Outcomes(self._instance, axioms, self._metric, seed, known)

    def _branch(self, outcomes: Outcomes, conditions: list[Condition], rows: list[Row]) -> None:
        while self.best is None or self._score is not None:
            found = outcomes.best(rows)
            self._is_exact &= outcomes.is_exact
            if found is None:
                return
            lottery, level = found
            if level is not None and self._highest is not None and level <= self._highest:
                return
            new, cases = self._demands(outcomes, lottery, conditions, level)
            if new:
                rows = [*rows, *new]
            elif cases is not None:
                for case in cases.conditions:
                    self._branch(outcomes, [case, *conditions], rows)
                return
            elif (alternatives := self._alternatives(lottery)) is not None:
                for axiom in alternatives:
                    axioms, known = [*outcomes.axioms, axiom], [*outcomes.known]
                    self._branch(self._outcomes(axioms, outcomes.seed, known), conditions, rows)
                return
            else:
                self.best, self._highest = lottery, level
                if self._score is None and not self._tickets:
                    with suppress(UndecidedError):
                        self._simplify(outcomes, lottery, conditions, rows)
                return

    def _demands(
        self, outcomes: Outcomes, lottery: Lottery, conditions: list[Condition], level: Exact | None
    ) -> tuple[list[Row], Cases | None]:
        spend(self._seconds_a_look)
        mean = outcomes.mean(lottery)
        if level is None:  # nothing bounds it yet
            level = 0 if self._score is None else Reader(lottery, mean, 0).value(self._score) + 1
        over = lottery.counts > math.floor((self._max_chance or 1) * lottery.denominator)
        reader, rows, cases = Reader(lottery, mean, level), self._caps(over, _ROWS_A_ROUND), None
        for condition in conditions:
            for demand in islice(reader.demands(condition), _ROWS_A_ROUND):
                if isinstance(demand, Row):
                    rows.append(demand)
                elif cases is None:  # the first is of the latest case, so that branching ends
                    cases = demand
        return rows, cases

    def _caps(self, pairs: Array, most: int) -> list[Row]:
        if (cap := self._max_chance) is None:
            return []
        gains = np.array([-cap.denominator], dtype=object)
        capped = np.flatnonzero(pairs & ~self._instance.required)[:most, None]
        return [Row(pair, gains, cap.numerator) for pair in capped]

    def _alternatives(self, lottery: Lottery) -> list[Axiom] | None:
        """If an axiom without a formula fails: conditions, one of which all outcomes must meet."""
        for axiom in self._checked:
            if (verdict := judge(axiom, lottery)).status == "holds":
                continue
            if verdict.status == "unknown" or verdict.cut is None:
                raise UndecidedError(
                    f"{axiom.name} has no formula to search by, and the lottery that was found is "
                    f"not seen to meet it. {verdict.explanation}"
                )
            return [
                Axiom(f"{axiom.name} case {next(self._numbers)}", formula=case, handles=FEATURES)
                for case in _fewest_cases(axiom, lottery, verdict.cut)
            ]
        return None

    def _simplify(
        self, outcomes: Outcomes, lottery: Lottery, conditions: list[Condition], rows: list[Row]
    ) -> None:
        while simpler := simplest(outcomes.known, rows, lottery.denominator):
            new, cases = self._demands(outcomes, simpler, conditions, None)
            if not new:
                is_right = all(judge(x, simpler).status == "holds" for x in self._checked)
                self.best = simpler if is_right and cases is None else lottery
                return
            rows = [*rows, *new]

    def _term_of(self, metric: Metric) -> Term:
        """The mean of a metric that is a sum over pairs is that sum's expectation."""
        if metric.formula is None and metric.ex_ante:
            raise InputError(f"{metric.name} has no formula, so no lottery can be sought by it.")
        if metric.formula is None or lacks_expectation(
            metric.label, metric.formula, self._instance
        ):
            return MEAN
        term: Term = self._read(metric.label, metric.formula, as_term)
        return term if metric.ex_ante or _is_sum(term) else MEAN

    def _read(self, label: str, formula: Callable[[View], Any], convert: Any) -> Any:
        spend(2e-5 * self._instance.n_agents**2)
        return call_plugin(label, lambda: convert(formula(self._view)), allow=(AsksWhoHoldsError,))


def _fewest_cases(axiom: Axiom, lottery: Lottery, cut: list[Formula]) -> list[Formula]:
    """The cut of as few of the outcomes as still fail, by a deletion filter (Chinneck)."""
    kept = dict(lottery.outcomes)
    for outcome, _ in lottery.outcomes:
        if rest := {x: chance for x, chance in kept.items() if x is not outcome}:
            whole = sum(rest.values())
            part = Lottery(lottery.instance, [(x, ratio(p, whole)) for x, p in rest.items()])
            if (verdict := judge(axiom, part)).status == "fails" and verdict.cut is not None:
                kept, cut = rest, min(verdict.cut, cut, key=len)
    return cut


def _is_sum(term: Term) -> bool:
    return all(atom.op == "held" for atom in linear(term).weights)
