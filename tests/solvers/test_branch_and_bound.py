"""The search by deficits against enumeration, with each of its devices forced into play."""

import math
import random
from fractions import Fraction

import pytest

from manna_core import Allocation, Axiom, Instance, allocate, current_registry, solve
from manna_core.solvers.search import Search
from manna_solvers.branch_and_bound.deficits import goal_of
from manna_solvers.branch_and_bound.search import Effort, deepening
from tests import reference
from tests.benchmarks.inputs import uniform
from tests.quotas.cases import seeds
from tests.solvers.watching import exhausted

VALUES = {
    "small": lambda rng: rng.randint(-3, 3),
    "wide": lambda rng: rng.randint(-1000, 1000),
    "chores": lambda rng: -rng.randint(1, 50),
    "thirds": lambda rng: Fraction(rng.randint(-9, 30), 3),
    "near ties": lambda rng: 2**70 + rng.randint(0, 3),
    "scales": lambda rng: rng.randint(-9, 9) * 10 ** rng.randint(0, 12),
}


FORCED = Effort(0.3, 1, 2, first_sweeps=0, seconds_a_level=0, first_frontier_cells=16, buckets=7)


@pytest.fixture(params=[Effort(), FORCED], ids=["as it is", "forced"])
def effort(request):
    return request.param


def searched(problem, effort, best=None):
    return exhausted(problem, deepening(problem, goal_of(problem, math.inf), effort), best)


def drawn(seed, goods=False):
    """Rows, some of them identical, and the utilities of every allocation."""
    rng = random.Random(seed)
    value = list(VALUES.values())[seed % len(VALUES)]
    n_agents, n_items = rng.choice([(1, 3), (2, 6), (3, 5), (3, 3), (4, 4)])
    rows = [[value(rng) for _ in range(n_items)] for _ in range(n_agents)]
    if goods:
        rows = [[abs(x) + (a == o) for o, x in enumerate(row)] for a, row in enumerate(rows)]
    elif rng.random() < 0.4:
        rows[-1] = rows[0]
    every = {
        bundles: [sum(row[o] for o in bundle) for row, bundle in zip(rows, bundles, strict=True)]
        for bundles in (
            tuple(map(tuple, x)) for x in reference.allocations(n_agents, range(n_items))
        )
    }
    return rng, rows, every


@pytest.mark.slow
@pytest.mark.parametrize("axiom", [None, "EF1", "EQ"])
def test_the_highest_minimum(effort, axiom):
    for seed in seeds(24):
        _, rows, every = drawn(seed)
        fair = (u for x, u in every.items() if axiom is None or reference.holds(axiom, rows, x))
        best = max(map(min, fair), default=None)
        axioms = [current_registry().axiom(axiom)] if axiom else []
        problem = Search(Instance(rows), axioms, current_registry().metric("egalitarian"))
        assert searched(problem, effort, best).value == best, seed


@pytest.mark.slow
@pytest.mark.parametrize("required", [False, True])
def test_the_highest_product(effort, required):
    first = Axiom("first", formula=lambda view: view.owns(0, 0) & (view.size(0) != 2))
    for seed in seeds(24):
        _, rows, every = drawn(seed, goods=True)
        fair = {x: u for x, u in every.items() if not required or (0 in x[0] and len(x[0]) != 2)}
        positive = {x: math.prod(u) for x, u in fair.items() if min(u) > 0}
        worst, best = min(positive, key=positive.get), max(positive.values())
        problem = Search(Instance(rows), [first] * required, current_registry().metric("nash"))
        problem.offer(Allocation(problem.instance, worst))
        assert searched(problem, effort, best).value == best, seed


@pytest.mark.slow
def test_floors_admit_just_the_allocations_that_meet_them(effort):
    for seed in seeds(36):
        rng, rows, every = drawn(seed)
        floors = rng.choice(list(every.values()))
        strict = rng.randrange(2 * len(rows))
        seen = set()

        def stated(view, floors=floors, strict=strict):
            return view.all(
                2 * x < 2 * view.value(a, a) if a == strict else view.value(a, a) >= x
                for a, x in enumerate(floors)
            )

        axioms = [
            Axiom("floors", formula=stated),
            Axiom("never", check=lambda _, found, seen=seen: bool(seen.add(found.bundles))),
        ]
        problem = Search(Instance(rows), axioms)
        if goal_of(problem, math.inf) is None:  # all prices are 0
            continue
        assert searched(problem, effort).best is None
        assert seen == {
            bundles
            for bundles, utilities in every.items()
            if all(
                u > x if a == strict else u >= x
                for a, (u, x) in enumerate(zip(utilities, floors, strict=True))
            )
        }, seed


@pytest.mark.slow
def test_sizes_beyond_enumeration():
    """HiGHS finds the same values."""
    found = solve(uniform(10, 50, seed=1), maximize="egalitarian")
    assert (found.status, found.value) == ("optimal", 398)
    levels = sorted(allocate(uniform(10, 50, seed=1), "leximin").utilities)
    assert levels == [398, 399, 400, 407, 408, 408, 411, 416, 417, 423]
