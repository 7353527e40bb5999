"""The search for a maximin split equals brute force."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from manna_core import (
    Allocation,
    InputError,
    Instance,
    agent_axiom,
    check_axiom,
    maximin_split,
    solve,
)

RANGES = [(0, 9), (-9, 0), (-9, 9), (-3, 3), (-50, 100), (1, 10**9), (-(10**20), 10**20)]


def worst(row, weights, split):
    sums = (sum(row[item] for item in part) for part in split)
    return weights[0] * min(map(Fraction, sums, weights))


@pytest.mark.slow
def test_the_best_split_and_the_question_whether_one_is_better():
    for seed in range(150):
        rng = random.Random(seed)
        n, m = rng.choice([(1, 3), (2, 0), (2, 9), (3, 2), (3, 7), (3, 7), (4, 6), (6, 4)])
        row = [rng.randint(*RANGES[seed % len(RANGES)]) for _ in range(m)]
        weights = [rng.choice([1, 2, 3]) if seed % 2 else 1 for _ in range(n)]
        owners = np.array(list(product(range(n), repeat=m)), dtype=int)
        levels = [(owners == b) @ np.array(row, object) * (6 // weights[b]) for b in range(n)]
        best = Fraction(int(np.min(levels, axis=0).max()) * weights[0], 6)
        instance = Instance([row] * n, entitlements=weights)
        split = maximin_split(instance, 0)
        assert sorted(item for part in split for item in part) == list(range(m))
        assert worst(row, weights, split) == best, seed
        assert maximin_split(instance, 0, above=best) is None
        assert worst(row, weights, maximin_split(instance, 0, above=best - Fraction(1, 7))) == best


@pytest.mark.parametrize("sign", [1, -1])
def test_a_planted_perfect_split_is_found(sign):
    rng = np.random.default_rng(0)
    cuts = np.sort(rng.integers(1, 2500, (10, 4)), axis=1)
    row = (sign * rng.permutation(np.diff(cuts, prepend=0, append=2500).ravel())).tolist()
    assert worst(row, [1] * 10, maximin_split(Instance([row]), 0, 10)) == sign * 2500


def test_under_quotas_only_feasible_splits_count():
    instance = Instance([[9, 1, 1, 1]] * 2, load=2)
    assert worst([9, 1, 1, 1], [1, 1], maximin_split(instance, 0)) == 2
    assert worst([9, 1, 1, 1], [1, 1], maximin_split(instance, 0, 2)) == 3
    assert maximin_split(instance, 0, above=2) is None
    with pytest.raises(InputError, match="whole number of parts"):
        maximin_split(instance, 0, 0)


def test_a_share_in_a_formula_is_searched_for_and_not_spelled_out():
    mine = agent_axiom("MINE")(lambda view, a: view.value(a, a) >= 0.75 * view.maximin(a))
    instance = Instance(np.random.default_rng(0).integers(1, 1001, (5, 20)))
    assert check_axiom(solve(instance, require=mine, effort=10).allocation, "3/4-MMS")
    one_takes_all = Allocation.from_owners(instance, [0] * 20)
    assert check_axiom(one_takes_all, mine, effort=10).agents == ("2", "3", "4", "5")
    hard = Instance(np.random.default_rng(0).integers(1, 2**50, (2, 50)))
    assert check_axiom(Allocation.from_owners(hard, [0] * 50), mine, effort=0.2).status == "unknown"
