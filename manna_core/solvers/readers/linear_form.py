"""Terms and comparisons in the normal form that the readers of variable ownership share."""

from __future__ import annotations

from typing import NamedTuple

from manna_core.formulas.expressions import OPPOSITES, Condition, Term
from manna_core.model.numbers import Exact


class Linear(NamedTuple):
    """A constant plus a weighted sum of atoms: the terms that are not themselves linear."""

    constant: Exact
    weights: dict[Term, Exact]


def linear(term: Term) -> Linear:
    constant: Exact = 0
    weights: dict[Term, Exact] = {}
    waiting: list[tuple[Term, Exact]] = [(term, 1)]
    while waiting:
        node, factor = waiting.pop()
        if node.known is not None:
            constant += factor * node.known
        elif node.op == "named":
            waiting.append((node.args[2], factor))
        elif node.op == "sum":
            waiting += [(part, factor) for part in reversed(node.args)]
        elif node.op == "product" and any(part.known is not None for part in node.args):
            number, other = sorted(node.args, key=lambda part: part.known is None)
            waiting.append((other, factor * number.known))
        else:
            weights[node] = weights.get(node, 0) + factor
    return Linear(constant, {atom: weight for atom, weight in weights.items() if weight})


def against_zero(comparison: Condition, wanted: bool) -> tuple[Term, str]:
    """The comparison, or its opposite, as a term that is `>=`, `>`, `==` or `!=` zero."""
    op = comparison.op if wanted else OPPOSITES[comparison.op]
    left, right = comparison.args
    return (right - left, op.replace("<", ">")) if "<" in op else (left - right, op)


def without_negation(condition: Condition, wanted: bool) -> tuple[Condition, bool]:
    while condition.op == "not":
        condition, wanted = condition.args[0], not wanted
    return condition, wanted
