"""The built-in solvers, in the order of their turns."""

from manna_core import Solver, hookimpl
from manna_solvers.bounds import bounds
from manna_solvers.branch_and_bound.search import branch_and_bound
from manna_solvers.cp_sat.search import cp_sat
from manna_solvers.enumeration import enumeration
from manna_solvers.given import candidates, quotas, start
from manna_solvers.local_search import local_search


@hookimpl
def manna_solvers() -> list[Solver]:
    return [start, quotas, enumeration, bounds, candidates, branch_and_bound, cp_sat, local_search]
