"""One solver alone, without the portfolio, whose second look would hide its faults."""

from fractions import Fraction

from manna_core import Allocation, Batch


def exhausted(problem, steps, best=None):
    """The problem after these steps, none of whose bounds may cut off the best score."""
    for found in steps:
        if isinstance(found, Batch):
            problem.offer_all(found)
        elif isinstance(found, Allocation):
            problem.offer(found)
        elif isinstance(found, int | Fraction):
            problem.bound_the_rest(found)
            assert best is None or problem.upper_bound >= best
        if problem.is_settled:
            break
    return problem
