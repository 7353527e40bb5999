"""Seeded small instances with quotas of every kind, each beside its naive twin."""

import os
import random
from fractions import Fraction
from functools import cache

from manna_core import Instance, Quota, solve
from tests.reference import OrNothing, Setting

# MANNA_SEEDS=20 runs twenty times as many.
_TIMES = int(os.environ.get("MANNA_SEEDS", "1"))
WITH_OPTIONAL = 10**6  # the seeds from here on draw optional quotas


def seeds(count):
    return [*range(count * _TIMES), *range(WITH_OPTIONAL, WITH_OPTIONAL + count * _TIMES // 3)]


def values(rng):
    return rng.choice(
        [
            lambda: rng.randint(-3, 3),
            lambda: rng.randint(0, 9),
            lambda: rng.randint(-9, 0),
            lambda: rng.randint(-20, 20),
            lambda: Fraction(rng.randint(-6, 6), rng.randint(1, 4)),
            lambda: rng.randint(-2, 2) * 2**55 + rng.randint(-1, 1),
            lambda: rng.randint(-2, 2) * 2**64 + rng.randint(-1, 1),
        ]
    )


def bounds(rng, top):
    least = rng.choice([0, 0, 1, rng.randint(0, top)])
    return least, rng.choice([None, least, least + 1, least + 1, max(least, top)])


def side(rng, count):
    return rng.choice(["each", "all", sorted(rng.sample(range(count), rng.randint(1, count)))])


def drawn(rng, n, m):
    value, cells = values(rng), [(a, o) for a in range(n) for o in range(m)]
    rng.shuffle(cells)
    options = {
        "w": lambda: [rng.choice([1, 2, 3, Fraction(1, 2), 2**40]) for _ in range(n)],
        "copies": lambda: rng.choice(
            [[(0, 1)] * m, [(min(2, n),) * 2] * m, [bounds(rng, n) for _ in range(m)]]
        ),
        "load": lambda: rng.choice([[bounds(rng, m)] * n, [bounds(rng, m) for _ in range(n)]]),
        "sizes": lambda: [rng.choice([0, 1, 1, 2, Fraction(3, 2)]) for _ in range(m)],
        "forbidden": lambda: cells[: rng.randint(1, 1 + len(cells) // 4)],
        "required": lambda: cells[-1:] * (len(cells) > 2),
        "quotas": lambda: [
            (
                side(rng, n),
                side(rng, m),
                *rng.choice([(0, 1), (0, 2), bounds(rng, 2)]),
                rng.random() < 0.2,
            )
            for _ in range(rng.randint(1, 3))
        ],
    }
    chances = {"w": 0.35, "copies": 0.6, "load": 0.6, "sizes": 0.25, "required": 0.15}
    chosen = {key: draw() for key, draw in options.items() if rng.random() < chances.get(key, 0.4)}
    return [[value() for _ in range(m)] for _ in range(n)], chosen


def made_optional(rng, options, n, m):
    """The options, with optional copies, loads or quotas."""

    def gap(top):
        least = rng.randint(2, max(2, top))
        return OrNothing(least), rng.choice([None, least, least + 1])

    def some(key, count, top, usual):
        return [gap(top) if rng.random() < 0.7 else x for x in options.get(key, [usual] * count)]

    kinds = {
        "copies": lambda: some("copies", m, n, (0, 1)),
        "load": lambda: some("load", n, m, (0, None)),
        "quotas": lambda: [
            *options.get("quotas", [])[1:],
            (side(rng, n), side(rng, m), *gap(3), rng.random() < 0.2),
        ],
    }
    return options | {key: kinds[key]() for key in rng.sample(sorted(kinds), rng.randint(1, 2))}


def instance_of(rows, w=None, copies=None, load=None, quotas=(), **rest):
    def spelled(ranges):
        return ranges and [
            f"{'0 or ' * isinstance(low, OrNothing)}{low}..{'' if high is None else high}"
            for low, high in ranges
        ]

    listed = [
        Quota(a, o, least=low + 0, most=high, sized=sized, optional=isinstance(low, OrNothing))
        for a, o, low, high, sized in quotas
    ]
    ranges = {"copies": spelled(copies), "load": spelled(load)}
    return Instance(rows, entitlements=w, quotas=listed, **ranges, **rest)


@cache
def case(seed, *, feasible=True):
    """An instance and its `Setting`. `feasible=None` takes either kind."""
    rng = random.Random(seed)
    while True:
        rows, options = drawn(
            rng, *rng.choice([(2, 2), (2, 3), (2, 4), (3, 2), (3, 3), (3, 3), (1, 2)])
        )
        if seed >= WITH_OPTIONAL:
            options = made_optional(rng, options, len(rows), len(rows[0]))
        setting = Setting(rows, **options)
        if options and feasible in (None, bool(setting.feasible)):
            return instance_of(rows, **options), setting


def larger(seed, n, m):
    """A feasible instance too large to enumerate. Its `Setting` must not be asked for rivals."""
    rng = random.Random(seed)
    while True:
        rows, options = drawn(rng, n, m)
        if seed >= WITH_OPTIONAL:
            options = made_optional(rng, options, n, m)
        instance = instance_of(rows, **options)
        if "quotas" in instance.features and solve(instance).status == "found":
            return instance, Setting(rows, **options)
