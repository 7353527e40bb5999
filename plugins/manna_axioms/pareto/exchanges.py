"""The search for weights under which every item is with a highest weighted valuer.

They exist unless some cycle of exchanges gains (Sandomirskiy and Segal-Halevi).
"""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from manna_core import Allocation


class Exchange(NamedTuple):
    """Moving the item costs `payer` `loss` and brings `earner` `gain`.

    A good moves from the payer to the earner, and a chore the other way.
    """

    payer: int
    earner: int
    item: int
    loss: int
    gain: int


def wasted_item(allocation: Allocation) -> tuple[int, int] | None:
    """An item and an agent to whom it could go, helping one of the two and hurting neither."""
    instance, own = allocation.instance, allocation.batch.own_entries[0]
    wasted = ((own <= 0) & (instance.top > 0)) | ((own < 0) & (instance.top == 0))
    if not wasted.any():
        return None
    item = int(wasted.argmax())
    return item, int(instance.matrix[:, item].argmax())


def weights_or_cycle(allocation: Allocation) -> list[int] | tuple[Exchange, ...]:
    """Positive weights that support an allocation with no wasted item, or a cycle that gains.

    An exchange demands `weight[earner] * gain <= weight[payer] * loss`. This is Bellman-Ford's
    method on those ratios, in pairs of integers, which take half the time that fractions would.
    """
    instance = allocation.instance
    if (allocation.batch.own_entries[0] == instance.top).all():
        return [1] * instance.n_agents
    exchanges = _cheapest_exchanges(allocation)
    above, below = [1] * instance.n_agents, [1] * instance.n_agents
    limit: list[Exchange | None] = [None] * instance.n_agents
    changed = set(range(instance.n_agents))
    while changed:
        payers, changed = sorted(changed), set()
        for payer in payers:
            for earner, (item, loss, gain) in exchanges[payer].items():
                top, bottom = above[payer] * loss, below[payer] * gain
                if top * below[earner] < above[earner] * bottom:
                    common = math.gcd(top, bottom)
                    above[earner], below[earner] = top // common, bottom // common
                    limit[earner] = Exchange(payer, earner, item, loss, gain)
                    changed.add(earner)
        for agent in changed:
            path: dict[int, Exchange] = {}
            while agent not in path and (step := limit[agent]):
                path[agent], agent = step, step.payer
            if agent in path:
                return tuple(path.values())[list(path).index(agent) :][::-1]
    scale = math.lcm(*below)
    return [top * scale // bottom for top, bottom in zip(above, below, strict=True)]


def shares_traded(cycle: tuple[Exchange, ...]) -> list[Fraction]:
    """How much of each item moves, so that all but the first payer break even."""
    shares = [Fraction(1)]
    for before, after in pairwise(cycle):
        shares.append(shares[-1] * before.gain / after.loss)
    largest = max(shares)
    return [share / largest for share in shares]


def _cheapest_exchanges(allocation: Allocation) -> list[dict[int, tuple[int, int, int]]]:
    """For each payer and earner, the item with the least loss for its gain."""
    matrix = allocation.instance.matrix
    best: list[dict[int, tuple[int, int, int]]] = [{} for _ in matrix]
    for item, owner in enumerate(allocation.owners):
        column = matrix[:, item].tolist()
        own = column[owner]
        for other, theirs in enumerate(column):
            if own > 0 < theirs:
                payer, earner, loss, gain = owner, other, own, theirs
            elif own < 0 > theirs:
                payer, earner, loss, gain = other, owner, -theirs, -own
            else:
                continue
            known = best[payer].get(earner)
            if other != owner and (known is None or loss * known[2] < known[1] * gain):
                best[payer][earner] = (item, loss, gain)
    return best
