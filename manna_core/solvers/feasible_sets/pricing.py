"""Which pairs a flow's potentials call for: the pricing step of column generation.

A pair's *surplus* is by how much its gain exceeds what the potentials allow.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from manna_core.model.feasible import Region
from manna_core.model.matrices import Array, magnitude
from manna_core.model.sparse import Cells, Sparse
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.network import Network

_BLOCK_CELLS = 2**17  # of the matrix are worked on at a time, which then stay in the cache
_NOISE = 1e-5  # of the largest gain, which spreads the ties and reorders little else
_SECONDS_A_CELL = 1e-8


def bits_to_drop(size: int, n_nodes: int) -> int:
    """Of such costs, which OR-Tools multiplies by the number of nodes and adds up along paths."""
    return (size * (n_nodes + 2) ** 2 >> 59).bit_length()


def pricing_of(network: Network, region: Region, gains: Array) -> Pricing:
    is_separable = 1 in network.tails.shape and 1 in network.heads.shape
    if is_separable and isinstance(gains, Sparse) and isinstance(region.forbidden, Sparse):
        return _AmongBids(network, gains, region.forbidden)
    return Pricing(network, np.asarray(gains), np.asarray(region.forbidden))


class Pricing:
    """It looks at every pair. Pairs are flat positions in the matrix."""

    def __init__(self, network: Network, gains: Array, forbidden: Array) -> None:
        self.gains, self._network, self._forbidden = gains, network, forbidden
        self.seconds, self._rng = _SECONDS_A_CELL * gains.size, np.random.default_rng(0)
        largest, n_nodes = magnitude(gains), network.n_nodes
        size = max(largest, magnitude(network.gains))
        self.shift = bits_to_drop(size, n_nodes)
        self._kind = np.int64 if size * (n_nodes + 8) < 2**59 else object
        self._noise = max(1.0, (largest >> self.shift) * _NOISE)
        self._doubt = -2 if self.shift else 0  # each of three roundings errs by less than 1

    def level(self) -> Array:
        """Potentials of 0, in integers that are wide enough."""
        return np.zeros(self._network.n_nodes, dtype=self._kind)

    def rounded(self, amounts: Array) -> Array:
        return (amounts >> self.shift if self.shift else amounts).astype(np.int64, copy=False)

    def promising(self, potentials: Array, for_agent: int, for_item: int) -> Array:
        """So many pairs of the highest surplus for each agent, and for each item."""
        shape = self.gains.shape
        spend(3 * self.seconds)
        scores, promising = np.empty(shape, dtype=np.float32), np.empty(shape, dtype=bool)
        # Each row takes another stretch of the noise.
        noise = self._rng.random(4 * sum(shape), dtype=np.float32)
        stretches = sliding_window_view(noise * self._noise, shape[1])
        for rows, surplus in self._surpluses(potentials):
            block = scores[rows]
            block[:] = surplus
            block += stretches[self._rng.integers(len(stretches), size=len(block))]
            block[self._forbidden[rows]] = -np.inf
            promising[rows] = block >= np.partition(block, -for_agent)[:, -for_agent, None]
        step = max(16, _BLOCK_CELLS // 4 // shape[0])
        for columns in (slice(first, first + step) for first in range(0, shape[1], step)):
            block = scores[:, columns]
            promising[:, columns] |= block >= np.partition(block.T.copy(), -for_item)[:, -for_item]
        return np.flatnonzero(promising & ~self._forbidden)

    def underpriced(self, potentials: Array, offered: Array, most: int) -> Array:
        """Pairs not yet offered whose surplus is above 0, exactly. Past `most` it may stop."""
        found: list[Array] = []
        for rows, surplus in self._surpluses(potentials):
            doubtful = (surplus > self._doubt) & ~self._forbidden[rows]
            first = rows.start * self.gains.shape[1]
            low, high = offered.searchsorted([first, first + doubtful.size])
            doubtful.flat[offered[low:high] - first] = False
            found.append(self._gaining(np.flatnonzero(doubtful) + first, potentials))
            if sum(map(len, found)) > most:
                break
        return np.concatenate(found)

    def _gaining(self, pairs: Array, potentials: Array) -> Array:
        place = np.divmod(pairs, self.gains.shape[1])
        tails, heads = self._network.ends(*place)
        gaining: Array = pairs[self.gains[place] > potentials[tails] - potentials[heads]]
        return gaining

    def _surpluses(self, potentials: Array) -> Iterator[tuple[slice, Array]]:
        """Rounded, some rows at a time."""
        shape, prices = self.gains.shape, self.rounded(potentials)
        tails, heads = (np.broadcast_to(prices[nodes], shape) for nodes in self._network[:2])
        step = max(1, _BLOCK_CELLS // shape[1])
        for rows in (slice(first, first + step) for first in range(0, shape[0], step)):
            surplus = self.rounded(self.gains[rows]) - tails[rows]
            surplus += heads[rows]
            yield rows, surplus


class _AmongBids(Pricing):
    """An unlisted pair's surplus is a term of its agent plus one of its item, so it sorts both."""

    def __init__(self, network: Network, gains: Sparse, forbidden: Sparse) -> None:
        super().__init__(network, gains, forbidden)
        self._listed = gains.cells.joined(forbidden.cells)
        self._is_open = ~forbidden.on(self._listed).entries
        self._entries = gains.on(self._listed).entries
        self._rest, self._takers = gains.rest, np.flatnonzero(~forbidden.rest)
        self.seconds = _SECONDS_A_CELL * (len(self._entries) + sum(gains.shape))

    def promising(self, potentials: Array, for_agent: int, for_item: int) -> Array:
        spend(10 * self.seconds)
        count, prices = len(self.gains) * for_agent, self.rounded(potentials)
        drawn = self._unlisted(potentials, self._listed, count, any_surplus=not potentials.any())
        place = np.divmod(drawn, self.gains.shape[1])
        more = drawn, *place, self.rounded(self._rest[place[0]]), *self._network.ends(*place)
        pairs, agents, items, gains, tails, heads = map(np.append, self._bids, more)
        scores = gains - prices[tails] + prices[heads] + self._rng.random(len(pairs))
        # As shares below 1, on a scale that still tells gains apart beside a large penalty.
        shares = 0.5 + np.arcsinh(scores) / 100
        is_best = _highest(shares, agents, for_agent) | _highest(shares, items, for_item)
        promising: Array = pairs[is_best]
        return promising

    def underpriced(self, potentials: Array, offered: Array, most: int) -> Array:
        (pairs, _, _, gains, tails, heads), prices = self._bids, self.rounded(potentials)
        known = Cells(self.gains.shape, offered)
        doubtful = pairs[gains - prices[tails] + prices[heads] > self._doubt]
        listed = self._gaining(doubtful[~known.find(doubtful)[1]], potentials)
        return np.append(listed, self._unlisted(potentials, self._listed.joined(known), most))

    @cached_property
    def _bids(self) -> tuple[Array, ...]:
        """The open ones: pairs, agents, items, rounded gains, tails and heads."""
        columns = (self._listed.flat, *self._listed.pairs, self.rounded(self._entries))
        pairs, agents, items, gains = (x[self._is_open] for x in columns)
        return pairs, agents, items, gains, *self._network.ends(agents, items)

    def _unlisted(
        self, potentials: Array, known: Cells, count: int, *, any_surplus: bool = False
    ) -> Array:
        """Open pairs of surplus above 0 that are not known: about so many by lot, if any is."""
        (n_agents, n_items), takers = self.gains.shape, self._takers
        by_agent, by_item = self._rest.astype(potentials.dtype), np.zeros(n_items, potentials.dtype)
        for sign, nodes in ((-1, self._network.tails), (1, self._network.heads)):
            side = by_agent if nodes.shape[1] == 1 else by_item
            side += sign * potentials[nodes.ravel()]
        agents, items = takers[np.argsort(-by_agent[takers])], np.argsort(-by_item)
        # How many of the items, in that order, give an agent a surplus; and so for each item.
        reach = np.zeros(n_agents, dtype=np.intp)
        reach[takers] = n_items if any_surplus else (-by_item[items]).searchsorted(by_agent[takers])
        rows, columns = known.pairs
        is_within = np.argsort(items)[columns] < reach[rows]
        lacking = np.flatnonzero(reach > np.bincount(rows[is_within], minlength=n_agents))
        if not len(lacking):
            return lacking
        crowds = (-reach[agents]).searchsorted(-np.arange(n_items))
        who, what = (
            side.repeat(min(1 + count // len(side), room[side].max()))
            for side, room in ((lacking, reach), (np.flatnonzero(crowds), crowds))
        )
        pairs = np.concatenate(
            [
                who * n_items + items[self._rng.integers(reach[who])],
                agents[self._rng.integers(crowds[what])] * n_items + items[what],
            ]
        )
        pairs = np.sort(np.append(pairs, lacking[0] * n_items + items[: reach[lacking[0]]]))
        fresh: Array = pairs[~known.find(pairs)[1]]
        return fresh


def _highest(shares: Array, groups: Array, count: int) -> Array:
    """Whether each share is among so many highest of its group."""
    keys, ends = groups + shares, np.bincount(groups).cumsum()
    is_high: Array = keys >= np.sort(keys)[np.maximum(ends - count, 0)][groups]
    return is_high
