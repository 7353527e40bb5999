"""Comparing an allocation with the feasible one that has the highest weighted sum."""

import math
from collections.abc import Sequence

from manna_core import Allocation, Exact, maximize_sum


def better_under(allocation: Allocation, weights: Sequence[int]) -> Allocation | None:
    """A feasible allocation with a higher weighted sum, if there is one."""
    instance = allocation.instance
    best = maximize_sum(instance, instance.stored.matrix, weights=weights, start=allocation)
    return None if best is allocation else best


def gains_from(allocation: Allocation, other: Allocation) -> list[int]:
    """What each agent gains, on the scale of the matrix, by a change to the other allocation."""
    return list((other.batch.utilities[0] - allocation.batch.utilities[0]).tolist())


def in_whole_numbers(weights: Sequence[Exact]) -> list[int]:
    scale = math.lcm(*(weight.denominator for weight in weights))
    whole = [int(weight * scale) for weight in weights]
    divisor = math.gcd(*whole)
    return [weight // divisor for weight in whole]
