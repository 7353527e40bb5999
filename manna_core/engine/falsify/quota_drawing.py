"""Drawing quotas and entitlements of every kind.

The quotas are drawn round a hidden allocation. So they can always be met, and are often tight.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from random import Random
from typing import Any

from manna_core.model.numbers import Exact
from manna_core.model.quota import ALL, EACH, Quota, Side
from manna_core.model.ranges import Range

Pairs = set[tuple[int, int]]

_KINDS = ("copies", "load", "sizes", "forbidden", "required", "quotas")
_KINDS_AT_ONCE = (1, 1, 2, 2, 3, len(_KINDS))
_ENTITLEMENTS = ((1, 2), (1, 2, 3), (1, 1, 5), (2, 3, 7), (1, 99, 100), (Fraction(1, 3), 1, 2**64))
_SIZES = ((1, 2), (1, 2, 3), (0, 1, Fraction(1, 2), 5))
# Enough for holders and blocks to overlap, in a counterexample that can still be read.
_MOST_COPIES, _MOST_QUOTAS = 3, 3


def drawn_keywords(n: int, m: int, features: Sequence[str], rng: Random) -> dict[str, Any]:
    """Keywords of `Instance` for one or both of these features."""
    chosen = rng.choice([features, *([feature] for feature in features)])
    keywords = _quotas(n, m, rng) if "quotas" in chosen and m else {}
    if "entitlements" in chosen:
        keywords["entitlements"] = rng.choices(rng.choice(_ENTITLEMENTS), k=n)
    return keywords


def _quotas(n: int, m: int, rng: Random) -> dict[str, Any]:
    kinds = rng.sample(_KINDS, rng.choice(_KINDS_AT_ONCE))
    possible = range(min(n, _MOST_COPIES) + 1) if "copies" in kinds else [1]
    copies = rng.choice([[rng.choice(possible[-2:])] * m, rng.choices(possible, k=m)])
    sizes = rng.choices(rng.choice(_SIZES), k=m) if "sizes" in kinds else [1] * m
    held = _hidden_allocation(n, copies, rng)
    loads = [sum(sizes[item] for holder, item in held if holder == agent) for agent in range(n)]
    share = rng.choice([0.15, 0.4, 0.8])
    every_kind = {
        "copies": _ranges(copies, rng),
        "load": _ranges(loads, rng),
        "sizes": sizes,
        "forbidden": [
            pair
            for pair in product(range(n), range(m))
            if pair not in held and rng.random() < share
        ],
        "required": [pair for pair in sorted(held) if rng.random() < share / 2],
        "quotas": [_quota(held, n, sizes, rng) for _ in range(rng.randint(1, _MOST_QUOTAS))],
    }
    # Sizes alone would limit nothing.
    return {kind: every_kind[kind] for kind in kinds + ["load"] * ("sizes" in kinds)}


def _hidden_allocation(n: int, copies: Sequence[int], rng: Random) -> Pairs:
    """As often as not it is balanced, so that one load for all is tight."""
    held: Pairs = set()
    counts, evenness = [0] * n, rng.choice([0, 1])
    for item, count in enumerate(copies):
        for agent in sorted(range(n), key=lambda a: evenness * counts[a] + rng.random())[:count]:
            held.add((agent, item))
            counts[agent] += 1
    return held


def _around(amounts: Sequence[Exact], rng: Random) -> Range:
    least, most = min(amounts), max(amounts)
    tight = [Range(least, most), Range(0, most)]
    return rng.choice([*tight, *tight, Range(least, None), Range(max(least - 1, 0), most + 1)])


def _ranges(amounts: Sequence[Exact], rng: Random) -> Range | list[Range]:
    """One range for all, or one each."""
    return _around(amounts, rng) if rng.random() < 0.5 else [_around([x], rng) for x in amounts]


def _quota(held: Pairs, n: int, sizes: Sequence[Exact], rng: Random) -> Quota:
    (agents, teams), (items, lots) = _side(n, rng), _side(len(sizes), rng)
    sized = set(sizes) != {1} and rng.random() < 0.5
    amounts = [
        sum(sizes[item] if sized else 1 for agent, item in held if agent in team and item in lot)
        for team, lot in product(teams, lots)
    ]
    least, most = _around(amounts, rng)
    return Quota(agents, items, least=least, most=most, sized=sized)


def _side(count: int, rng: Random) -> tuple[Side, list[Sequence[int]]]:
    """A side of a quota, and the groups that it bounds."""
    some = tuple(rng.sample(range(count), rng.randint(1, count)))
    sides: list[tuple[Side, list[Sequence[int]]]] = [
        (EACH, [[position] for position in range(count)]),
        (ALL, [range(count)]),
        (some, [some]),
    ]
    return rng.choices(sides, weights=[2, 1, 3])[0]
