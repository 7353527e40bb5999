"""The allocations that meet some axioms, up to the order of equal agents and of equal items."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import allocations_in
from manna_core.model.batch import Batch
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.solvers.search import Search


def passing(instance: Instance, axioms: Sequence[Axiom]) -> Iterator[Batch]:
    """It believes what the axioms declare, so it may steer a search but settles nothing."""
    problem = Search(instance, axioms)
    for batch in problem.feasible.members(problem.symmetry):
        batch = problem.passing(batch)
        if problem.unfiltered:
            batch = batch[[k for k, x in enumerate(allocations_in(batch)) if problem.admits(x)]]
        if problem.doubt is not None:
            raise UndecidedError(problem.doubt)
        yield batch
