"""What several of the solvers need."""

import math

from manna_core import Exact

EVERYTHING = ("entitlements", "quotas")


def is_opening(seconds: float) -> bool:
    """Whether turns of this length are those of the first round, which is for what is cheap."""
    return seconds < 0.1  # the turn of the second round, as `help(solver)` says


def log_of(number: Exact) -> float:
    """The logarithm of a positive number of any size."""
    return math.log(number.numerator) - math.log(number.denominator)
