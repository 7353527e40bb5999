"""A product of utilities as a goal for CP-SAT.

The search asks in turn for a positive score, for zero, and for the least negative score. Sizes are
compared through logarithms that are rounded toward a higher score, so the model may admit an
allocation that is no better. That one is compared as integers, and cut off with all it dominates.
The piecewise linear logarithm is that of Caragiannis and others' "Unreasonable fairness".
"""

from __future__ import annotations

import math
from typing import Any

from manna_core import Allocation, Exact, Problem, Term
from manna_solvers.shared import log_of

_SCALE = 2**20  # of a logarithm; times a factor, it stays within what CP-SAT adds up safely
_LARGEST_FACTOR = 2**20  # finer steps than this would be lost in the scaled logarithm
_TANGENT_SPACING = 1.05  # neighbouring tangents then overstate a logarithm by 0.0003 at most
_STEP_SPACING = 1.5  # wider, since each step from above costs a variable


class ProductGoal:
    """The best score among those of one `sign`."""

    def __init__(self, problem: Problem, reader: Any, sign: int) -> None:
        assert problem.objective is not None
        self._problem, self._reader, self._objective = problem, reader, problem.objective
        self._factors, self._sign = problem.objective.operands, sign
        self._beaten: Exact | None = None
        model, view, factors = reader.model, problem.view, self._factors
        if sign == 0:
            reader.require(view.any(factor == 0 for factor in factors))
            return
        reader.require(view.all(factor != 0 for factor in factors))
        negatives = sum(reader.switch(factor < 0) for factor in factors)
        pairs = model.new_int_var(0, len(factors) // 2, "")
        model.add(negatives == 2 * pairs + int(sign * self._objective.direction < 0))
        self._logs = [_Logarithm(reader, factor, sign) for factor in factors]
        self._total = sum(log.variable for log in self._logs)
        model.maximize(sign * self._total)

    def prepare(self) -> None:
        score, best = self._problem.score, self._problem.best
        if best is not None and score and score * self._sign > 0 and score != self._beaten:
            self._beaten = score
            self._cut_off(best)
            bar = _SCALE * (log_of(self._sign * score) - sum(log.offset for log in self._logs))
            self._reader.model.add(self._sign * self._total >= math.floor(self._sign * bar) - 1)

    def learn(self, allocation: Allocation, bound: int) -> None:
        problem = self._problem
        found = self._objective.score_of(allocation, None)
        if problem.score is not None and found <= problem.score and found * self._sign > 0:
            self._cut_off(allocation)

    def _cut_off(self, allocation: Allocation) -> None:
        """Some factor must be larger than here or, among negative scores, smaller."""
        sizes = [max(x, -x) for x in self._objective.operands_of(allocation)]
        changes = [
            (factor > size) | (factor < -size)
            if self._sign > 0
            else (factor < size) & (factor > -size)
            for factor, size in zip(self._factors, sizes, strict=True)
        ]
        self._reader.require(self._problem.view.any(changes))
        for log, size in zip(self._logs, sizes, strict=True):
            log.sharpen_at(size)


class _Logarithm:
    """A variable that can reach `_SCALE * (log|factor| - offset)`, from below if `side` is 1."""

    def __init__(self, reader: Any, factor: Term, side: int) -> None:
        self._model, self._side = reader.model, side
        quantity = reader.quantity(factor, _LARGEST_FACTOR)
        self._unit, self._largest = quantity.unit, max(1, quantity.size + quantity.slack)
        self.offset = log_of(quantity.unit)
        size = quantity.expression
        if quantity.low < 0:
            size = self._model.new_int_var(0, quantity.size, "")
            self._model.add_abs_equality(size, quantity.expression)
        self._size = size + side * quantity.slack
        # A rounded factor may be far below one unit.
        floor = 0 if side > 0 or not quantity.error else -(2**45)
        self.variable = self._model.new_int_var(floor, _scaled_log(self._largest) + 2, "")
        self._points: set[int] = set()
        point = 1.0
        while point <= self._largest:
            self._add_point(round(point))
            point *= _TANGENT_SPACING if side > 0 else _STEP_SPACING

    def sharpen_at(self, size: Exact) -> None:
        self._add_point(min(max(1, size // self._unit), self._largest))

    def _add_point(self, point: int) -> None:
        if point in self._points:
            return
        self._points.add(point)
        model, log = self._model, _scaled_log(point)
        if self._side > 0:
            model.add(point * (self.variable - log - 3) <= _SCALE * (self._size - point))
        else:
            below = model.new_bool_var("")
            model.add(self._size < point).only_enforce_if(below)
            model.add(self.variable >= log - 1).only_enforce_if(~below)


def _scaled_log(number: int) -> int:
    return math.floor(_SCALE * math.log(number))
