"""Verdicts, optima and `none` for lotteries, with entitlements and quotas."""

import math
import random
from fractions import Fraction

import pytest
import z3

from manna_core import InfeasibleError, Instance, Lottery, check_axiom, lottery, measure
from tests import reference
from tests.lotteries import naive
from tests.quotas.cases import case, seeds, values

pytestmark = pytest.mark.filterwarnings("error")

BEFORE = ["ex-ante:EF", "ex-ante:PROP", "ex-ante:EQ", "ex-ante:1/2-EF", "SD-EF"]
AFTER = ["EF", "EF1", "EFX", "EF1+1", "PROP1", "EQ1", "PO"]


def drawn(seed):
    rng = random.Random(seed)
    if seed % 3:
        return rng, *case(seed)
    value, (n, m) = values(rng), rng.choice([(2, 2), (2, 3), (3, 2), (3, 3)])
    rows = [[value() for _ in range(m)] for _ in range(n)]
    return rng, Instance(rows), reference.Setting(rows)


def defined(names, setting):
    return [name for name in names if "PROP" not in name or setting.is_defined("PROP")]


def random_lottery(rng, instance, setting):
    chosen = rng.sample(setting.feasible, min(len(setting.feasible), rng.randint(1, 4)))
    tickets = [rng.randint(1, 2) for _ in chosen]
    return Lottery(instance, zip(chosen, (Fraction(x, sum(tickets)) for x in tickets), strict=True))


@pytest.mark.slow
def test_verdicts():
    seen = set()
    for seed in seeds(60):
        rng, instance, setting = drawn(seed)
        found = random_lottery(rng, instance, setting)
        for name in defined([*BEFORE, *AFTER, "ex-ante:PO"], setting):
            expected = naive.holds(name, setting, naive.listed(found))
            asked = f"ex-post:{name}" if name in AFTER and seed % 2 else name
            assert bool(check_axiom(found, asked)) == expected, (seed, name)
            seen.add((name, expected))
    assert len(seen) == 2 * (len(BEFORE) + len(AFTER) + 1)


def test_metrics():
    for seed in seeds(40):
        rng, instance, setting = drawn(seed)
        found = random_lottery(rng, instance, setting)
        outcomes = naive.listed(found)
        expected = [naive.value(setting, outcomes, a, a) for a in setting.agents]
        assert list(found.utilities) == expected
        assert measure(found, "ex-ante:egalitarian") == min(expected)
        assert measure(found, "ex-ante:nash") == math.prod(expected)
        lowest = sum(p * min(reference.utilities(setting.u, A)) for A, p in outcomes)
        assert measure(found, "expected:egalitarian") == measure(found, "egalitarian") == lowest


def scores(goal, setting, outcomes):
    """The value is the least of these."""
    own = [naive.value(setting, outcomes, a, a) for a in setting.agents]
    if goal == "expected:egalitarian":
        return [sum(p * min(reference.utilities(setting.u, A)) for A, p in outcomes)]
    return own if goal == "ex-ante:egalitarian" else [sum(own)]


@pytest.mark.slow
def test_the_search_finds_the_best_or_that_there_is_none():
    statuses = []
    for seed in seeds(120):
        rng, instance, setting = drawn(seed)
        before = defined(rng.sample(BEFORE, rng.randint(0, 2)), setting)
        after = defined(rng.sample(AFTER, rng.randint(0, 2)), setting) or ["EF1+1"] * (not before)
        goal = rng.choice([None, "utilitarian", "ex-ante:egalitarian", "expected:egalitarian"])
        cap = rng.choice([None, None, Fraction(1, 2), Fraction(2, 3)])
        fair = [A for A in setting.feasible if all(setting.holds(name, A) for name in after)]
        solver, variables = naive.programme(setting, fair, before, cap)
        try:
            found = lottery(instance, require=[*before, *after], maximize=goal, max_chance=cap)
        except InfeasibleError:
            statuses.append("none")
            assert solver.check() == z3.unsat, seed
            continue
        statuses.append("found")
        outcomes = naive.listed(found)
        assert solver.check(*(p == dict(outcomes).get(A, 0) for A, p in variables)) == z3.sat, seed
        assert {A for A, _ in outcomes} <= {*fair}, seed
        if goal is not None:
            best = min(scores(goal, setting, outcomes))
            assert (
                solver.check(*(x > best for x in scores(goal, setting, variables))) == z3.unsat
            ), seed
    assert min(map(statuses.count, ("none", "found"))) > 25


@pytest.mark.slow
def test_pareto_optimality_before_the_draw_is_searched_for_too():
    statuses = set()
    for seed in seeds(45):
        _, instance, setting = drawn(seed)
        fair = [A for A in setting.feasible if setting.holds("EF1+1", A) and setting.po(A)]
        try:
            found = lottery(instance, require=["ex-ante:EF", "EF1+1", "ex-ante:PO"])
        except InfeasibleError:
            statuses.add("none")
            solver, variables = naive.programme(setting, fair, ["ex-ante:EF"])
            assert solver.check(*naive.efficient(setting, variables)) == z3.unsat, seed
        else:
            statuses.add("found")
            names = ["ex-ante:EF", "EF1+1", "ex-ante:PO"]
            assert all(naive.holds(name, setting, naive.listed(found)) for name in names), seed
    assert statuses == {"none", "found"}


@pytest.mark.slow
def test_chances_are_decomposed_or_refused_rightly():
    for seed in seeds(150):
        rng, instance, setting = drawn(seed)
        chances = random_lottery(rng, instance, setting).chances
        assert Lottery.from_chances(instance, chances).chances == chances, seed


@pytest.mark.slow
def test_each_outcome_is_within_a_good_and_a_chore_of_what_was_expected():
    for seed in seeds(20):
        rng = random.Random(seed)
        rows = [[rng.randint(-50, 50) for _ in range(12)] for _ in range(4)]
        instance = Instance(rows, copies=2, load="5..7")
        mixed = [(rng.sample(range(4), 4), rng.sample(range(12), 12)) for _ in range(7)]
        deals = [[items[6 * (k % 2) :][:6] for k in order] for order, items in mixed]
        chances = Lottery(instance, [(deal, Fraction(1, 7)) for deal in deals]).chances
        found = Lottery.from_chances(instance, chances)
        assert found.chances == chances
        for allocation, _ in found.outcomes:
            for row, own, expected in zip(rows, allocation.utilities, found.utilities, strict=True):
                assert abs(own - expected) <= max(0, *row) - min(0, *row), seed
