"""The highest expected sum when no chance may pass a cap (Jecmen, Zhang, Liu, Shah and others).

Under the quotas of a flow it is one flow, counted in parts of the cap's denominator.
"""

from __future__ import annotations

import numpy as np

from manna_core.engine.lottery.decomposition import decomposed
from manna_core.model.errors import InfeasibleError, InputError
from manna_core.model.feasible import block_subject, block_title, region_of, totals_over
from manna_core.model.instance import Instance
from manna_core.model.limits import Limit
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact, ratio, to_exact
from manna_core.model.wording import counted, excerpt, listing
from manna_core.solvers.feasible_sets.flow import best_amounts, blocks_in_conflict
from manna_core.solvers.feasible_sets.network import Network, network_of

_FINEST = 10**6  # a cap's denominator, which multiplies every capacity of the flow


def as_cap(value: object) -> Exact:
    try:
        cap = to_exact(value)
    except InputError:
        cap = 0
    if not 0 < cap <= 1 or cap.denominator > _FINEST:
        raise InputError(
            "The highest chance must be above 0 and at most 1, such as 1/2 or 0.8, with at most "
            f"six decimals. It is {excerpt(str(value))}."
        )
    return cap


def require_within_reach(instance: Instance, cap: Exact) -> None:
    """Raises `InfeasibleError` if one lower bound, or those of a flow, need higher chances."""
    region = region_of(instance)
    for limit in region.limits:
        required = totals_over(limit, region.required)
        lacking, open_ = limit.least - required, totals_over(limit, ~region.forbidden) - required
        short = np.flatnonzero(lacking * cap.denominator > open_ * cap.numerator).tolist()
        if short:
            worst = max(short, key=lambda block: ratio(int(lacking[block]), int(open_[block])))
            raise InfeasibleError(_on_one_block(instance, limit, worst, cap, lacking, open_))
    if network := network_of(region.limits) if instance.n_items else None:
        lower, upper = blocks_in_conflict(network, region, cap)
        if sides := [
            _named(instance, network, blocks) for blocks in (lower, upper) if blocks.any()
        ]:
            raise InfeasibleError(
                f"No lottery keeps every chance within {cap}: that leaves too little for "
                f"{', given '.join(sides)}. Raise the highest chance, or ease these limits."
            )


def best_within(instance: Instance, gains: Array, cap: Exact) -> Lottery | None:
    """None if the quotas are no flow. The cap must be within reach."""
    region = region_of(instance)
    network = network_of(region.limits) if instance.n_items else None
    counts = network and best_amounts(network, region, gains, cap)
    return None if counts is None else decomposed(instance, counts.astype(object), cap.denominator)


def _on_one_block(
    instance: Instance, limit: Limit, block: int, cap: Exact, lacking: Array, open_: Array
) -> str:
    needed, reach = int(lacking[block]), int(open_[block])
    reason = (
        f"{block_title(instance, limit, block)} must be {limit.ranges[block].words}, and its open "
        f"pairs come to only {format_exact(reach * limit.unit)}"
    )
    if limit.name == "copies":
        more = " more" if needed < limit.least[block] else ""
        reason = (
            f"{instance.item_label(block)} needs {counted(needed, 'holder')}{more}, "
            f"and only {counted(reach, 'agent')} may hold it"
        )
    return (
        f"No lottery keeps every chance within {cap}: {reason}. That takes a highest chance of "
        f"{ratio(needed, reach)} or more."
    )


def _named(instance: Instance, network: Network, blocks: Array) -> str:
    ends, titles = np.cumsum([len(limit.least) for limit in network.limits]), []
    for limit, own in zip(network.limits, np.split(blocks, ends[:-1]), strict=True):
        if members := np.flatnonzero(own).tolist():
            others = (block_subject(instance, limit, block) for block in members[1:])
            titles.append(listing([block_title(instance, limit, members[0]), *others], most=5))
    return listing(titles)
