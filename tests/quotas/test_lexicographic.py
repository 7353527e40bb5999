"""The rules and bounds that rest on ranks, levels and thresholds, against brute force."""

import random
from itertools import permutations, product

import numpy as np
import pytest

from manna_core import Hint, Instance, IntegerProgramme, Problem, allocate, current_registry, solve
from manna_rules.optimal.levels import by_levels
from manna_rules.optimal.welfare import _by_ranks
from manna_solvers.bounds import bounds
from tests import reference
from tests.quotas.cases import drawn, instance_of, made_optional, seeds
from tests.reference import Setting


def cases(count, sizes=((3, 3), (2, 4), (3, 2)), value=None, **fixed):
    for seed in seeds(count):
        rng = random.Random(seed)
        n, m = rng.choice(sizes)
        rows, options = drawn(rng, n, m)
        rows = [[value(rng) for _ in row] for row in rows] if value else rows
        options = made_optional(rng, options, n, m) if seed % 4 == 3 else options
        options.pop("w", None)
        options |= {key: draw(rng, n, m) for key, draw in fixed.items()}
        if (setting := Setting(rows, **options)).feasible:
            yield seed, instance_of(rows, **options), setting


def one_each(rng, n, m):
    return [(rng.choice([0, 0, 1]), 1) for _ in range(n)]


def optional(rng, n, m):
    return [(rng.choice([0, 0, 0, 1]), rng.choice([1, 1, 2])) for _ in range(m)]


def profile(instance, bundles):
    counts = [0] * instance.n_items
    for a, own in enumerate(bundles):
        liked = {x for o, x in enumerate(instance.matrix[a]) if not instance.forbidden[a, o]}
        for o in own:
            counts[sum(x > instance.matrix[a, o] for x in liked)] += 1
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "key"),
    [("rank-maximal", list), ("generous", lambda x: [sum(x), *(-k for k in reversed(x))])],
)
def test_the_profile_of_ranks_is_the_best(rule, key):
    for seed, instance, setting in cases(60):
        best = max(key(profile(instance, A)) for A in setting.feasible)
        assert key(profile(instance, allocate(instance, rule).bundles)) == best, seed


@pytest.mark.slow
def test_many_ranks_and_levels_are_merged_without_loss():
    for seed in seeds(12):
        rng = random.Random(seed)
        common = rng.sample(range(-20, 40), 11)
        rows = [[x + rng.randint(-4, 4) for x in common] for _ in range(3)]
        barred = [(a, o) for a in range(3) for o in range(11) if rng.random() < 0.2]
        instance = Instance(rows, load=["1", "0..1", "1"], copies="0..1", forbidden=barred)
        choices = [[(o,) for o in np.flatnonzero(~row)] for row in instance.forbidden]
        choices[1].append(())
        every = [A for A in product(*choices) if len(set(A)) == 3]
        keys = {
            "rank-maximal": lambda a, x=instance: profile(x, a),
            "generous": lambda a, x=instance: [len(a[1]), *(-k for k in profile(x, a)[::-1])],
            "leximin": lambda a, u=rows: sorted(reference.utilities(u, a)),
        }
        for rule, key in keys.items():
            assert key(allocate(instance, rule).bundles) == max(map(key, every)), (seed, rule)


def leximin(setting):
    return max(sorted(reference.utilities(setting.u, A)) for A in setting.feasible)


@pytest.mark.slow
def test_leximin_with_one_item_each():
    for seed, instance, setting in cases(80, load=one_each, copies=optional):
        assert sorted(allocate(instance, "leximin").utilities) == leximin(setting), seed


@pytest.mark.slow
@pytest.mark.parametrize("values", [(0, 0, 0, 1, 2, -1), (-2, -2, -2, -4, 6), (1, 1, 1, 0, 3, 5)])
def test_leximin_level_by_level(values):
    for seed, instance, setting in cases(40, value=lambda rng: rng.choice(values)):
        found = by_levels(solve(instance).allocation)
        if found is None:  # its relaxation knows nothing of optional quotas
            assert any(limit.threshold.any() for limit in instance.limits), seed
        else:
            assert sorted(found.utilities) == leximin(setting), seed


@pytest.mark.parametrize("metric", ["egalitarian", "item-egalitarian"])
@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{}, {"load": one_each, "copies": optional}])
def test_no_bound_on_a_minimum_is_too_low(metric, fixed):
    reached = 0
    for seed, instance, setting in cases(60, **fixed):
        best = max(setting.measure(metric, A) for A in setting.feasible)
        problem = Problem(instance, [], current_registry().metric(metric))
        problem.best = problem.feasible.some()
        found = [x for x in bounds.search(problem) if not hasattr(x, "bundles")]
        assert min(found) >= best, seed
        reached += min(found) == best
    assert reached > 20


@pytest.mark.parametrize("metric", ["egalitarian", "item-egalitarian"])
def test_a_bottleneck_is_settled_by_thresholds(metric):
    rows = np.random.default_rng(0).integers(-500, 500, (6, 6))
    best = max(rows[range(6), order].min() for order in permutations(range(6)))
    solution = solve(Instance(rows, load=1), maximize=metric, solver="bounds")
    assert (solution.status, solution.value) == ("optimal", best)


@pytest.mark.parametrize(
    ("metric", "shape"), [("egalitarian", (5, 4)), ("item-egalitarian", (4, 5))]
)
def test_too_few_pairs_for_all_bound_a_bottleneck_at_once(metric, shape):
    instance = Instance(np.full(shape, 7), load="0..1", copies="0..1")
    assert next(bounds.search(Problem(instance, [], current_registry().metric(metric)))) == 0


@pytest.mark.slow
def test_a_few_who_want_the_same_few_items_bound_the_minimum():
    """Moving the weights comes near this bound, and does not reach it."""
    rows = (np.random.default_rng(0).random((100, 300)) < 0.3).astype(int)
    rows[:7] = np.arange(300) < 13
    solution = solve(Instance(rows, copies=2, load=6), maximize="egalitarian", effort=20)
    assert (solution.status, solution.value) == ("optimal", 2 * 13 // 7)


@pytest.mark.slow
def test_levels_and_ranks_agree_beyond_brute_force():
    instance = Instance(np.random.default_rng(0).integers(-1, 5, (6, 36)), load=6)
    assert sorted(allocate(instance, "leximin").utilities) == sorted(_by_ranks(instance).utilities)


def test_a_hint_by_item_is_for_a_minimum():
    with pytest.raises(ValueError, match="by item"):
        Hint("product", by_item=True)


@pytest.mark.slow
def test_an_integer_programme_optimises_in_dictionary_order():
    for seed in seeds(80):
        rng = np.random.default_rng(seed)
        least, rows = rng.integers(-2, 2, 4), rng.integers(-3, 4, (2, 4))
        most, goals = least + rng.integers(0, 4, 4), rng.integers(-3, 4, (2, 4)).astype(object)
        goals[1] = goals[1] * 2**70 ** (seed % 2) + rng.integers(-9, 9, 4).tolist()
        programme = IntegerProgramme(least, most)
        for row in rows:
            programme.row(range(4), row, -1, 2)
        points = map(np.array, product(*map(range, least, most + 1)))
        scores = [tuple(goals @ x) for x in points if ((rows @ x >= -1) & (rows @ x <= 2)).all()]
        found = [programme.maximize(goal) for goal in goals][-1]
        assert (found if found is None else tuple(goals @ found)) == max(scores, default=None), seed
