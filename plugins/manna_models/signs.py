"""Utilities with chosen shares of each sign."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from manna_core import Array, Exact, InputError, model, to_exact
from manna_models.limits import LARGEST, require_within


@model("shares")
def shares(
    rng: np.random.Generator,
    n_agents: int,
    n_items: int,
    *,
    goods: Exact | None = None,
    bads: Exact | None = None,
    zeros: Exact | None = None,
    high: int = 100,
) -> Array:
    """Chosen shares of the utilities are `goods`, `bads` and `zeros`, in random places.

    Shares that are left out split the rest equally. Sizes are uniform from 1 to `high`.
    """
    require_within("high", high, 1, LARGEST)
    cells = n_agents * n_items
    due = [share * cells for share in _completed({"goods": goods, "bads": bads, "zeros": zeros})]
    counts = [int(amount) for amount in due]
    by_remainder = sorted(range(3), key=lambda kind: counts[kind] - due[kind])
    for kind in by_remainder[: cells - sum(counts)]:
        counts[kind] += 1
    signs = rng.permutation(np.repeat([1, -1, 0], counts))
    utilities: Array = signs * rng.integers(1, high, size=cells, endpoint=True)
    return utilities.reshape(n_agents, n_items)


def _completed(chosen: dict[str, Exact | None]) -> list[Exact]:
    given = {name: to_exact(share) for name, share in chosen.items() if share is not None}
    for name, share in given.items():
        require_within(name, share, 0, 1)
    rest, left_out = 1 - sum(given.values()), len(chosen) - len(given)
    if rest < 0 or (rest and not left_out):
        raise InputError("goods, bads and zeros must add up to 1. Leave one out to get the rest.")
    return [given[name] if name in given else Fraction(rest, left_out) for name in chosen]
