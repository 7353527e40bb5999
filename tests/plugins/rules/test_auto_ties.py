"""At an equal total, auto prefers the allocation whose worst-off agent is better off."""

from itertools import permutations

import numpy as np
import pytest

from manna_core import Instance, allocate, check_axiom, solutions
from manna_rules.auto import ties
from manna_rules.auto.auto import STEPS, auto

WITHOUT = [step for step in STEPS if step.run is not ties.ties_for_the_worst_off]


def met(allocation):
    return {x for x in ("EF", "EFX", "EF1", "PO") if check_axiom(allocation, x)}


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"load": "1..2"}])
def test_no_small_rival_is_as_fair_and_better_for_the_worst_off(limits):
    for seed in range(25):
        instance = Instance(np.random.default_rng(seed).integers(-1, 4, (3, 5)), **limits)
        found = allocate(instance)
        for rival in solutions(instance, require=sorted(met(found))):
            is_tied = sum(rival.utilities) == sum(found.utilities)
            assert not is_tied or min(rival.utilities) <= min(found.utilities), seed


@pytest.mark.slow
def test_with_one_item_each_the_highest_total_has_its_best_minimum():
    orders = np.array(list(permutations(range(7))))
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows = rng.integers(1, 4, (7, 7)) + rng.integers(0, 6, 7)[:, None] // 3 + np.arange(7) // 2
        values = rows[range(7), orders]
        found = allocate(Instance(rows, load=1)).utilities
        assert (sum(found), min(found)) == max(zip(values.sum(1), values.min(1), strict=True)), seed


@pytest.mark.slow
def test_exchanges_keep_the_total_and_all_that_was_met():
    lifted = 0
    for seed in range(12):
        instance = Instance(np.random.default_rng(seed).integers(-1, 4, (9, 24)))
        before, after = auto.function(instance, WITHOUT), allocate(instance)
        assert sum(after.utilities) == sum(before.utilities), seed
        assert min(after.utilities) >= min(before.utilities), seed
        assert met(after) >= met(before), seed
        lifted += min(after.utilities) > min(before.utilities)
    assert lifted
