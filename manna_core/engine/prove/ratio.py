"""Worst-case ratios: the largest number that may stand for `alpha` in a statement's names.

If nothing above 0 holds, the status is `counterexample`. If time runs out it is `unknown`, with the
two numbers so far.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from fractions import Fraction
from itertools import count

from attrs import evolve

from manna_core.engine.prove.proof import Proof
from manna_core.kinds.axiom import Axiom
from manna_core.model.errors import InputError
from manna_core.model.numbers import to_exact
from manna_core.registry import Registry
from manna_core.registry.scope import Names

PRECISION = Fraction(1, 1000)

_ROUND = 100
"""An answer with a denominator up to this is found exactly."""
_MISSES = 2
"""Refutations in a row, after which the number proved is likely the answer: try just above it."""
_ROUND_STEPS = 10
"""Most answers are round, and so reached by now. After that, every other step cuts off a third."""
_ALPHA = re.compile(r"(?<!\w)(alpha|α)(?!\w)", re.IGNORECASE)


class Template:
    """Names of axioms, of which some may have `alpha` for a number."""

    def __init__(self, names: Names[Axiom], registry: Registry) -> None:
        listed = [names] if isinstance(names, str | Axiom) else names
        self._names = [
            part
            for name in listed
            for part in (name.split(",") if isinstance(name, str) else [name])
        ]
        self.open = [x for x in self._names if isinstance(x, str) and _is_open(x, registry)]

    def at(self, alpha: Fraction) -> list[str | Axiom]:
        return [
            _ALPHA.sub(str(alpha), name) if isinstance(name, str) and name in self.open else name
            for name in self._names
        ]


def _is_open(name: str, registry: Registry) -> bool:
    """A plugin may call an axiom `alpha-fair`."""
    if _ALPHA.search(name):
        try:
            registry.axiom(name)
        except InputError:
            return True
    return False


def worst_case(probe: Callable[[Fraction], Proof], settle: Callable[[Fraction], Proof]) -> Proof:
    """Close in on the number down the Stern-Brocot tree. `probe` is a quicker `settle`.

    Each end is settled by itself, so only the word "largest" assumes that more is harder to meet.
    """
    low, high = Fraction(0), Fraction(1)
    refuted = settle(high)
    if refuted.status != "counterexample":
        return evolve(refuted, ratio=(1, None)) if refuted.status == "proved" else refuted
    misses = 0
    for step in count():
        alpha = _simplest(low, high)
        if high - low <= PRECISION and alpha.denominator > max(low.denominator, _ROUND):
            break
        if misses == _MISSES:
            alpha = _simplest(low, min(high, low + PRECISION))
        elif step > _ROUND_STEPS and step % 2:
            alpha = _simplest((2 * low + high) / 3, (low + 2 * high) / 3)
        proof = probe(alpha)
        if proof.status == "unknown":
            return _with_refutation(proof, low, high, refuted)
        if proof.status == "proved":
            low, misses = alpha, 0
        else:
            high, refuted, misses = alpha, proof, misses + 1
    finished = settle(high)
    refuted = finished if finished.status == "counterexample" else refuted
    if not low:
        return evolve(refuted, ratio=(0, to_exact(high)))
    return _with_refutation(settle(low), low, high, refuted)


def _with_refutation(proof: Proof, low: Fraction, high: Fraction, refuted: Proof) -> Proof:
    return evolve(
        proof,
        ratio=(to_exact(low), to_exact(high)),
        stopped_at=proof.stopped_at or refuted.stopped_at,
        instance=refuted.instance,
        allocation=refuted.allocation,
        explanation=f"{refuted.explanation} {proof.explanation}".strip(),
    )


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of the least denominator strictly between two, by continued fractions."""
    whole = math.floor(low)
    if whole + 1 < high:
        return Fraction(whole + 1)
    if low == whole:
        return whole + Fraction(1, math.floor(1 / (high - whole)) + 1)
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))
