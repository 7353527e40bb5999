"""Reading a formula on a whole batch of allocations at once, in exact integers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from manna_core.formulas.expressions import Condition, Term
from manna_core.model.batch import Batch
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array, magnitude
from manna_core.runtime.clock import check_time
from manna_core.solvers.readers.linear_form import against_zero, linear, without_negation

_SAFE = 2**62  # two such numbers still add up within an int64
_LARGEST_SIZE = 10**9  # times the largest utility: a cap, so that a float can hold any violation
_SMALLEST_SIZE = 1e-9  # added, so that no violation is rounded to 0
_MOST_KEPT_CELLS = 2**23
"""Of the arrays that one run keeps, so that they take at most 64 MB."""
_LEAST_SLICE = 32
"""Allocations. An array of fewer is mostly overhead."""


class _Run:
    """One batch, and what has been computed on it."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.memo: dict[object, Array] = {}

    def holdings(self, agent: int) -> Array:
        if agent not in self.memo:
            self.memo[agent] = self.batch.holds[:, agent].astype(np.int64)
        return self.memo[agent]


class _Number(NamedTuple):
    """A term's values times `denominator`, none of them beyond `bound` in size."""

    compute: Callable[[_Run], Array]
    denominator: int
    bound: int


class ArrayReader:
    """Compiles terms and conditions once, to run on many batches."""

    def __init__(self, instance: Instance, kept_cells: int = _MOST_KEPT_CELLS) -> None:
        self._instance, self._kept_cells = instance, kept_cells
        self._largest = max(1, magnitude(instance.stored_rows))
        self._atoms: dict[Term, _Number] = {}
        self.n_steps = 0
        """How many array operations have been compiled, as a measure of their cost."""

    def values(self, term: Term) -> tuple[Callable[[Batch], Array], int]:
        """A function that gives the term's values times a denominator, and that denominator."""
        number = self._number(term)
        return partial(self._in_slices, number.compute), number.denominator

    def violations(self, condition: Condition) -> Callable[[Batch], Array]:
        """A function that gives exactly 0 where the condition holds, else a size of the failure."""
        return partial(self._in_slices, self._violation(condition, True))

    def _in_slices(self, compute: Callable[[_Run], Array], batch: Batch) -> Array:
        """A run keeps an array for each atom, so a large formula gets few allocations at once."""
        step = max(_LEAST_SLICE, self._kept_cells // max(1, len(self._atoms)))
        if len(batch) <= step:
            return compute(_Run(batch))
        starts = range(0, len(batch), step)
        return np.concatenate([compute(_Run(batch[start : start + step])) for start in starts])

    def _violation(self, condition: Condition, wanted: bool) -> Callable[[_Run], Array]:
        condition, wanted = without_negation(condition, wanted)
        self.n_steps += 1
        if condition.known is not None:
            size = float(condition.known != wanted)
            return lambda run: np.full(len(run.batch), size)
        if condition.op == "owns":
            agent, item = condition.args
            return lambda run: (run.batch.holds[:, agent, item] != wanted) * 1.0
        if condition.op in ("all", "any"):
            parts = [self._violation(part, wanted) for part in condition.args]
            combine = np.add if (condition.op == "all") == wanted else np.minimum
            return lambda run: reduce(combine, (part(run) for part in parts))
        term, op = against_zero(condition, wanted)
        number = self._number(term)
        scale = max(1, self._largest * number.denominator // self._instance.denominator)
        self.n_steps += 4

        def compare(run: _Run) -> Array:
            check_time()
            values = number.compute(run)
            if op == "!=":
                return (values == 0) * 1.0  # type: ignore[no-any-return]
            misses = np.abs(values) if op == "==" else np.maximum(int(op == ">") - values, 0)
            return as_sizes(misses, scale)

        return compare

    def _number(self, term: Term) -> _Number:
        check_time()
        constant, weights = linear(term)
        atoms = [(self._atom(atom), weight) for atom, weight in weights.items()]
        denominators = [atom.denominator * weight.denominator for atom, weight in atoms]
        denominator = math.lcm(constant.denominator, *denominators)
        start = int(constant * denominator)
        parts = [(atom, weight * denominator // atom.denominator) for atom, weight in atoms]
        bound = abs(start) + sum(abs(factor) * max(1, atom.bound) for atom, factor in parts)
        kind = _kind(bound)
        self.n_steps += 1 + 2 * len(parts)

        def compute(run: _Run) -> Array:
            total = np.full(len(run.batch), start, dtype=kind)
            for atom, factor in parts:
                total += atom.compute(run).astype(kind, copy=False) * factor
            return total

        return _Number(compute, denominator, bound)

    def _atom(self, atom: Term) -> _Number:
        if atom not in self._atoms:
            compute, denominator, bound = self._new_atom(atom)
            key = object()

            def remembered(run: _Run) -> Array:
                if key not in run.memo:
                    run.memo[key] = compute(run)
                return run.memo[key]

            self._atoms[atom] = _Number(remembered, denominator, bound)
        return self._atoms[atom]

    def _new_atom(self, atom: Term) -> _Number:
        if atom.op == "held":
            agent, weights, denominator = atom.args
            self.n_steps += len(weights) // 2
            bound = int(np.abs(weights).sum())
            return _Number(lambda run: run.holdings(agent) @ weights, denominator, bound)
        if atom.op == "product":
            left, right = map(self._number, atom.args)
            bound = max(1, left.bound) * max(1, right.bound)
            return _Number(
                lambda run: left.compute(run).astype(_kind(bound)) * right.compute(run),
                left.denominator * right.denominator,
                bound,
            )
        if atom.op == "choice":
            fails = self._violation(atom.args[0], True)
            return self._aligned(atom.args[1:], lambda run, ways: np.where(fails(run) == 0, *ways))
        pick = np.maximum if atom.op == "max" else np.minimum
        return self._aligned(atom.args, lambda _, ways: reduce(pick, ways))

    def _aligned(
        self, terms: Sequence[Term], select: Callable[[_Run, list[Array]], Array]
    ) -> _Number:
        """One of several terms, brought over one denominator."""
        numbers = list(map(self._number, terms))
        denominator = math.lcm(*(number.denominator for number in numbers))
        parts = [(number, denominator // number.denominator) for number in numbers]
        bound = max(max(1, number.bound) * factor for number, factor in parts)
        kind = _kind(bound)

        def compute(run: _Run) -> Array:
            return select(run, [number.compute(run).astype(kind) * k for number, k in parts])

        return _Number(compute, denominator, bound)


def as_sizes(misses: Array, scale: int) -> Array:
    """Amounts of 0 or more as floats relative to `scale`, such that only 0 becomes 0."""
    if misses.dtype == object or scale >= _SAFE:
        failing = misses > 0
        sizes = (np.minimum(misses.astype(object), scale * _LARGEST_SIZE) / scale).astype(float)
        return np.where(failing, sizes + _SMALLEST_SIZE, 0.0)
    return misses / scale


def as_floats(rows: Array) -> Array:
    """Integers of any size, scaled to between -1 and 1, to steer by."""
    scaled: Array = (rows / max(1, magnitude(rows))).astype(float)
    return scaled


def _kind(bound: int) -> Any:
    return np.int64 if bound < _SAFE else object
