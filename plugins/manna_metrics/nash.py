"""Products of utilities or of disutilities, and their geometric means."""

import math
from functools import partial

from manna_core import Allocation, Exact, Hint, Instance, Root, metric


def _factors(sign: int, allocation: Allocation) -> list[Exact]:
    return [sign * utility for utility in allocation.utilities]


def _negative_factors(sign: int, consequence: str, allocation: Allocation) -> str | None:
    count = sum(factor < 0 for factor in _factors(sign, allocation))
    if not count:
        return None
    return f"{count:,} {'factor is' if count == 1 else 'factors are'} negative, so {consequence}."


def _mean(factors: list[Exact]) -> Exact | Root | None:
    return None if min(factors) < 0 else Root(math.prod(factors), len(factors))


_MISLEADS = "a higher product need not be better"
_UNDEFINED = "there is no geometric mean"


@metric(
    "nash",
    hint=Hint("product", utilities_only=True),
    note=partial(_negative_factors, 1, _MISLEADS),
    symmetric=True,
    default=True,
)
def nash(instance: Instance, allocation: Allocation) -> Exact:
    """The product of the utilities, with their signs."""
    return math.prod(_factors(1, allocation))


@metric(
    "disutility-nash",
    hint=Hint("product", negated=True, utilities_only=True),
    note=partial(_negative_factors, -1, _MISLEADS),
    symmetric=True,
)
def disutility_nash(instance: Instance, allocation: Allocation) -> Exact:
    """The product of the disutilities, which are the utilities negated."""
    return math.prod(_factors(-1, allocation))


@metric(
    "nash-mean",
    hint=Hint("product", nonnegative=True, utilities_only=True),
    note=partial(_negative_factors, 1, _UNDEFINED),
    symmetric=True,
)
def nash_mean(instance: Instance, allocation: Allocation) -> Exact | Root | None:
    """The geometric mean of the utilities; undefined if one is negative."""
    return _mean(_factors(1, allocation))


@metric(
    "disutility-nash-mean",
    hint=Hint("product", negated=True, nonnegative=True, utilities_only=True),
    note=partial(_negative_factors, -1, _UNDEFINED),
    symmetric=True,
)
def disutility_nash_mean(instance: Instance, allocation: Allocation) -> Exact | Root | None:
    """The geometric mean of the disutilities; undefined if one is negative."""
    return _mean(_factors(-1, allocation))
