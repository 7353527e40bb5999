"""Agents who spread a fixed number of points over the items."""

from __future__ import annotations

import numpy as np

from manna_core import Array, model
from manna_models.limits import LARGEST, require_within


@model("budget")
def budget(
    rng: np.random.Generator,
    n_agents: int,
    n_items: int,
    *,
    points: int = 1000,
    least: int = 0,
    bads: float = 0.0,
) -> Array:
    """Each agent spreads `points` over the items, with every spread equally likely.

    Each item gets at `least` so many. A share `bads` of the items, the same for all agents, are
    chores: their points count against them.
    """
    require_within("points", points, 0, LARGEST)
    require_within("least", least, 0, points // max(n_items, 1))
    require_within("bads", bads, 0, 1)
    matrix = np.empty((n_agents, n_items), dtype=np.int64)
    # Stars and bars: the free points and the dividers between items stand in one row.
    places = points - least * n_items + n_items - 1
    for row in matrix if n_items else ():
        dividers = np.sort(rng.choice(places, n_items - 1, replace=False))
        row[:] = np.diff(dividers, prepend=-1, append=places) - 1 + least
    matrix[:, rng.permutation(n_items)[: round(bads * n_items)]] *= -1
    return matrix
