"""Showing from their shape alone that formulas are equal, or that one is symmetric.

Equal parts get one number, whatever the order of a sum or of a list of conditions (Cocke and
Schwartz's value numbering). A yes is a proof. A no may only mean that it is said in another way.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from manna_core.formulas.expressions import Condition, Term
from manna_core.model.numbers import ratio
from manna_core.runtime.clock import check_time
from manna_core.solvers.readers.linear_form import against_zero, linear, without_negation

_Part: TypeAlias = tuple[str, Any, frozenset[tuple[Any, int]]]
"""A kind, what is fixed about it, and the numbers of its parts, each with its role or weight."""


class NormalForm:
    def __init__(self) -> None:
        self._numbers: dict[_Part, int] = {}
        self._seen: dict[tuple[Term | Condition, bool], int] = {}

    def number(self, node: Term | Condition, wanted: bool = True) -> int:
        if (node, wanted) not in self._seen:
            self._seen[node, wanted] = (
                self._sum(node) if isinstance(node, Term) else self._condition(node, wanted)
            )
        return self._seen[node, wanted]

    def renamed(self, number: int, agents: Sequence[int], items: Sequence[int]) -> int | None:
        """Its number when others hold these agents' and items' places, if it has one."""
        check_time()
        images: list[Any] = []
        for kind, fixed, parts in self._numbers:
            if kind == "owns":
                fixed = (agents[fixed[0]], items[fixed[1]], fixed[2])
            elif kind == "utility":
                fixed = (agents[fixed[0]], items[fixed[1]])
            elif kind == "held":
                fixed = (agents[fixed[0]], frozenset((items[o], x) for o, x in fixed[1]))
            moved = frozenset((role, images[part]) for role, part in parts)
            images.append(self._numbers.get((kind, fixed, moved)))
        image: int | None = images[number]
        return image

    def _condition(self, node: Condition, wanted: bool) -> int:
        node, wanted = without_negation(node, wanted)
        if node.known is not None:
            return self._part("truth", node.known == wanted)
        if node.op == "owns":
            return self._part("owns", (*node.args, wanted))
        if node.op in ("all", "any"):
            check_time()
            parts = [(None, self.number(part, wanted)) for part in node.args]
            return self._part("all" if (node.op == "all") == wanted else "any", None, parts)
        term, op = against_zero(node, wanted)
        sides = [term, -term] if op in ("==", "!=") else [term]
        return self._part(op, None, [(None, self._sum(side)) for side in sides])

    def _sum(self, term: Term) -> int:
        constant, weights = linear(term)
        merged: dict[int, Any] = {}
        for atom, weight in weights.items():
            if (atom, False) not in self._seen:
                self._seen[atom, False] = self._atom(atom)
            number = self._seen[atom, False]
            merged[number] = merged.get(number, 0) + weight
        return self._part("sum", constant, [(x, number) for number, x in merged.items() if x])

    def _atom(self, atom: Term) -> int:
        if atom.op == "utility":
            return self._part("utility", atom.args)
        if atom.op == "held":
            agent, weights, denominator = atom.args
            entries = enumerate(weights.tolist())
            worth = frozenset((o, ratio(x, denominator)) for o, x in entries if x)
            return self._part("held", (agent, worth))
        role: Callable[[int], int | None] = int if atom.op == "choice" else lambda _: None
        parts = [(role(position), self.number(part)) for position, part in enumerate(atom.args)]
        return self._part(atom.op, None, parts)

    def _part(self, kind: str, fixed: Any, parts: Sequence[tuple[Any, int]] = ()) -> int:
        return self._numbers.setdefault((kind, fixed, frozenset(parts)), len(self._numbers))
