"""A solver whose bounds are tested as it gives them."""

from fractions import Fraction

from attrs import evolve


def bounded_by(best, solver):
    def search(problem):
        for found in solver.search(problem):
            if isinstance(found, int | Fraction) and best is not None:
                assert found >= best or problem.score == best
            yield found

    return evolve(solver, search=search)
