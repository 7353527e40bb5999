"""Independent, uniform utilities."""

from __future__ import annotations

import numpy as np

from manna_core import Array, model
from manna_models.limits import LARGEST, require_within


@model("uniform", default=True)
def uniform(
    rng: np.random.Generator, n_agents: int, n_items: int, *, low: int = -100, high: int = 100
) -> Array:
    """Each utility is a whole number from `low` to `high`, all equally likely."""
    require_within("low", low, -LARGEST, LARGEST)
    require_within("high", high, low, LARGEST)
    return rng.integers(low, high, size=(n_agents, n_items), endpoint=True)
