"""Quotas that are no flow, and so tight that a complete search finds nothing for a long time."""

import numpy as np
import pytest

from manna_core import Instance, Quota, UndecidedError, maximize_sum


def rota(n_people, n_slots):
    """Three shifts a slot, one at most for each person, and hours that one planted rota meets."""
    rng = np.random.default_rng(0)
    hours = rng.integers(1, 5, 3 * n_slots)
    planted = np.concatenate([rng.permutation(n_people)[:3] for _ in range(n_slots)])
    owed = np.bincount(planted, hours, n_people).astype(int)
    return Instance(
        rng.choice([1, 0, 0, -2, -4], (n_people, len(hours))),
        sizes=hours.tolist(),
        load=[f"{max(total - 1, 0)}..{total}" for total in owed],
        quotas=[Quota("each", range(3 * k, 3 * k + 3), most=1) for k in range(n_slots)],
    )


@pytest.mark.slow
def test_a_search_that_is_cut_short_has_a_good_rota():
    instance = rota(40, 60)
    with pytest.raises(UndecidedError) as stopped:
        maximize_sum(instance, instance.matrix, effort=4)
    first = maximize_sum(instance, 0 * instance.matrix, effort=10)
    assert sum(stopped.value.allocation.utilities) > 0 > sum(first.utilities)
