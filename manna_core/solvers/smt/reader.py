"""Formulas as SMT-LIB text, with utilities as real variables and ownership known.

Every comparison is brought to one normal form, `sum >= 0` or its negation, and equal parts get one
name (Tseitin). So the solver sees that many allocations turn on the same few comparisons.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias

from manna_core.formulas.expressions import Condition, Term
from manna_core.model.errors import FormulaError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.runtime.clock import check_time

Literal: TypeAlias = int
"""The number of a condition. Its negative is the condition's negation."""
Sum: TypeAlias = dict[int, Exact]
"""A coefficient other than 0 for each number of a term."""
Place: TypeAlias = tuple[int, int]
"""An agent and an item."""
_Pairs: TypeAlias = tuple[tuple[int, Exact], ...]

TRUE: Literal = 1
_ONE = 0
"""The number of the term that is 1."""


class Reader:
    """Reads conditions, and writes the SMT-LIB commands that assert them.

    With a `fixed` instance, its numbers stand in for the variables.
    """

    def __init__(self, fixed: Instance | None = None) -> None:
        self.is_linear = True
        self._fixed = fixed
        self._variables: dict[Place, int] = {}
        self._renaming: Mapping[Place, Place] = {}
        self._term_names = ["1"]
        self._term_numbers: dict[str, int] = {}
        self._parts: dict[Literal, tuple[str, Any]] = {TRUE: ("and", ())}
        self._literals: dict[tuple[str, Any], Literal] = {}
        self._written = {TRUE}
        self._facts: set[Literal] = set()
        self._signs = {_ONE: {1}}
        self._seen: dict[int, Any] = {}
        self._shares: dict[frozenset[frozenset[_Pairs]], int] = {}
        self._shares_read: dict[tuple[Term, frozenset[tuple[Place, Place]]], int] = {}
        self._lines: list[str] = []

    @property
    def is_refuted(self) -> bool:
        """Whether something was required that is plainly false."""
        return -TRUE in self._facts

    def read(self, condition: Condition, renaming: Mapping[Place, Place] | None = None) -> Literal:
        """The condition's literal, simplified by all that has been required so far.

        `renaming` says which utility to read in place of which.
        """
        self._renaming = renaming or {}
        try:
            return self._condition(condition)
        finally:
            self._seen.clear()

    def require(self, literal: Literal) -> None:
        """Assert a literal. Whatever is read later may take it for granted."""
        if literal != TRUE:
            self._lines.append(f"(assert {self._name(literal)})")
            self._learn(literal)

    def require_whole(self, place: Place) -> None:
        """Assert that a utility is a whole number."""
        self._lines.append(f"(assert (is_int {self._term_names[self._variable(place)]}))")

    def take_commands(self) -> str:
        """The commands that have been written since the last call."""
        lines, self._lines = self._lines, []
        return "".join(f"{line}\n" for line in lines)

    def all(self, literals: Iterable[Literal]) -> Literal:
        parts = set()
        for literal in literals:
            if literal == -TRUE or -literal in parts:
                return -TRUE
            parts.add(literal)
        parts.discard(TRUE)
        if len(parts) <= 1:
            return parts.pop() if parts else TRUE
        return self._literal("and", tuple(sorted(parts)))

    def any(self, literals: Iterable[Literal]) -> Literal:
        return -self.all(-literal for literal in literals)

    def _condition(self, node: Condition) -> Literal:
        if node.known is not None:
            return TRUE if node.known else -TRUE
        literal: Literal | None = self._seen.get(id(node))
        if literal is None:
            check_time()
            literal = self._seen[id(node)] = self._open_condition(node)
        return literal

    def _open_condition(self, node: Condition) -> Literal:
        match node.op:
            case "all":
                return self.all(map(self._condition, node.args))
            case "any":
                return self.any(map(self._condition, node.args))
            case "not":
                return -self._condition(node.args[0])
            case "owns":
                raise FormulaError("A domain's formula may speak of utilities, not of bundles.")
        left, right = map(self._term, node.args)
        if node.op in (">=", "<"):
            at_least = self._at_least(left, right)
            return at_least if node.op == ">=" else -at_least
        at_most = self._at_least(right, left)
        if node.op in ("<=", ">"):
            return at_most if node.op == "<=" else -at_most
        equal = self.all([self._at_least(left, right), at_most])
        return {"==": equal, "!=": -equal}[node.op]

    def _at_least(self, left: Sum, right: Sum) -> Literal:
        difference = _added([left, _scaled(right, -1)])
        can_rise = can_fall = surely_falls = False
        for number, coefficient in difference.items():
            signs, side = self._signs.get(number, (-1, 0, 1)), 1 if coefficient > 0 else -1
            can_rise |= side in signs
            can_fall |= -side in signs
            surely_falls |= side not in signs and 0 not in signs
        if not can_fall:
            return TRUE
        if surely_falls and not can_rise:
            return -TRUE
        return self._literal(">=", _in_whole_numbers(difference))

    def _term(self, node: Term) -> Sum:
        if node.known is not None:
            return {_ONE: node.known} if node.known else {}
        terms: Sum | None = self._seen.get(id(node))
        if terms is None:
            terms = self._seen[id(node)] = self._open_term(node)
        return terms

    def _open_term(self, node: Term) -> Sum:
        match node.op, node.args:
            case "utility", _ if self._fixed is not None:
                return _scaled({_ONE: 1}, self._fixed.utility(*node.args))
            case "utility", _:
                number = self._variable(self._renaming.get(node.args, node.args))
                return {} if self._signs.get(number) == {0} else {number: 1}
            case "named", ("maximin", _, definition) if self._fixed is None:
                return self._share(definition)
            case "named", (_, _, definition):
                return self._term(definition)
            case "sum", parts:
                return _added(map(self._term, parts))
            case "product", (left, right):
                return self._product(self._term(left), self._term(right))
            case "choice", (condition, then, otherwise):
                literal = self._condition(condition)
                return self._choice(literal, self._term(then), self._term(otherwise))
            case "max" | "min", parts:
                best, *others = map(self._term, parts)
                for other in others:
                    stays = (best, other) if node.op == "max" else (other, best)
                    best = self._choice(self._at_least(*stays), best, other)
                return best
        raise FormulaError(f'A term of the kind "{node.op}" cannot be read with open utilities.')

    def _share(self, best: Term) -> Sum:
        """A maximin share is an unknown of its own, so that its splits are stated only once."""
        key = (best, frozenset(self._renaming.items()))
        if key not in self._shares_read:
            splits = frozenset(
                frozenset(tuple(sorted(self._term(part).items())) for part in worst.args)
                for worst in best.args
            )
            if splits not in self._shares:
                self._shares[splits] = self._new_share(sorted(map(sorted, splits)))
            self._shares_read[key] = self._shares[splits]
        return {self._shares_read[key]: 1}

    def _new_share(self, splits: list[list[_Pairs]]) -> int:
        number = self._declared(f"s{len(self._term_names)}")
        reached = cache(lambda part: self._at_least(dict(part), {number: 1}))
        within = cache(lambda part: self._at_least({number: 1}, dict(part)))
        self.require(self.any(self.all(map(reached, split)) for split in splits))
        self.require(self.all(self.any(map(within, split)) for split in splits))
        return number

    def _product(self, left: Sum, right: Sum) -> Sum:
        for factor, other in ((left, right), (right, left)):
            if factor.keys() <= {_ONE}:
                return _scaled(other, factor.get(_ONE, 0))
        self.is_linear = False
        factors = sorted(self._text(factor.items()) for factor in (left, right))
        return self._defined(f"(* {' '.join(factors)})")

    def _choice(self, literal: Literal, then: Sum, otherwise: Sum) -> Sum:
        if abs(literal) == TRUE or then == otherwise:
            return then if literal == TRUE else otherwise
        branches = f"{self._text(then.items())} {self._text(otherwise.items())}"
        return self._defined(f"(ite {self._name(literal)} {branches})")

    def _variable(self, place: Place) -> int:
        if place not in self._variables:
            self._variables[place] = self._declared(variable_name(place))
        return self._variables[place]

    def _declared(self, name: str) -> int:
        self._term_names.append(name)
        self._lines.append(f"(declare-const {name} Real)")
        return len(self._term_names) - 1

    def _defined(self, text: str) -> Sum:
        if text not in self._term_numbers:
            number = self._term_numbers[text] = len(self._term_names)
            self._term_names.append(f"t{number}")
            self._lines.append(f"(define-fun t{number} () Real {text})")
        return {self._term_numbers[text]: 1}

    def _literal(self, op: str, parts: tuple[Any, ...]) -> Literal:
        literal = self._literals.setdefault((op, parts), len(self._parts) + 1)
        self._parts[literal] = (op, parts)
        if literal in self._facts:
            return TRUE
        return -TRUE if -literal in self._facts else literal

    def _learn(self, literal: Literal) -> None:
        self._facts.add(literal)
        op, parts = self._parts[abs(literal)]
        if op == "and" and literal > 0:
            for part in parts:
                self._learn(part)
        elif op == ">=" and len(parts) == 1:
            [(number, side)] = parts
            signs = {side, 0} if literal > 0 else {-side}
            self._signs[number] = self._signs.get(number, {-1, 0, 1}) & signs

    def _name(self, literal: Literal) -> str:
        """How the commands refer to a literal. It is defined when first needed."""
        if literal < 0:
            return f"(not {self._name(-literal)})"
        if literal not in self._written:
            self._written.add(literal)
            op, parts = self._parts[literal]
            operands = (
                f"{self._text(parts)} 0.0" if op == ">=" else " ".join(map(self._name, parts))
            )
            self._lines.append(f"(define-fun c{literal} () Bool ({op} {operands}))")
        return "true" if literal == TRUE else f"c{literal}"

    def _text(self, pairs: Iterable[tuple[int, Exact]]) -> str:
        texts = [self._multiple(number, coefficient) for number, coefficient in sorted(pairs)]
        return f"(+ {' '.join(texts)})" if len(texts) > 1 else "".join(texts) or "0.0"

    def _multiple(self, number: int, coefficient: Exact) -> str:
        if number == _ONE:
            return _number(coefficient)
        name = self._term_names[number]
        if abs(coefficient) == 1:
            return name if coefficient > 0 else f"(- {name})"
        return f"(* {_number(coefficient)} {name})"


