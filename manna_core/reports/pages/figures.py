"""The figures of a comparison, as its tables write them."""

from __future__ import annotations

import math
from fractions import Fraction

from manna_core.engine.compare.comparison import Rate, Spread
from manna_core.model.numbers import Exact
from manna_core.model.roots import rounded


def rate_text(rate: Rate) -> str:
    undecided = f" +{rate.undecided:,}?" if rate.undecided else ""
    undecided += f" +{rate.undefined:,} n/a" if rate.undefined else ""
    if rate.rate is None or rate.interval is None:
        return undecided.strip() or "-"
    # 100% must mean always, and 0% never. The interval is rounded outward.
    percent = round(100 * rate.rate)
    shown = f"{percent}%"
    if percent in (0, 100) and rate.holds and rate.fails:
        shown = ">99%" if percent else "<1%"
    low, high = rate.interval
    return f"{shown} ({math.floor(100 * low)}-{math.ceil(100 * high)}){undecided}"


def rounded_mean(spread: Spread) -> Exact | None:
    return spread.mean and rounded(spread.mean)


def milliseconds(seconds: float | None) -> Exact | None:
    return None if seconds is None else round(Fraction(seconds) * 1000, 2)
