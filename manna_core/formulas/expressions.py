"""The terms and conditions that formulas are made of.

A node has an `op`, its `args`, and its value in `known` if that depends on no variable. With
utilities and ownership both given, every node is known, and building a formula evaluates it.
A reader folds over the unknown nodes:

| Node | `op` | `args` |
|---|---|---|
| Term | `utility` | agent, item |
| Term | `held` | agent, a weight for each item, a denominator: the weight of her bundle |
| Term | `named` | a function's name, its arguments, and the term that defines it |
| Term | `sum`, `product`, `max`, `min` | terms |
| Term | `choice` | a condition, the term if it is true, the term if it is false |
| Condition | `owns` | agent, item |
| Condition | `>=`, `>`, `<=`, `<`, `==`, `!=` | two terms |
| Condition | `all`, `any`, `not` | conditions |

A known condition keeps the parts that show why, for its witness. A known quantifier over
allocations is an `every`: its formula in the one that is its `scene`, and how many were tried.
A known `maximin` is `named`, and its last argument is the best split. A false condition with words
of its own is a `because`: that condition, and the words.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from manna_core.model.errors import FormulaError, InputError
from manna_core.model.numbers import Exact, format_exact, ratio, to_exact
from manna_core.model.wording import excerpt
from manna_core.runtime.size import grow

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
OPPOSITES = {">=": "<", ">": "<=", "<=": ">", "<": ">=", "==": "!=", "!=": "=="}
MOST_SHOWN = 6
"""Parts of a sum or of a choice of conditions that a witness shows."""


class Scene(NamedTuple):
    """What a node speaks of, where that is not the whole of the allocation being judged."""

    positions: Sequence[int]
    bundles: tuple[tuple[int, ...], ...] | None
    """In the items at those positions."""
    is_other: bool
    """Whether it is, or is a part of, an allocation that a quantifier ranges over."""
    agents: Sequence[int] | None = None
    """Those whose bundles these are, if not everyone."""


class Condition:
    """A statement in a formula. Combine with `&`, `|` and `~`, or with the view's methods."""

    __slots__ = ("args", "known", "op", "scene")
    __array_ufunc__ = None

    def __init__(
        self, op: str, args: tuple[Any, ...], known: bool | None, scene: Scene | None = None
    ) -> None:
        self.op, self.args, self.known, self.scene = op, args, known, scene
        if known is None:
            grow()

    def because(self, words: str) -> Condition:
        """The same condition. Where it is false, a witness says why in these words."""
        if not isinstance(words, str):
            raise FormulaError(f"because() takes text, not {excerpt(repr(words))}.")
        return Condition("because", (self, words), False) if self.known is False else self

    def __and__(self, other: ConditionLike) -> Condition:
        return conjunction((self, other))

    def __or__(self, other: ConditionLike) -> Condition:
        return disjunction((self, other))

    __rand__ = __and__
    __ror__ = __or__

    def __invert__(self) -> Condition:
        if self.op == "truth":
            return FALSE if self.known else TRUE
        return Condition("not", (self,), None if self.known is None else not self.known)

    def __eq__(self, other: object) -> Condition:  # type: ignore[override]
        same = as_condition(other)
        return (self & same) | (~self & ~same)

    def __ne__(self, other: object) -> Condition:  # type: ignore[override]
        return ~(self == other)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise FormulaError(
            "Python's if, and, or, not, all, any, max, min and chained comparisons cannot read a "
            "formula. Use &, |, ~ and the view's all, any, implies, max, min and if_else."
        )


class Fact(Condition):
    """A condition that never depends on variables, so that Python's `if` may test it too."""

    __slots__ = ()

    def __bool__(self) -> bool:  # type: ignore[override]
        return bool(self.known)


class Term:
    """A number in a formula. It adds, multiplies, divides and compares, all exactly."""

    __slots__ = ("args", "known", "op", "scene")
    __array_ufunc__ = None

    def __init__(
        self, op: str, args: tuple[Any, ...], known: Exact | None, scene: Scene | None = None
    ) -> None:
        self.op, self.args, self.known, self.scene = op, args, known, scene
        if known is None:
            grow()

    def __str__(self) -> str:
        """Its value, for the words of `because`, which are shown only where that is known."""
        return "?" if self.known is None else format_exact(self.known)

    def __format__(self, spec: str) -> str:
        if not spec.endswith(("e", "f", "g", "%")):
            return format(str(self), spec)
        if self.known is None:
            return str(self)
        return format(Decimal(self.known.numerator) / self.known.denominator, spec)

    def __add__(self, other: TermLike) -> Term:
        return total((self, other))

    def __radd__(self, other: TermLike) -> Term:
        return total((other, self))

    def __sub__(self, other: TermLike) -> Term:
        return total((self, -as_term(other)))

    def __rsub__(self, other: TermLike) -> Term:
        return total((other, -self))

    def __neg__(self) -> Term:
        return _product(_MINUS_ONE, self)

    def __abs__(self) -> Term:
        return extreme("max", (self, -self))

    def __mul__(self, other: TermLike) -> Term:
        return _product(self, as_term(other))

    def __rmul__(self, other: TermLike) -> Term:
        return _product(as_term(other), self)

    def __truediv__(self, other: TermLike) -> Term:
        divisor = as_term(other)
        if divisor.op != "number" or not divisor.known:
            raise FormulaError(
                "A formula divides only by a plain number other than 0. Multiply both sides."
            )
        return _product(as_term(ratio(1, divisor.known)), self)

    def _compare(self, op: str, other: object) -> Condition:
        right = as_term(other)
        if self.known is None or right.known is None:
            return Condition(op, (self, right), None)
        return Condition(op, (self, right), COMPARISONS[op](self.known, right.known))

    def __ge__(self, other: TermLike) -> Condition:
        return self._compare(">=", other)

    def __gt__(self, other: TermLike) -> Condition:
        return self._compare(">", other)

    def __le__(self, other: TermLike) -> Condition:
        return self._compare("<=", other)

    def __lt__(self, other: TermLike) -> Condition:
        return self._compare("<", other)

    def __eq__(self, other: object) -> Condition:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: object) -> Condition:  # type: ignore[override]
        return self._compare("!=", other)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise FormulaError("A term is not a condition. Compare it with something.")