def truth_at(condition: Condition, instance: Instance) -> bool:
    """What a condition over variables says of these utilities."""
    return Reader(instance).read(condition) == TRUE


def variable_name(place: Place) -> str:
    return f"u_{place[0] + 1}_{place[1] + 1}"


def _added(sums: Iterable[Sum]) -> Sum:
    total: Sum = {}
    for terms in sums:
        for number, coefficient in terms.items():
            if combined := total.get(number, 0) + coefficient:
                total[number] = combined
            else:
                del total[number]
    return total


def _scaled(terms: Sum, factor: Exact) -> Sum:
    return {number: factor * coefficient for number, coefficient in terms.items() if factor}


def _in_whole_numbers(terms: Sum) -> _Pairs:
    """The positive multiple of a sum whose coefficients are the smallest whole numbers."""
    scale = math.lcm(*(coefficient.denominator for coefficient in terms.values()))
    whole = sorted((number, int(coefficient * scale)) for number, coefficient in terms.items())
    divisor = math.gcd(*(coefficient for _, coefficient in whole))
    return tuple((number, coefficient // divisor) for number, coefficient in whole)


def _number(value: Exact) -> str:
    """Always with a point: a bare numeral is of the sort Int, and so is a choice between two."""
    if value < 0:
        return f"(- {_number(-value)})"
    if value.denominator == 1:
        return f"{value.numerator}.0"
    return f"(/ {value.numerator}.0 {value.denominator}.0)"
