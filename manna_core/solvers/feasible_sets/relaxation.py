"""The linear relaxation of quotas that are no flow, and the exact Lagrangian bound from it.

Put any price on each block. No allocation then gains more than the blocks' bounds at those prices,
plus each pair's gain above its blocks' prices. Floats choose the prices, and integers add them up.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from manna_core.model.feasible import Region
from manna_core.model.limits import Limit, limit, one_by_one, together
from manna_core.model.matrices import Array, magnitude
from manna_core.model.ranges import Range
from manna_core.runtime.effort import spend
from manna_core.solvers.linear.programme import LinearProgramme

_PRICE_BITS = 40  # of the largest gain that the prices keep: about what GLOP gets right
_MOST_CLIQUES = 200  # their number can grow exponentially, and any of them help
_SECONDS_A_PAIR = 6e-6


class Row(NamedTuple):
    """One block that can bind: some of the pairs, their sizes, and the bounds on their sum."""

    pairs: Array
    sizes: Array
    least: int
    most: int
    threshold: int = 0
    """Which a sum above 0 must reach. The relaxation ignores it."""

    def admits(self, total: int) -> bool:
        return self.least <= total <= self.most and not 0 < total < self.threshold


class Relaxation(NamedTuple):
    """`bound` and `surpluses` are in units of `1 / scale`."""

    shares: Array
    """The fractional optimum."""
    bound: int
    surpluses: Array
    """The bound falls by this for each unit below a variable's most, or else above its least."""
    scale: int


def rows_of(region: Region, agents: Array, items: Array) -> list[Row]:
    """The limits as rows over these pairs, given that no other pair is held."""
    rows = []
    for each in region.limits:
        blocks = each.blocks(agents, items)
        inside = np.flatnonzero(blocks >= 0)
        inside = inside[np.argsort(blocks[inside], kind="stable")]
        starts = blocks[inside].searchsorted(np.arange(len(each.least) + 1)).tolist()
        sizes, least, most = each.sizes[items[inside]], each.least.tolist(), each.most.tolist()
        binds = (each.least + each.threshold > 0) | (each.totals(agents, items) > each.most)
        for block in np.flatnonzero(binds).tolist():
            part = slice(starts[block], starts[block + 1])
            bounds = least[block], most[block], int(each.threshold[block])
            rows.append(Row(inside[part], sizes[part], *bounds))
    return rows


def with_cliques(region: Region) -> Region:
    """The same region, with a clash for each set of items that all clash in pairs.

    Without these clique cuts (Padberg) the relaxation takes half of each of three such items.
    """
    return region._replace(limits=(*region.limits, *_cliques(region.limits)))


def relax(rows: list[Row], gains: Array, lows: Array, highs: Array) -> Relaxation | None:
    """None if the solver has no optimum to offer, which proves nothing."""
    spend(1e-3 + _SECONDS_A_PAIR * (len(gains) + len(rows)))
    programme, size = LinearProgramme(), max(1, magnitude(gains))
    for gain, low, high in zip(gains.tolist(), lows.tolist(), highs.tolist(), strict=True):
        programme.variable(low, high, gain=gain / size)
    for pairs, sizes, least, most, _ in rows:
        programme.row(zip(pairs.tolist(), sizes.tolist(), strict=True), least, most)
    if (optimum := programme.maximize()) is None:
        return None
    scale = 2**_PRICE_BITS
    surpluses, bound = gains.astype(object) * scale, 0
    for (pairs, sizes, least, most, _), dual in zip(rows, optimum.prices.tolist(), strict=True):
        if price := round(dual * scale) * size:
            surpluses[pairs] -= sizes.astype(object) * price
            bound += price * (most if price > 0 else least)
    bound += surpluses @ np.where(surpluses > 0, highs, lows).astype(object)
    return Relaxation(optimum.values, bound, surpluses, scale)


@lru_cache(maxsize=2)
def _cliques(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
    clashes = {
        frozenset(np.flatnonzero(x.item_parts == 0).tolist()) for x in limits if _is_clash(x)
    }
    if len(clashes) < 3:
        return ()
    n_agents, n_items = len(limits[0].agent_parts), len(limits[0].item_parts)
    return tuple(
        limit("a clash", one_by_one(n_agents), together(n_items, items), [Range(0, 1)], None)
        for _, items in zip(range(_MOST_CLIQUES), _largest_cliques(clashes), strict=False)
        if frozenset(items) not in clashes
    )


def _is_clash(each: Limit) -> bool:
    for_each_agent = each.shape == (len(each.agent_parts), 1)
    unsized = (each.sizes[each.item_parts == 0] == 1).all()
    return bool(for_each_agent and unsized and (each.most <= 1).all())


def _largest_cliques(clashes: set[frozenset[int]]) -> Iterator[list[int]]:
    import networkx as nx

    edges = sorted(pair for items in clashes for pair in combinations(sorted(items), 2))
    cliques: Iterator[list[int]] = nx.find_cliques(nx.Graph(edges))
    return cliques
