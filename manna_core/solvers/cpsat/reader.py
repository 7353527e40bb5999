"""Reading formulas into a CP-SAT model, with ownership as variables.

The model always admits every allocation that the formulas admit. Numbers too large for the solver
are rounded, with the error carried along and granted to each comparison; a comparison that cannot
be stated is left out. So `infeasible` is a proof, and a solution is only a proposal.
A literal only implies its condition, which is Feydy, Somogyi and Stuckey's half reification.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from manna_core.formulas.expressions import COMPARISONS, Condition, Term, conjunction, disjunction
from manna_core.model.allocation import Allocation
from manna_core.model.feasible import region_of
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, ratio
from manna_core.runtime.clock import check_time
from manna_core.solvers.cpsat.quotas import add_rows
from manna_core.solvers.cpsat.run import LARGEST_NUMBER, run
from manna_core.solvers.feasible_sets.relaxation import rows_of, with_cliques
from manna_core.solvers.readers.linear_form import against_zero, linear, without_negation
from manna_core.solvers.symmetry import Symmetry


class UnreadableError(Exception):
    """A product of variables is too large to state."""


class Quantity(NamedTuple):
    """A term's value is within `error` of `unit * expression`, which lies in `low..high`."""

    expression: Any
    unit: Exact
    low: int
    high: int
    error: Exact = 0

    @property
    def size(self) -> int:
        return max(-self.low, self.high)

    @property
    def slack(self) -> int:
        """The error in whole units."""
        return -(-self.error // self.unit)


class Outcome(NamedTuple):
    allocation: Allocation | None
    bound: int
    """On the model's objective, if there is an allocation."""
    is_final: bool
    """Whether it is optimal, or there is none."""


class CpSatReader:
    def __init__(self, instance: Instance, symmetry: Symmetry) -> None:
        self.model = model = cp_model.CpModel()
        agents = range(instance.n_agents)
        self.owns = [[model.new_bool_var("") for _ in range(instance.n_items)] for _ in agents]
        self._instance = instance
        every = [variable for row in self.owns for variable in row]
        holders, items = np.ones(instance.matrix.shape).nonzero()
        add_rows(model, rows_of(with_cliques(region_of(instance)), holders, items), every)
        for value, fixed in ((0, instance.forbidden), (1, instance.required)):
            for pair in np.flatnonzero(fixed).tolist():
                model.add(every[pair] == value)
        self._groups = symmetry.items
        self._counts = [[self._count(row, group) for group in self._groups] for row in self.owns]
        self._atoms: dict[Term, Quantity] = {}
        self._literals: dict[tuple[Condition, bool], Any] = {}
        self._held: dict[tuple[Any, ...], Quantity] = {}
        self._break_symmetry(symmetry)

    def require(self, condition: Condition, when: Sequence[Any] = (), wanted: bool = True) -> None:
        """Make the condition come out as `wanted` whenever the literals in `when` are true."""
        condition, wanted = without_negation(condition, wanted)
        if condition.known is not None:
            if condition.known != wanted:
                self.model.add_bool_or([~literal for literal in when])
        elif condition.op == "owns":
            self.model.add_bool_or([self.literal(condition, wanted), *(~x for x in when)])
        elif condition.op not in ("all", "any"):
            self._compare(*against_zero(condition, wanted), when)
        elif (condition.op == "all") == wanted:
            check_time()
            for part in condition.args:
                self.require(part, when, wanted)
        else:
            # One alternative that is no plain literal can be required directly, if the rest fail.
            parts = sorted(condition.args, key=lambda p: without_negation(p, True)[0].op != "owns")
            others = [~self.literal(part, wanted) for part in parts[:-1]]
            self.require(parts[-1], [*when, *others], wanted)

    def literal(self, condition: Condition, wanted: bool = True) -> Any:
        """A literal that can be true only if the condition comes out as `wanted`."""
        condition, wanted = without_negation(condition, wanted)
        if condition.op == "owns":
            agent, item = condition.args
            return self.owns[agent][item] if wanted else ~self.owns[agent][item]
        if (condition, wanted) not in self._literals:
            self._literals[condition, wanted] = literal = self.model.new_bool_var("")
            self.require(condition, [literal], wanted)
        return self._literals[condition, wanted]

    def switch(self, condition: Condition) -> Any:
        """A literal that follows the condition both ways."""
        literal = self.literal(condition)
        if without_negation(condition, True)[0].op != "owns":
            self.require(condition, [~literal], wanted=False)
        return literal

    def allocation(self, solver: Any) -> Allocation:
        holds = [list(map(solver.boolean_value, row)) for row in self.owns]
        return Allocation.from_holds(self._instance, holds)

    def run(self, settings: Mapping[str, Any], seed: int, seconds: float) -> Outcome:
        """Search for so many of the solver's deterministic seconds, with these parameters."""
        solver, status = run(self.model, settings, seed, seconds)
        is_final = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Outcome(None, 0, is_final)
        return Outcome(self.allocation(solver), round(solver.best_objective_bound), is_final)

    def maximize(self, term: Term) -> Quantity | None:
        """None if the term is too large to state."""
        try:
            self.model.maximize((quantity := self.quantity(term)).expression)
        except UnreadableError:
            return None
        return quantity

    def exclude(self, allocation: Allocation) -> None:
        """Some pair must go, or some item that has room must gain a holder."""
        changes = [~self.owns[agent][item] for agent, item in zip(*allocation.pairs, strict=True)]
        has_room = allocation.holds.sum(axis=0) < self._instance.limits[0].most
        changes += [self.owns[a][o] for a, o in np.argwhere(has_room & ~allocation.holds)]
        self.model.add_bool_or(changes)

    def quantity(self, term: Term, limit: int = LARGEST_NUMBER) -> Quantity:
        constant, weights = linear(term)
        parts = [(self._atom(atom), weight) for atom, weight in weights.items()]
        return self._combined(constant, parts, limit)

    def variable(self, quantity: Quantity) -> Quantity:
        variable = self.model.new_int_var(quantity.low, quantity.high, "")
        self.model.add(variable == quantity.expression)
        return quantity._replace(expression=variable)

    def _compare(self, term: Term, op: str, when: Sequence[Any]) -> None:
        check_time()
        if op == "!=":
            self.require((term > 0) | (term < 0), when)
            return
        if op == "==":
            op = ">="
            self._compare(-term, op, when)
        constant, weights = linear(term)
        if len(weights) == 1 and self._compare_lone(
            *next(iter(weights.items())), constant, op, when
        ):
            return
        try:
            parts = [(self._atom(atom), weight) for atom, weight in weights.items()]
        except UnreadableError:
            return
        self._at_least(self._combined(0, parts, LARGEST_NUMBER), constant, op, when)

    def _compare_lone(
        self, atom: Term, weight: Exact, constant: Exact, op: str, when: Sequence[Any]
    ) -> bool:
        """State a comparison of one atom so that rounding cannot blur its commonest ties."""
        if atom.op in ("max", "min"):
            each = (COMPARISONS[op](weight * part + constant, 0) for part in atom.args)
            one_suffices = (atom.op == "max") == (weight > 0)
            self.require((disjunction if one_suffices else conjunction)(each), when)
            return True
        if atom.op != "held" or not self._atom(atom).error:
            return False
        # Each weight rounded up leaves an empty bundle at exactly 0.
        agent, weights, denominator = atom.args
        amounts = [ratio(weight * entry, denominator) for entry in weights.tolist()]
        unit = ratio(sum(map(_size, amounts)), LARGEST_NUMBER)
        steps = [-(-amount // unit) for amount in amounts]
        total = cp_model.LinearExpr.weighted_sum(self.owns[agent], steps)
        low, high = sum(min(step, 0) for step in steps), sum(max(step, 0) for step in steps)
        self._at_least(Quantity(total, unit, low, high), constant, op, when)
        return True

    def _at_least(self, rest: Quantity, constant: Exact, op: str, when: Sequence[Any]) -> None:
        needed = -constant - rest.error
        least = needed // rest.unit + 1 if op == ">" else -(-needed // rest.unit)
        if least > rest.high:
            self.model.add_bool_or([~literal for literal in when])
        elif least > rest.low:
            self.model.add(rest.expression >= least).only_enforce_if(list(when))

    def _combined(
        self, constant: Exact, parts: Sequence[tuple[Quantity, Exact]], limit: int
    ) -> Quantity:
        """A weighted sum with whole coefficients: exact if that stays within the limit."""
        factors = [part.unit * weight for part, weight in parts]
        sizes = [part.size for part, _ in parts]
        error: Exact = sum(part.error * _size(weight) for part, weight in parts if part.error)
        reach: Exact = _size(constant)
        reach += sum(
            _size(factor) * max(1, size) for factor, size in zip(factors, sizes, strict=True)
        )
        unit = _common_unit([constant, *factors])
        if reach > limit * unit:
            # Whole coefficients need room, so coarsen the parts first.
            coarse = [(self._coarsened(part, math.isqrt(limit) * 16), w) for part, w in parts]
            if any(new is not old for (new, _), (old, _) in zip(coarse, parts, strict=True)):
                return self._combined(constant, coarse, limit)
            unit = ratio(reach, limit)
        offset = low = high = constant // unit
        error += constant - offset * unit
        coefficients = []
        for (part, _), factor in zip(parts, factors, strict=True):
            coefficient, residue = factor // unit, factor % unit
            coefficients.append(coefficient)
            ends = (coefficient * part.low, coefficient * part.high)
            low, high, error = low + min(ends), high + max(ends), error + residue * part.size
        expressions = [part.expression for part, _ in parts]
        expression = cp_model.LinearExpr.weighted_sum(expressions, coefficients) + offset
        return Quantity(expression, unit, low, high, error)

    def _coarsened(self, quantity: Quantity, limit: int) -> Quantity:
        if quantity.size <= limit:
            return quantity
        divisor = 2 * quantity.size // limit + 1
        low, high = quantity.low // divisor, quantity.high // divisor
        variable = self.model.new_int_var(low, high, "")
        self.model.add_linear_constraint(quantity.expression - divisor * variable, 0, divisor - 1)
        unit = quantity.unit * divisor
        return Quantity(variable, unit, low, high, quantity.error + unit)

    def _atom(self, atom: Term) -> Quantity:
        if atom not in self._atoms:
            build = {"held": self._bundle_weight, "product": self._product, "choice": self._choice}
            self._atoms[atom] = build.get(atom.op, self._extreme)(atom)
        return self._atoms[atom]

    def _bundle_weight(self, atom: Term) -> Quantity:
        agent, weights, denominator = atom.args
        weights = weights.tolist()
        key = (agent, denominator, *weights)
        if key not in self._held:
            check_time()
            parts = []
            for group, count in zip(self._groups, self._counts[agent], strict=True):
                if all(weights[item] == weights[group[0]] for item in group):
                    parts.append((Quantity(count, 1, 0, len(group)), weights[group[0]]))
                else:
                    parts += [(Quantity(self.owns[agent][o], 1, 0, 1), weights[o]) for o in group]
            total = self.variable(
                self._combined(0, [part for part in parts if part[1]], LARGEST_NUMBER)
            )
            self._held[key] = total._replace(
                unit=ratio(total.unit, denominator), error=ratio(total.error, denominator)
            )
        return self._held[key]

    def _product(self, atom: Term) -> Quantity:
        left, right = (self.quantity(term) for term in atom.args)
        if left.error or right.error or left.size * right.size > LARGEST_NUMBER:
            raise UnreadableError
        ends = [x * y for x in (left.low, left.high) for y in (right.low, right.high)]
        product = self.model.new_int_var(min(ends), max(ends), "")
        factors = [self.variable(factor).expression for factor in (left, right)]
        self.model.add_multiplication_equality(product, factors)
        return Quantity(product, left.unit * right.unit, min(ends), max(ends))

    def _choice(self, atom: Term) -> Quantity:
        condition, then, otherwise = atom.args
        switch = self.switch(condition)
        if then.known is not None and otherwise.known is not None:
            step = [(Quantity(switch, 1, 0, 1), then.known - otherwise.known)]
            return self._combined(otherwise.known, step, LARGEST_NUMBER)
        ways, result = self._aligned([then, otherwise], min, max)
        self.model.add(result.expression == ways[0]).only_enforce_if(switch)
        self.model.add(result.expression == ways[1]).only_enforce_if(~switch)
        return result

    def _extreme(self, atom: Term) -> Quantity:
        pick = max if atom.op == "max" else min
        ways, result = self._aligned(atom.args, pick, pick)
        equate = self.model.add_max_equality if atom.op == "max" else self.model.add_min_equality
        equate(result.expression, ways)
        return result

    def _aligned(
        self, terms: Sequence[Term], lowest: Any, highest: Any
    ) -> tuple[list[Any], Quantity]:
        """The terms as expressions in one unit, and a new variable to be one of them."""
        parts = [self.quantity(term) for term in terms]
        unit = _common_unit([part.unit for part in parts])
        reach = max(part.unit * max(1, part.size) for part in parts)
        if reach > 2 * LARGEST_NUMBER * unit:
            parts = [self._coarsened(part, math.isqrt(LARGEST_NUMBER)) for part in parts]
            unit = ratio(reach, LARGEST_NUMBER)
        scaled = [(part, part.unit // unit, part.unit % unit) for part in parts]
        low = lowest(part.low * factor for part, factor, _ in scaled)
        high = highest(part.high * factor for part, factor, _ in scaled)
        error = max(part.error + residue * part.size for part, _, residue in scaled)
        result = Quantity(self.model.new_int_var(low, high, ""), unit, low, high, error)
        return [part.expression * factor for part, factor, _ in scaled], result

    def _count(self, owns: Sequence[Any], group: Sequence[int]) -> Any:
        if len(group) == 1:
            return owns[group[0]]
        total = cp_model.LinearExpr.sum([owns[item] for item in group])
        return self.variable(Quantity(total, 1, 0, len(group))).expression

    def _break_symmetry(self, symmetry: Symmetry) -> None:
        for position, group in enumerate(self._groups):
            if len(group) > 1:
                self.model.add(sum(counts[position] for counts in self._counts) == len(group))
            for first, second in pairwise(group):
                check_time()
                earlier = 0
                for row in self.owns[:-1]:
                    earlier = earlier + row[first] - row[second]
                    self.model.add(earlier >= 0)
        # Dictionary order on as many groups as fit in one number, far below `LARGEST_NUMBER`.
        places: list[int] = []
        span = 1
        for group in self._groups:
            if (span := span * (len(group) + 1)) > 2**20:
                break
            places = [place * (len(group) + 1) for place in places] + [1]
        for first, second in symmetry.neighbours if places else ():
            counts = zip(places, self._counts[first], self._counts[second], strict=False)
            self.model.add(sum(place * (mine - theirs) for place, mine, theirs in counts) >= 0)


def _size(number: Exact) -> Exact:
    return -number if number < 0 else number


def _common_unit(numbers: Sequence[Exact]) -> Exact:
    """The largest number of which all of these are whole multiples."""
    above = math.gcd(*(number.numerator for number in numbers))
    below = math.lcm(*(number.denominator for number in numbers))
    return ratio(above, below) or 1
