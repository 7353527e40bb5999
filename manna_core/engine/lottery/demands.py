"""What a condition on expectations still asks of a lottery: linear rows, or a choice of cases.

A concave term gives the row of its piece at the present lottery (Kelley's cutting planes). Whatever
is not concave is split into cases, and only once the present lottery breaks it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from manna_core.formulas.expressions import COMPARISONS, Condition, Term, as_term, total
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, ratio
from manna_core.runtime.clock import check_time
from manna_core.solvers.readers.linear_form import against_zero, linear, without_negation

LEVEL = Term("level", (), None)
"""The variable to maximise. An objective is the condition that it reaches this."""
MEAN = Term("mean", (), None)
"""The mean of a metric over the outcomes."""

_FLAT = ("held", "mean", "level")


class Row(NamedTuple):
    """In whole numbers: gains of the pairs + constant + mean × the metric ≥ level × `LEVEL`.

    The left side is an expectation, and pairs are flat positions in the matrix.
    """

    pairs: Array
    gains: Array
    constant: int
    mean: int = 0
    level: int = 0
    is_strict: bool = False

    def at(self, allocation: Allocation, measured: Exact) -> Exact:
        held: int = self.gains[allocation.holds.flat[self.pairs]].sum()
        return held + self.constant + self.mean * measured


class Cases(NamedTuple):
    """One of these must hold."""

    conditions: list[Condition]


class Reader:
    """Terms and conditions at one lottery."""

    def __init__(self, lottery: Lottery, mean: Exact, level: Exact) -> None:
        self._lottery, self._values = lottery, {MEAN: mean, LEVEL: level}
        self._possible = list(map(np.flatnonzero, lottery.counts))

    def value(self, term: Term) -> Exact:
        if term.known is not None:
            return term.known
        if term not in self._values:
            self._values[term] = self._computed(term)
        return self._values[term]

    def holds(self, condition: Condition) -> bool:
        if condition.known is not None:
            return condition.known
        if condition.op in COMPARISONS:
            return bool(COMPARISONS[condition.op](*map(self.value, condition.args)))
        parts = map(self.holds, condition.args)
        return all(parts) if condition.op == "all" else any(parts) != (condition.op == "not")

    def demands(self, condition: Condition, wanted: bool = True) -> Iterator[Row | Cases]:
        """Each of these follows from the condition, and rules this lottery out."""
        condition, wanted = without_negation(condition, wanted)
        if condition.known is None and condition.op == ("all" if wanted else "any"):
            check_time()
            for part in condition.args:
                yield from self.demands(part, wanted)
        elif self.holds(condition) == wanted:
            return
        elif condition.known is not None:
            yield Cases([])
        elif condition.op not in COMPARISONS:
            yield Cases([part if wanted else ~part for part in condition.args])
        else:
            term, op = against_zero(condition, wanted)
            if op == "!=":
                yield Cases([term > 0, term < 0])
            else:
                yield self._at_least_zero(-term if self.value(term) > 0 else term, op)

    def _at_least_zero(self, term: Term, op: str) -> Row | Cases:
        def compare(side: Term) -> Condition:
            return side > 0 if op == ">" else side >= 0

        constant, weights = linear(term)
        for atom, weight in weights.items():
            if atom.op in _FLAT:
                continue
            rest = total([constant, *(x * w for x, w in weights.items() if x is not atom)])
            if atom.op == "choice":
                test, then, otherwise = atom.args
                options = [(test, then), (~test, otherwise)]
                return Cases([when & compare(rest + weight * x) for when, x in options])
            if atom.op not in ("max", "min"):
                raise InputError(
                    "A lottery is found by linear programming, but this asks for a product of "
                    "expectations. Such a formula can be checked, and not searched for."
                )
            if (atom.op == "max") == (weight > 0):
                return Cases([compare(rest + weight * part) for part in atom.args])
            piece = next(part for part in atom.args if self.value(part) == self.value(atom))
            return self._at_least_zero(rest + weight * piece, op)
        return row_of(constant, weights, self._lottery.instance.n_items, is_strict=op == ">")

    def _computed(self, term: Term) -> Exact:
        if term.op == "held":
            owner, weights, denominator = term.args
            items = self._possible[owner]
            amount = int(weights[items] @ self._lottery.counts[owner, items])
            return ratio(amount, denominator * self._lottery.denominator)
        if term.op == "named":
            return self.value(term.args[2])
        if term.op == "choice":
            return self.value(term.args[1 if self.holds(term.args[0]) else 2])
        combine: dict[str, Callable[[Iterator[Exact]], Exact]]
        combine = {"sum": sum, "product": math.prod, "max": max, "min": min}
        return combine[term.op](map(self.value, map(as_term, term.args)))


def plain_rows(condition: Condition, n_items: int, wanted: bool = True) -> Iterator[Row]:
    """Rows that a condition asks of any lottery: sums, and the pieces of one minimum."""
    condition, wanted = without_negation(condition, wanted)
    if condition.known is None and condition.op == ("all" if wanted else "any"):
        for part in condition.args:
            yield from plain_rows(part, n_items, wanted)
    elif condition.known is None and condition.op in COMPARISONS:
        term, op = against_zero(condition, wanted)
        constant, weights = linear(term)
        curved = [atom for atom in weights if atom.op not in _FLAT]
        if op in (">", ">=") and not curved:
            yield row_of(constant, weights, n_items, is_strict=op == ">")
        elif op in (">", ">=") and len(curved) == 1:
            weight = weights.pop(atom := curved[0])
            rest = total([constant, *(x * w for x, w in weights.items())])
            for piece in atom.args if atom.op == ("min" if weight > 0 else "max") else ():
                side = rest + weight * piece
                yield from plain_rows(side > 0 if op == ">" else side >= 0, n_items)


def row_of(
    constant: Exact, weights: dict[Term, Exact], n_items: int, *, is_strict: bool = False
) -> Row:
    """That a linear form is 0 or more."""
    others = [constant, weights.pop(MEAN, 0), -weights.pop(LEVEL, 0)]
    factors = {atom: ratio(weight, atom.args[2]) for atom, weight in weights.items()}
    scale = math.lcm(*(number.denominator for number in (*others, *factors.values())))
    by_owner: dict[int, Array] = {}
    for atom, factor in factors.items():
        owner, entries, _ = atom.args
        by_owner[owner] = by_owner.get(owner, 0) + entries.astype(object) * int(factor * scale)
    pairs = np.add.outer(np.array(list(by_owner), np.intp) * n_items, range(n_items)).ravel()
    gains = np.array(list(by_owner.values()), dtype=object).ravel()
    kept, (offset, mean, level) = np.flatnonzero(gains), (int(x * scale) for x in others)
    return Row(pairs[kept].astype(np.intp), gains[kept], offset, mean, level, is_strict)
