"""The feasible pairs that miss some further, soft, limits by the fewest units.

A unit that is missed costs more than all gains together. Where the limits are a flow, a soft block
has parallel arcs of rising cost (Ahuja, Magnanti and Orlin's convex-cost flow). Elsewhere it has
slack variables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.feasible import Region, densely, feasible_tables
from manna_core.model.limits import Limit
from manna_core.model.matrices import Array, magnitude
from manna_core.model.numbers import Exact
from manna_core.model.ranges import Range, is_optional
from manna_core.runtime.clock import check_time
from manna_core.solvers.feasible_sets.flow import best_flow
from manna_core.solvers.feasible_sets.network import Arcs, Network, network_of
from manna_core.solvers.feasible_sets.programme import IntegerProgramme
from manna_core.solvers.feasible_sets.relaxation import Row, rows_of, with_cliques
from manna_core.solvers.or_tools import has_ortools

_LARGEST_AMOUNT = 2**29  # so that a block and its slack stay within what `IntegerProgramme` takes


def miss(bounds: Range, total: Exact) -> Exact:
    """By how much the total is over, or if negative short. An optional block is never closed."""
    if bounds.most is not None and total > bounds.most:
        return total - bounds.most
    return 0 if total == 0 and is_optional(bounds) else min(0, total - bounds.threshold)


def totals_of(limit: Limit, holds: Array) -> list[Exact]:
    """By block, in the user's units."""
    return [total * limit.unit for total in limit.totals(*holds.nonzero()).tolist()]


def nearest(region: Region, soft: Sequence[Limit], gains: Array) -> Array | None:
    """Of those, one with the highest sum of gains. The region must be feasible.

    An `UndecidedError` carries the best so far.
    """
    ends = {
        (x.unit, end) for x in soft for r in set(x.ranges) for end in (r.threshold, r.most or 0)
    }
    scale = math.lcm(*(number.denominator for pair in ends for number in pair))
    penalty = 1 + 2 * magnitude(gains) * int(region.limits[0].most.sum())
    is_whole = all(end % unit == 0 for unit, end in ends)
    if is_whole and gains.size and (network := network_of((*region.limits, *soft))):
        return by_flow(network, region, soft, gains, penalty * scale)
    engine = by_slacks if has_ortools("sat.python.cp_model") else by_enumeration
    return engine(densely(region), soft, np.asarray(gains), penalty, scale)


def by_flow(
    network: Network, region: Region, soft: Sequence[Limit], gains: Array, penalty: int
) -> Array | None:
    prices = [int(penalty * x.unit) * (x in soft) for x in network.limits]
    kind = np.int64 if max(prices) < 2**62 else object
    price = np.repeat(np.array(prices, dtype=kind), [len(x.least) for x in network.limits])
    at, arcs = np.flatnonzero(price), Arcs(*map(np.copy, network.blocks))
    full = np.concatenate([x.full for x in network.limits])[at]
    least, most = np.minimum(arcs.least[at], full), arcs.most[at]
    # The first units of a block earn the penalty, the next are free, and the last pay it.
    arcs.least[at], arcs.most[at] = 0, most - least
    steps = (Arcs(arcs.tails[at], arcs.heads[at], full * 0, x) for x in (least, full - most))
    arcs = Arcs(*map(np.concatenate, zip(arcs, *steps, strict=True)))
    worth = np.concatenate([price * 0, price[at], -price[at]])
    return best_flow(network._replace(blocks=arcs, gains=worth), region, gains, None)


def by_slacks(
    region: Region, soft: Sequence[Limit], gains: Array, penalty: int, scale: int
) -> Array | None:
    """Amounts count in parts of `1 / scale`. Each bound of a soft block has a slack of its own."""
    agents, items = (allowed := ~region.forbidden).nonzero()
    rows, reaches = rows_of(with_cliques(region), agents, items), []

    def with_slack(pairs: Array, sizes: Array, sign: int, reach: int) -> tuple[Array, Array]:
        reaches.append(reach)
        return np.append(pairs, len(agents) + len(reaches) - 1), np.append(sizes, sign)

    for limit in soft:
        blocks, step = limit.blocks(agents, items), int(limit.unit * scale)
        if step * int(limit.full.max(initial=1)) > _LARGEST_AMOUNT:
            raise InputError("Sizes and bounds have too many digits to give way. Round them.")
        for block, bounds in enumerate(limit.ranges):
            pairs = np.flatnonzero(blocks == block)
            sizes = limit.sizes[items[pairs]] * step
            full, optional = int(sizes.sum()), is_optional(bounds)
            if low := min(int(bounds.threshold * scale), _LARGEST_AMOUNT if optional else full):
                terms = with_slack(pairs, sizes, 1, low)
                rows.append(Row(*terms, low * (not optional), full + low, low * optional))
            if bounds.most is not None and (high := int(bounds.most * scale)) < full:
                rows.append(Row(*with_slack(pairs, sizes, -1, full - high), 0, high))

    least = np.pad(region.required[allowed], (0, len(reaches)))
    programme = IntegerProgramme(least, [1] * len(agents) + reaches, rows)

    def holds() -> Array | None:
        if programme.best is None:
            return None
        table = np.zeros(gains.shape, dtype=bool)
        table[allowed] = programme.best[: len(agents)]
        return table

    try:
        programme.maximize(np.array(gains[allowed].tolist() + [-penalty] * len(reaches), object))
    except UndecidedError as error:
        raise UndecidedError(str(error), allocation=holds()) from None
    return holds()


def by_enumeration(
    region: Region, soft: Sequence[Limit], gains: Array, penalty: int, scale: int
) -> Array | None:
    def worth(holds: Array) -> Exact:
        check_time()
        gaps = (gap for x in soft for gap in map(miss, x.ranges, totals_of(x, holds)))
        missed: Exact = sum(max(gap, -gap) for gap in gaps)
        return int(sum(gains[holds].tolist())) - penalty * scale * missed

    return max((x for table in feasible_tables(region) for x in table), key=worth, default=None)
