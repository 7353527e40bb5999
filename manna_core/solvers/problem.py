"""The question that a solver is given, and what is known about it so far."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from manna_core.formulas.expressions import TRUE, Condition
from manna_core.formulas.view import View, view_of
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.batch import Batch
from manna_core.model.errors import InputError, PluginError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.runtime.effort import spend
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.declarations.evidence import Evidence
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.feasible_sets.interface import FeasibleSet
from manna_core.solvers.objective import Objective
from manna_core.solvers.or_tools import has_ortools
from manna_core.solvers.readers.evaluator import trusted
from manna_core.solvers.readers.linear_form import against_zero, linear
from manna_core.solvers.readings import Filter, Readings, needs_its_check
from manna_core.solvers.symmetry import Symmetry

_SECONDS_A_VARIABLE = 4e-5  # of a model for CP-SAT, with its part of the rows


class Problem:
    """Find a member of `feasible` that meets the `axioms`, with the highest score if there is one.

    A solver only reads it. It changes between two steps of a search, as the solvers find things.
    """

    instance: Instance
    view: View
    """For conditions on an allocation that is not yet known."""
    feasible: FeasibleSet
    axioms: list[Axiom]
    objective: Objective | None
    seed: int
    start: Allocation | None
    """What the caller wants tried first."""
    best: Allocation | None
    score: Exact | None
    """Of `best`, if the objective has scores."""
    upper_bound: Exact | None
    """A score that no allocation exceeds."""
    cuts: list[Condition]
    """What failed checks have taught: every answer meets these too. The list only grows."""
    turn: float
    """The seconds of work that the running solver has been given."""

    def __init__(
        self,
        instance: Instance,
        axioms: Sequence[Axiom],
        metric: Metric | None = None,
        direction: int = 1,
        *,
        seed: int = 0,
        start: Allocation | None = None,
    ) -> None:
        self.instance, self.seed, self.start, self.turn = instance, seed, start, math.inf
        self.view, self.feasible = view_of(instance), feasible_set(instance)
        self.axioms = sorted((trusted(axiom, instance) for axiom in axioms), key=needs_its_check)
        metric = metric and trusted(metric, instance)
        self.objective = Objective(metric, direction, instance, self.view) if metric else None
        self._evidence, self._trusts_symmetry = Evidence(), True
        self._forget()

    def _forget(self) -> None:
        self.best, self.score, self.upper_bound, self.cuts = None, None, None, []
        self._readings = Readings(self.instance, self.view, self.axioms)

    @property
    def symmetry(self) -> Symmetry:
        """The identical agents and items whose order a solver need not vary."""
        entries = [*self.axioms, *([self.objective.metric] if self.objective else [])]
        symmetric = self._trusts_symmetry and all(entry.symmetric for entry in entries)
        return self.feasible.symmetry if symmetric else Symmetry.none(self.instance)

    @property
    def unfiltered(self) -> list[Axiom]:
        """The axioms that `violations` does not settle, so that each allocation needs a check."""
        return self._readings.unfiltered

    def violations(self, batch: Batch, *conditions: Condition) -> Array:
        """By allocation, how far it is from the axioms and these conditions. An answer has 0."""
        sizes = np.zeros(len(batch))
        for each in self._filters(*conditions):
            spend(each.seconds(len(batch)))
            sizes += each.sizes(batch)
        self._evidence.note_near_miss(batch, sizes)
        return sizes

    def seconds_for_violations(self, count: int, *conditions: Condition) -> float:
        return sum(each.seconds(count) for each in self._filters(*conditions))

    def _filters(self, *conditions: Condition) -> list[Filter]:
        defined = self.objective.defined if self.objective else TRUE
        return self._readings.filters([defined, *conditions], self.cuts)

    def candidates(self) -> Iterator[Allocation]:
        """What the axioms propose."""
        for axiom in (axiom for axiom in self.axioms if axiom.candidates):
            proposals = call_plugin(axiom.label, lambda x: iter(x.candidates(self.instance)), axiom)
            while (proposal := call_plugin(axiom.label, next, proposals, None)) is not None:
                yield proposed(self.instance, proposal, axiom.label)

    def least_utilities(self) -> dict[int, int]:
        """By agent, on the scale of the matrix: what formulas that are read anyway give her."""
        waiting = [self._readings.of(x).condition for x in self.axioms if not x.violations]
        owners: dict[Any, int] = {}
        floors: dict[int, int] = {}
        for condition in waiting:
            if condition.known is None and condition.op == "all":
                waiting += condition.args
            elif condition.known is None and condition.op in (">=", ">", "<=", "<"):
                utilities = (linear(self.view.value(a, a)) for a in self.view.agents)
                owners = owners or {x: a for a, own in enumerate(utilities) for x in own.weights}
                term, op = against_zero(condition, True)
                constant, weights = linear(term)
                for atom, weight in weights.items():
                    if len(weights) == 1 and weight > 0 and atom in owners:
                        bar = -Fraction(constant) / weight * self.instance.denominator
                        floor = math.floor(bar) + 1 if op == ">" else math.ceil(bar)
                        floors[owners[atom]] = max(floor, floors.get(owners[atom], floor))
        return floors

    @property
    def has_cp_sat(self) -> bool:
        """Whether OR-Tools loads. Asking loads it, which takes some tenths of a second."""
        return has_ortools("sat.python.cp_model")

    @property
    def has_conditions(self) -> bool:
        """Whether a model would have a requirement to state, as far as is known."""
        return bool(self.cuts) or any(map(self._readings.may_read, self.axioms))

    @property
    def seconds_to_model(self) -> float:
        variables = _SECONDS_A_VARIABLE * int(self.instance.matrix.size)
        return variables + sum(map(self._readings.seconds_to_read, self.axioms))

    def cp_sat_model(self) -> Any:
        """The feasible set and the axioms, as far as CP-SAT can read them. No answer is lost."""
        from manna_core.solvers.cpsat.reader import CpSatReader

        spend(self.seconds_to_model)
        reader = CpSatReader(self.instance, self.symmetry)
        for axiom in self.axioms:
            # A formula nested too deeply is left out, and a model that admits too much is sound.
            with suppress(RecursionError):
                reader.require(self._readings.of(axiom, thorough=True).condition)
        reader.require(self.objective.defined if self.objective else TRUE)
        return reader


def proposed(instance: Instance, proposal: Any, label: str) -> Allocation:
    """What a plugin put forward as an allocation, checked."""
    try:
        return as_allocation(instance, proposal)
    except InputError as error:
        raise PluginError(f"{label} proposed an invalid allocation. {error}") from None
