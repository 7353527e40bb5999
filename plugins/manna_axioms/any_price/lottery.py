"""A lottery over good enough bundles that gives each item one chance, or prices that rule it out.

To be spared a chore is a gain, like taking a good. So the bundles are the sets of gains that cover
a need, and the question is whether a whole lottery's worth of them packs within the gains' chances.
That is a linear programme. The simplex method solves it in integers, and a knapsack finds each
column: the cheapest cover at the present prices.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from manna_core import Simplex, spend

Lottery: TypeAlias = dict[tuple[int, ...], Fraction]

_SECONDS_AN_OPTION = 6e-7


def lottery_or_prices(values: Sequence[int], chance: Fraction, least: int) -> Lottery | list[int]:
    """Bundles worth `least` or more that hold each item with this chance, or else prices.

    At those prices each such bundle costs more than `chance` times the price of all the items.
    """
    gains = [abs(value) for value in values]
    limits = [1 - chance if value < 0 else chance for value in values]
    found = _packing(gains, limits, least - sum(value for value in values if value < 0))
    if isinstance(found, list):
        return [-price if value < 0 else price for price, value in zip(found, values, strict=True)]
    chores = {item for item, value in enumerate(values) if value < 0}
    filled = _filled(found, limits)
    return {tuple(sorted(chores.symmetric_difference(cover))): p for cover, p in filled.items()}


def _packing(gains: list[int], limits: list[Fraction], need: int) -> Lottery | list[int]:
    if need <= 0:
        return {(): Fraction(1)}
    scale, covers = math.lcm(*(limit.denominator for limit in limits)), []
    simplex = Simplex([int(limit * scale) for limit in limits])
    while simplex.value < scale:
        prices = simplex.prices
        if (cover := _cheapest_cover(gains, prices, need, simplex.scale)) is None:
            return [price // (math.gcd(*prices) or 1) for price in prices]
        covers.append(cover)
        simplex.add([int(item in cover) for item in range(len(gains))], gain=1)
    return {covers[number]: amount / simplex.value for number, amount in simplex.amounts.items()}


def _cheapest_cover(
    gains: list[int], prices: list[int], need: int, below: int
) -> tuple[int, ...] | None:
    """The cheapest set of gains that reaches the need, if its price is below that."""
    best, left = None, sum(gains)
    # Each option is a price, its gain negated, and its items as bits. None is worse in both.
    options = [(0, 0, 0)]
    for item in sorted(range(len(gains)), key=gains.__getitem__, reverse=True):
        spend(_SECONDS_AN_OPTION * len(options))
        gain, price, left = gains[item], prices[item], left - gains[item]
        longer = [(x + price, y - gain, bits | 1 << item) for x, y, bits in options]
        candidates, options, most = sorted(options + longer), [], need - left - 1
        for option in candidates:
            if option[0] >= below:
                break
            if -option[1] >= need:
                below, best = option[0], option[2]
            elif -option[1] > most:
                most = -option[1]
                options.append(option)
    if best is None:
        return None
    cover = [item for item in range(len(gains)) if best >> item & 1]
    spare = sum(gains[item] for item in cover) - need
    for item in sorted(cover, key=gains.__getitem__):
        if gains[item] <= spare:
            spare -= gains[item]
            cover.remove(item)
    return tuple(cover)


def _filled(lottery: Lottery, limits: Sequence[Fraction]) -> Lottery:
    """With each gain added to more covers, until it has its whole chance."""
    for item, limit in enumerate(limits):
        lacking = limit - sum(p for cover, p in lottery.items() if item in cover)
        for cover, p in list(lottery.items()):
            if lacking and item not in cover:
                moved, larger = min(p, lacking), tuple(sorted((*cover, item)))
                lottery[cover] -= moved
                lottery[larger] = lottery.get(larger, Fraction(0)) + moved
                lacking -= moved
        lottery = {cover: p for cover, p in lottery.items() if p}
    return lottery
