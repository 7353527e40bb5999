"""A formula within a factor α: each agent needs only α times what she compares her bundle with.

The formula is built with each `value(a, a)` marked as a variable, so that no comparison with it
folds. Each is then stated again with the factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from attrs import evolve

from manna_core.formulas import expressions as build
from manna_core.formulas.expressions import COMPARISONS, OPPOSITES, Condition, Term
from manna_core.formulas.probing import probe
from manna_core.formulas.view import Formula, View
from manna_core.model.errors import FormulaError
from manna_core.model.numbers import Exact

_AMOUNTS = ("value", "total", "maximin")
"""The named terms that an agent compares her bundle with."""


class NoFactorError(FormulaError):
    """The formula has no place for the factor. The message says what it does instead."""


def within_factor(alpha: Exact, formula: Any, view: View, *agent: int) -> Condition:
    """A formula of a view, or of a view and an agent, with the factor in it."""
    try:
        return _relaxed(alpha, _marked(formula, view, *agent), True)
    except NoFactorError as error:
        # The sample of `require_place_for_factor` has one size, and the formula may differ here.
        raise FormulaError(f"A factor has no place in a formula that {error}.") from None


def require_place_for_factor(formula: Formula) -> None:
    """Raise `NoFactorError` if a sample shows that `within_factor` would mean nothing."""

    def attempt(view: View) -> Condition:
        marked = _marked(formula, view)
        if not _has_own(marked):
            raise NoFactorError("never compares view.value(a, a) with anything")
        return _relaxed(Fraction(1, 2), marked, True)

    probe(attempt, allow=(NoFactorError,))


def _marked(formula: Any, view: View, *agent: int) -> Condition:
    return build.as_condition(formula(evolve(view, marks_own=True), *agent))


def _relaxed(alpha: Exact, node: Condition, wanted: bool) -> Condition:
    if node.known is not None:
        return node
    if node.op == "not":
        return ~_relaxed(alpha, node.args[0], not wanted)
    if node.op in ("all", "any"):
        join = build.conjunction if node.op == "all" else build.disjunction
        return join(_relaxed(alpha, part, wanted) for part in node.args)
    if not _has_own(node):
        return node
    op = node.op if wanted else OPPOSITES[node.op]
    if op in ("==", "!="):
        raise NoFactorError(f"compares her own value by {node.op}")
    mine, amount = node.args if ">" in op else reversed(node.args)
    _require_sides(mine, amount)
    mine, amount, reaches = _unmarked(mine), _unmarked(amount), COMPARISONS[op.replace("<", ">")]
    scaled = [alpha * amount, amount / alpha]
    if amount.known is not None:
        scaled = [scaled[amount.known < 0]]
    enough = build.disjunction(reaches(mine, each) for each in scaled)
    return enough if wanted else ~enough


def _require_sides(mine: Term, amount: Term) -> None:
    """`own - share >= 0` says what `own >= share` does, but α times its right side is no less."""
    ours, theirs = list(_addends(mine, 1)), list(_addends(amount, 1))
    weights = [weight for part, weight in (*ours, *theirs) if part.op == "own"]
    if any(part.op != "own" and _has_own(part) for part, _ in (*ours, *theirs)):
        raise NoFactorError("has her own value inside a max, a min, an if_else or a product")
    if min(weights) < 0 or not any(part.op == "own" for part, _ in ours):
        raise NoFactorError("subtracts her own value, or asks for it to be low")
    is_difference = amount.op == "number" and amount.known == 0 and len(ours) > 1
    if is_difference or any(part.op == "named" and part.args[0] in _AMOUNTS for part, _ in ours):
        raise NoFactorError("has her own value on the same side as what she compares it with")


def _addends(term: Term, weight: Exact) -> Iterator[tuple[Term, Exact]]:
    if term.op == "sum":
        for part in term.args:
            yield from _addends(part, weight)
    elif term.op == "product" and any(part.op == "number" for part in term.args):
        number, other = sorted(term.args, key=lambda part: part.op != "number")
        yield from _addends(other, weight * number.known)
    else:
        yield term, weight


def _unmarked(term: Term) -> Term:
    if term.op == "own":
        return term.args[0]  # type: ignore[no-any-return]
    if not _has_own(term):
        return term
    parts = list(map(_unmarked, term.args))
    return build.total(parts) if term.op == "sum" else parts[0] * parts[1]


def _has_own(node: object) -> bool:
    if not isinstance(node, Term | Condition) or node.known is not None or node.op == "named":
        return False
    return node.op == "own" or any(map(_has_own, node.args))
