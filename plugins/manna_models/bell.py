"""Normally distributed utilities."""

from __future__ import annotations

import math

import numpy as np

from manna_core import Array, model
from manna_models.limits import LARGEST, require_within


@model("normal")
def normal(
    rng: np.random.Generator,
    n_agents: int,
    n_items: int,
    *,
    mean: float = 0.0,
    deviation: float = 40.0,
) -> Array:
    """Each utility is normal with this `mean` and standard `deviation`, and rounded."""
    return _rounded(rng.standard_normal((n_agents, n_items)), mean, deviation)


@model("correlated")
def correlated(
    rng: np.random.Generator,
    n_agents: int,
    n_items: int,
    *,
    correlation: float = 0.8,
    mean: float = 0.0,
    deviation: float = 40.0,
) -> Array:
    """Normal utilities, where any two agents' utilities for an item have this `correlation`.

    Each item has a common value, to which each agent adds a taste of her own.
    """
    require_within("correlation", correlation, 0, 1)
    common = math.sqrt(correlation) * rng.standard_normal(n_items)
    tastes = math.sqrt(1 - correlation) * rng.standard_normal((n_agents, n_items))
    return _rounded(common + tastes, mean, deviation)


def _rounded(standard: Array, mean: float, deviation: float) -> Array:
    require_within("mean", mean, -LARGEST, LARGEST)
    require_within("deviation", deviation, 0, LARGEST)
    whole: Array = np.rint(mean + deviation * standard).astype(np.int64)
    return whole