TermLike: TypeAlias = Term | int | Fraction | Decimal | float
ConditionLike: TypeAlias = Condition | bool

TRUE = Condition("truth", (), True)
FALSE = Condition("truth", (), False)
_MINUS_ONE = Term("number", (), -1)


def as_term(value: object) -> Term:
    if isinstance(value, Term):
        return value
    if isinstance(value, Condition):
        raise FormulaError("A condition is not a number. Use view.if_else(condition, 1, 0).")
    try:
        return Term("number", (), to_exact(value))
    except InputError as error:
        raise FormulaError(f"A formula needs a number here, but {error}.") from None


def as_condition(value: object) -> Condition:
    if isinstance(value, Condition):
        return value
    if isinstance(value, bool | np.bool_):
        return TRUE if value else FALSE
    found = "a term" if isinstance(value, Term) else excerpt(repr(value))
    raise FormulaError(f"A formula needs a condition here, not {found}.")


def conjunction(conditions: Iterable[ConditionLike]) -> Condition:
    """All of them. The first that is known to be false stands for the whole, as its witness."""
    open_parts = []
    true_parts: list[Condition] = []
    for condition in map(as_condition, conditions):
        if condition.known is False:
            return condition
        if condition.known is None:
            open_parts.append(condition)
        elif condition.op != "truth" and len(true_parts) <= MOST_SHOWN:
            true_parts.append(condition)
    if open_parts:
        return _joined("all", open_parts)
    if len(true_parts) > 1:
        return Condition("all", tuple(true_parts), True)
    return true_parts[0] if true_parts else TRUE


def disjunction(conditions: Iterable[ConditionLike]) -> Condition:
    open_parts, false_parts = [], []
    for condition in map(as_condition, conditions):
        if condition.known:
            return condition
        if condition.known is None:
            open_parts.append(condition)
        elif condition.op != "truth":
            false_parts.append(condition)
    if open_parts:
        return _joined("any", open_parts)
    return Condition("any", tuple(false_parts), False) if false_parts else FALSE


def implication(premise: ConditionLike, conclusion: ConditionLike) -> Condition:
    premise, conclusion = as_condition(premise), as_condition(conclusion)
    if premise.known is False:
        return ~premise
    if premise.known and conclusion.op != "truth":
        return conclusion
    return disjunction((~premise, conclusion))


def total(terms: Iterable[TermLike]) -> Term:
    parts = tuple(map(as_term, terms))
    known: Exact = 0
    for part in parts:
        if part.known is None:
            return Term("sum", parts, None)
        known += part.known
    return Term("sum", parts, known)


def extreme(op: str, terms: Iterable[TermLike], default: TermLike | None = None) -> Term:
    parts = tuple(map(as_term, terms)) or (() if default is None else (as_term(default),))
    if not parts:
        raise FormulaError(f"view.{op} was given no terms. Pass default= for that case.")
    values = [part.known for part in parts if part.known is not None]
    if len(values) < len(parts):
        return Term(op, parts, None)
    return Term(op, parts, max(values) if op == "max" else min(values))


def choice(condition: ConditionLike, then: TermLike, otherwise: TermLike) -> Term:
    condition = as_condition(condition)
    if condition.known is None:
        return Term("choice", (condition, as_term(then), as_term(otherwise)), None)
    return as_term(then if condition.known else otherwise)


def _product(left: Term, right: Term) -> Term:
    if left.known is None or right.known is None:
        return Term("product", (left, right), None)
    return Term("product", (left, right), left.known * right.known)


def _joined(op: str, parts: list[Condition]) -> Condition:
    if len(parts) == 1:
        return parts[0]
    flat = [inner for part in parts for inner in (part.args if part.op == op else (part,))]
    return Condition(op, tuple(flat), None)
