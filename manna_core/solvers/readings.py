"""What the solvers have read of a problem's axioms: conditions, and filters on whole batches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from manna_core.formulas.expressions import TRUE, Condition
from manna_core.formulas.view import View
from manna_core.kinds.axiom import Axiom
from manna_core.model.batch import Batch
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array, magnitude
from manna_core.runtime.effort import spend
from manna_core.solvers.declarations.claims import violations_of
from manna_core.solvers.readers.arrays import ArrayReader, as_sizes
from manna_core.solvers.readers.grounding import Reading, node_limit, read_axiom

_MOST_CUTS = 100  # that filter: older ones are about far parts of the search, and cost as much
_SECONDS_A_CLAUSE = 2e-5  # to build in Python
_SLOWDOWN = 20  # of arrays of Python's integers, against int64


class Filter(NamedTuple):
    """A vectorised test: 0 for each allocation that passes, else a size. With its cost."""

    sizes: Callable[[Batch], Array]
    seconds_a_call: float
    seconds_each: float

    def seconds(self, count: int) -> float:
        return self.seconds_a_call + count * self.seconds_each


class Readings:
    def __init__(self, instance: Instance, view: View, axioms: Sequence[Axiom]) -> None:
        self._instance, self._view, self._axioms = instance, view, axioms
        self._slowdown = _SLOWDOWN if instance.matrix.dtype == object else 1
        self._readings: dict[Axiom, Reading] = {}
        self._own: dict[Axiom, tuple[Filter | None, bool]] = {}
        """For each axiom its filter, if it has one, and whether that settles it."""
        self._latest: dict[Condition, Filter] = {}

    @cached_property
    def arrays(self) -> ArrayReader:
        return ArrayReader(self._instance)

    def of(self, axiom: Axiom, *, thorough: bool = False) -> Reading:
        """A `thorough` reading has room for a larger formula."""
        known = self._readings.get(axiom)
        limit = node_limit(axiom, self._instance, thorough=thorough)
        if known is None or (not known.is_exact and known.limit < limit):
            spend(self.seconds_to_read(axiom))
            self._readings[axiom] = read_axiom(axiom, self._instance, self._view, limit)
        return self._readings[axiom]

    def has_read(self, axiom: Axiom) -> bool:
        return axiom in self._readings and self._readings[axiom].is_exact

    def may_read(self, axiom: Axiom) -> bool:
        """Whether a thorough reading would give a condition, as far as is known."""
        known = self._readings.get(axiom)
        limit = node_limit(axiom, self._instance, thorough=True)
        may_fit = known is None or known.is_exact or known.limit < limit
        return bool(axiom.relaxation or (axiom.formula and may_fit))

    def seconds_to_read(self, axiom: Axiom) -> float:
        """A guess from the usual shapes: a clause a cell, or one for each other agent too."""
        seconds = _SECONDS_A_CLAUSE * int(self._instance.matrix.size)
        if axiom.formula is None or axiom.relaxation or not axiom.violations:
            return seconds * bool(axiom.formula or axiom.relaxation)
        return seconds * self._instance.n_agents

    @property
    def unfiltered(self) -> list[Axiom]:
        """The axioms that filters do not settle, as far as is known."""
        if not self._own:
            return list(filter(needs_its_check, self._axioms))
        return [axiom for axiom in self._axioms if not self._own[axiom][1]]

    def filters(self, conditions: Sequence[Condition], cuts: Sequence[Condition]) -> list[Filter]:
        """Those of the axioms, then of the conditions, and last of the latest cuts."""
        self._own = self._own or {axiom: self._own_filter(axiom) for axiom in self._axioms}
        wanted = (each for each in (*conditions, *cuts[-_MOST_CUTS:]) if each.known is not True)
        self._latest = {each: self._latest.get(each) or self._filter(each) for each in wanted}
        return [*(each for each, _ in self._own.values() if each), *self._latest.values()]

    def _own_filter(self, axiom: Axiom) -> tuple[Filter | None, bool]:
        if axiom.violations:
            largest = max(1, magnitude(self._instance.stored_rows))
            each = (1e-7 + 8e-9 * self._instance.matrix.size) * self._slowdown
            return Filter(partial(_reported_sizes, axiom, largest), 1e-4, each), True
        condition, is_exact, _ = self.of(axiom)
        try:
            return None if condition is TRUE else self._filter(condition), is_exact
        except RecursionError:
            return None, False

    def _filter(self, condition: Condition) -> Filter:
        before = self.arrays.n_steps
        sizes = self.arrays.violations(condition)
        steps = self.arrays.n_steps - before
        return Filter(sizes, 1e-6 * steps, 1e-9 * steps * self._slowdown)


def needs_its_check(axiom: Axiom) -> bool:
    return not axiom.violations and (axiom.formula is None or axiom.relaxation is not None)


def _reported_sizes(axiom: Axiom, largest: int, batch: Batch) -> Array:
    sizes = violations_of(axiom, batch)
    return as_sizes(sizes, largest if sizes.dtype == object else min(largest, 2**60))
