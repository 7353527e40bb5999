"""The feasible set of pairs with the highest sum, by the engine that suits the quotas' shape."""

from __future__ import annotations

import math

import numpy as np

from manna_core.model.feasible import Region, densely, feasible_tables, log_of_choices
from manna_core.model.matrices import Array, magnitude
from manna_core.model.sparse import Sparse
from manna_core.model.storage import filled_like
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.flow import best_flow
from manna_core.solvers.feasible_sets.network import network_of
from manna_core.solvers.feasible_sets.programme import best_by_programming
from manna_core.solvers.or_tools import has_ortools

_FEW_CHOICES = 5_000  # trying so many takes less time than one call of CP-SAT


def best_pairs(region: Region, gains: Array, start: Array | None = None) -> Array | None:
    """Booleans by agent and item: `start` itself if it is optimal, None if nothing is feasible."""
    if gains.size and (network := network_of(region.limits)):
        return best_flow(network, region, gains, start)
    if any(isinstance(table, Sparse) for table in (region.forbidden, gains, start)):
        dense = None if start is None else np.asarray(start)
        best = best_pairs(densely(region), np.asarray(gains), dense)
        return start if best is dense else best
    if log_of_choices(region) <= math.log(_FEW_CHOICES) or not has_ortools("sat.python.cp_model"):
        return best_of_all(region, gains, start)
    return best_by_programming(region, gains, start)


def some_pairs(region: Region) -> Array | None:
    """Any feasible set of pairs, or None."""
    return best_pairs(region, filled_like(region.forbidden, 0))


def best_of_all(region: Region, gains: Array, start: Array | None) -> Array | None:
    column = gains.ravel().astype(np.int64 if magnitude(gains) * gains.size < 2**62 else object)
    best, highest = start, None if start is None else column[start.ravel()].sum()
    for table in feasible_tables(region):
        spend(5e-5 + 1e-8 * table.size)
        if len(table):
            sums = table.reshape(len(table), gains.size) @ column
            if highest is None or sums.max() > highest:
                best, highest = table[sums.argmax()], sums.max()
            if not column.any():
                break
    return best
