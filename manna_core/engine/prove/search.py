"""Looking for a counterexample within one case, by counterexample-guided synthesis (CEGIS)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import compress, islice
from typing import Any

from attrs import evolve

from manna_core.engine.prove.cases import Case
from manna_core.engine.prove.statement import Bundles, Size, Statement, disagreement, first_failure
from manna_core.engine.solve import solve
from manna_core.model.allocation import Allocation
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.wording import counted
from manna_core.runtime.clock import sole_progress
from manna_core.solvers import search
from manna_core.solvers.smt.query import Example, Query

_REMEMBERED_NODES = 1_500_000
"""Of formulas kept for the next case, which mostly needs the same allocations. It bounds memory."""
_MOST_CANDIDATES = 500
"""Allocations ranked for one proposal. Few of them are used, and a mild axiom admits most."""
_FIRST_ROUND = 2
"""Allocations ruled out at first. Rounds then grow by half, so a hard case needs few of them."""
_PARTS_A_ROW = 1000
"""Each agent's utilities are ranked in thousandths of their total size, so that scales agree."""


class Search:
    """Searches cases of one size. Each counterexample is confirmed by the exact evaluator."""

    def __init__(self, statement: Statement, size: Size) -> None:
        self.statement, self.size = statement, size
        self._in_domain = statement.in_domain(size)
        remembered = _REMEMBERED_NODES // statement.weight(size)
        self._fails_for = lru_cache(remembered)(partial(statement.fails_for, size))

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, (self.statement, self.size)

    def counterexample(
        self,
        case: Case,
        tried: list[Bundles],
        *,
        narrow: Callable[[Query], None] | None = None,
        steps: int = 0,
    ) -> Instance | None:
        """An instance of the case that refutes the statement, or None if there is none.

        Z3 proposes utilities under which the allocations in `tried` fail. If others serve there,
        some join them. With no proposal left, those few serve the whole case.
        """
        with sole_progress() as report, case.query(steps) as question:
            question.require(self._in_domain)
            question.require(case.condition())
            if narrow is not None:
                narrow(question)
            for bundles in tried if case.bundles is None else [case.bundles]:
                question.require(self._fails_for(bundles))
            while example := question.example():
                example = evolve(example, instance=self.statement.instance(example.instance))
                admitted = self.statement.admits(example.instance)
                objections = self._objections(example.instance, case) if admitted else []
                if admitted and not objections:
                    return example.instance
                for bundles in self._next_to_try(example, objections, case, tried):
                    tried.append(bundles)
                    question.require(self._fails_for(bundles))
                report(f"{counted(len(tried), 'allocation')} ruled out")
        return None

    def confirms(self, instance: Instance, case: Case) -> bool:
        return self.statement.admits(instance) and not self._objections(instance, case)

    def _objections(self, instance: Instance, case: Case) -> list[Bundles]:
        """Allocations that the evaluator finds in keeping with the statement."""
        axioms = self.statement.axioms
        if case.bundles is not None:
            breach = self.statement.breach(Allocation(instance, case.bundles))
            return [case.bundles] if breach is None else []
        if case.shape is not None:
            # There are too many allocations to list, and `solve` skips those that types make equal.
            solution = solve(instance, require=axioms)
            return [solution.allocation.bundles] if solution and solution.allocation else []
        batches = search.Search(instance, list(axioms)).every_solution()
        rows = (
            tuple(tuple(compress(range(instance.n_items), row)) for row in holds)
            for batch in batches
            for holds in batch.holds[:_MOST_CANDIDATES].tolist()
        )
        if found := list(islice(rows, _MOST_CANDIDATES)):
            return found
        # The solvers take short cuts. A counterexample rests on each allocation's own verdict.
        return [
            bundles
            for bundles in self.statement.allocations(self.size)
            if not first_failure(axioms, Allocation(instance, bundles))
        ]

    def _next_to_try(
        self, example: Example, objections: list[Bundles], case: Case, tried: list[Bundles]
    ) -> list[Bundles]:
        if case.bundles is None:
            known = set(tried)
            if new := [bundles for bundles in objections if bundles not in known]:
                return _sturdiest(new, example.instance)[: _FIRST_ROUND + len(tried) // 2]
            can_list = example.rounded and case.shape is None
            if can_list and (rest := sorted(set(self.statement.allocations(self.size)) - known)):
                return rest
        if example.rounded:
            raise UndecidedError("Z3 found only irrational utilities, which Manna cannot check.")
        raise disagreement(self.statement.entries, example.instance)


def _sturdiest(allocations: Sequence[Bundles], instance: Instance) -> list[Bundles]:
    """First those likely to serve for other utilities too: items go to agents who want them."""
    rows = instance.matrix.tolist()
    shares = [[_PARTS_A_ROW * u // (sum(map(abs, row)) or 1) for u in row] for row in rows]
    return sorted(
        allocations,
        key=lambda bundles: -sum(shares[a][o] for a, own in enumerate(bundles) for o in own),
    )
