"""Breadth-first branch and bound (Land and Doig) for a Pareto improvement, pruned by weights.

An improvement raises every positively weighted sum. So it loses less against the highest such sum
than the allocation does, and under well chosen weights that leaves most items just one place.
"""

import numpy as np

from manna_axioms.pareto.candidates.envy_table import stakes
from manna_core import Allocation, Array, LinearProgramme, check_time

_MOST_CELLS = 2**15  # the linear programme has a row for each, which is added in Python
_MOST_FRONTIER_CELLS = 2**21  # 16 MB of int64 for each step
_FEW_ALLOCATIONS = 2**18  # so many are searched sooner than GLOP loads to choose weights
_HEAVIEST = 1e4  # times the lightest weight, which keeps the programme well scaled
_PRECISION = 2**30  # of a weight: about what GLOP gets right


class TooLargeError(Exception):
    """Enumeration would take too much memory."""


def improvement_by_enumeration(
    allocation: Allocation, few_allocations: int = _FEW_ALLOCATIONS
) -> Allocation | None:
    """Give out the items one by one, in every way that might still leave nobody worse off."""
    instance = allocation.instance
    matrix, n_agents = instance.matrix, instance.n_agents
    if n_agents * max(n_agents, instance.n_items) > _MOST_CELLS:
        raise TooLargeError
    few = n_agents**instance.n_items <= few_allocations
    regrets, budget = _regrets(allocation, matrix if few else _weighted(allocation))
    if budget < 0:
        return None
    # If there is an improvement, there is one that wastes nothing.
    places = (regrets <= budget) & (np.sign(matrix) == np.sign(instance.top))
    owners = places.argmax(axis=0)
    is_open = (places.sum(axis=0) > 1) & (instance.top != 0)

    # What each agent could gain if the items not yet given went her way, and the regret to spare.
    hopes = np.where(places & ~(is_open & (instance.top < 0)), matrix, 0)
    slack, spare = (hopes.sum(axis=1) - allocation.batch.utilities[0])[None], np.array([budget])
    steps: list[tuple[int, Array, Array]] = []
    for item in np.argsort(-np.abs(matrix).max(axis=0), kind="stable").tolist():
        if not is_open[item]:
            continue
        parents, takers = (places[:, item] & (regrets[:, item] <= spare[:, None])).nonzero()
        if len(parents) * n_agents > _MOST_FRONTIER_CELLS:
            raise TooLargeError
        check_time()
        slack = slack[parents] - hopes[:, item]
        slack[np.arange(len(takers)), takers] += matrix[takers, item]
        alive = (slack >= 0).all(axis=1)
        slack, parents, takers = slack[alive], parents[alive], takers[alive]
        if not len(slack):
            return None
        spare = spare[parents] - regrets[takers, item]
        steps.append((item, parents, takers))

    better = (slack >= 0).all(axis=1) & (slack > 0).any(axis=1)
    if not better.any():
        return None
    state = better.argmax()
    for item, parents, takers in reversed(steps):
        owners[item], state = takers[state], parents[state]
    return Allocation.from_owners(instance, owners)


def _regrets(allocation: Allocation, weighted: Array) -> tuple[Array, int]:
    """What each placing loses of the highest sum, and the most that an improvement can lose.

    Huge amounts are rounded down to fit 64 bits, which only lets more through.
    """
    regrets = weighted.max(axis=0) - weighted
    budget = int(regrets[allocation.owner_array, np.arange(regrets.shape[1])].sum()) - 1
    if regrets.dtype != object:
        return regrets, budget
    unit = max(1, budget >> 60)
    return np.minimum(regrets // unit, 2**62).astype(np.int64), budget // unit


def _weighted(allocation: Allocation) -> Array:
    """The utilities under the weights that bring the allocation closest to the highest sum.

    Any positive weights are sound, so floats may choose them.
    """
    matrix, programme = allocation.instance.matrix, LinearProgramme(grows="rows")
    sizes = stakes(matrix).tolist()
    columns = (matrix / stakes(matrix)[:, None]).astype(float).T.tolist()
    weights = [programme.variable(1, _HEAVIEST) for _ in sizes]
    for owner, column in zip(allocation.owners, columns, strict=True):
        regret = programme.variable(gain=-1)
        for rival, utility in enumerate(column):
            if rival != owner and utility * column[owner] > 0:
                programme.row([(regret, 1), (owner, column[owner]), (rival, -utility)], least=0)
    if (optimum := programme.maximize()) is None:
        return matrix
    whole = [
        round(max(weight, 1) * _PRECISION) * max(sizes) // size
        for weight, size in zip(optimum.values[weights].tolist(), sizes, strict=True)
    ]
    weighted: Array = matrix * np.array(whole, dtype=object)[:, None]
    return weighted
