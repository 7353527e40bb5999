"""A metric and a direction, as a score to raise."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from manna_core.formulas.expressions import TRUE, Condition, Term, as_term
from manna_core.formulas.view import View
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.errors import PluginError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.model.roots import Value
from manna_core.solvers.readers.evaluator import value_of
from manna_core.solvers.readers.grounding import grounded, most_nodes
from manna_core.solvers.readers.normal_form import NormalForm

_MOST_COMPARED_CELLS = 2_000
"""Of an instance. Beyond, samples test a hint more cheaply than its formula does."""


class Objective:
    """The *score* is what the metric's hint or formula gives, times `direction` (1 or -1).

    A metric with neither, or only a formula too large to read, has no score. It can only be
    compared by its values.
    """

    def __init__(self, metric: Metric, direction: int, instance: Instance, view: View) -> None:
        self.metric, self.direction, self.hint = metric, direction, metric.hint
        self._instance, self._view = instance, view
        self.combine = metric.hint.combine if metric.hint else None
        self.is_linear = bool(self.hint and self.hint.floor is None and not self.hint.by_item)
        """Whether the operands are the agents' sums of entries, which the bounds rely on."""
        self._sign = -1 if metric.hint and metric.hint.negated else 1

    @cached_property
    def operands(self) -> list[Term]:
        """What a hint combines: the utilities, negated if it says so."""
        assert self.hint is not None
        return self.hint.operands(self._view)

    @cached_property
    def operand_rows(self) -> Array:
        """The matrix whose bundle sums are the `operands`."""
        return np.broadcast_to(self.stored_rows, self._instance.matrix.shape)

    @cached_property
    def stored_rows(self) -> Array:
        """`operand_rows`, or the one row that all agents share."""
        return self._instance.stored_rows if self._sign > 0 else -self._instance.stored_rows

    @cached_property
    def step(self) -> int:
        """What all sums of `operand_rows` are multiples of."""
        return int(np.gcd.reduce(self.stored_rows, axis=None, initial=0)) or 1

    @property
    def has_score(self) -> bool:
        return self.hint is not None or self._formula is not None

    @property
    def is_always_defined(self) -> bool:
        return not self.hint.nonnegative if self.hint else self.metric.formula is not None

    @cached_property
    def _formula(self) -> Term | None:
        """None also if it is too large to read."""
        formula, limit = self.metric.formula, most_nodes(self._instance)
        return formula and grounded(self.metric, formula, as_term, self._view, limit)

    @cached_property
    def term(self) -> Term:
        term = self._formula if self.hint is None else self.hint.term(self._view)
        assert term is not None
        return self.direction * term

    @cached_property
    def formula_is_hint(self) -> bool:
        """Whether the metric's formula is plainly the very term that its hint names."""
        hint, form = self.hint, NormalForm()
        if hint is None or hint.nonnegative:
            return False
        if self.metric.formula == hint.term or self._instance.matrix.size > _MOST_COMPARED_CELLS:
            return self.metric.formula == hint.term
        stated = self._formula
        return stated is not None and form.number(stated) == form.number(hint.term(self._view))

    @cached_property
    def defined(self) -> Condition:
        return TRUE if self.hint is None else self.hint.defined(self._view)

    def above(self, score: Exact) -> Condition:
        if self.combine == "min" and self.direction > 0:
            return self._view.all(operand > score for operand in self.operands)
        return self.term > score

    def operands_of(self, allocation: Allocation) -> list[Exact]:
        assert self.hint is not None
        return [self.hint.of([amount]) for amount in self.hint.amounts(allocation)]

    def score_of(self, allocation: Allocation, value: Any) -> Exact:
        if self.hint is None:
            score: Exact = self.direction * value
            return score
        return self.direction * self.hint.of(self.hint.amounts(allocation))

    def is_better(self, value: Value, than: Value) -> bool:
        return bool(value > than if self.direction > 0 else value < than)

    def value_for(self, score: Exact) -> Value | None:
        """The metric's value at a score, read off a made-up allocation that has that score."""
        combined = self.direction * score
        if self.hint is None or self.metric.formula == self.hint.term:
            return combined
        if not (self.hint.utilities_only and self.is_linear):
            return None
        n_agents = self._instance.n_agents
        filler = {"sum": 0, "min": combined, "product": 1}[self.hint.combine]
        rows = np.zeros((n_agents, n_agents), dtype=object)
        np.fill_diagonal(rows, [self._sign * x for x in [combined, *[filler] * (n_agents - 1)]])
        stand_in = Allocation.from_owners(Instance(rows), np.arange(n_agents))
        try:
            return value_of(self.metric, stand_in)
        except PluginError:
            return None
