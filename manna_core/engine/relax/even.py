"""Loads that are as even as the other limits allow.

Each load is drawn toward some levels, and more are added until one lies between any two loads.
No unit can then pass from a load to one that is lighter by two. Under copies, loads and forbidden
pairs that gives the least sum of squares (Frank and Murota, "Decreasing minimization on M-convex
sets"). Among many items of unlike sizes that is too hard, so only the heaviest and the lightest
load are brought together, by bisection.
"""

from __future__ import annotations

from bisect import bisect_left
from contextlib import suppress
from itertools import pairwise

from manna_core.engine.relax.notes import EVEN
from manna_core.engine.relax.penalties import totals_of
from manna_core.engine.relax.relax import nearest_or_best
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.feasible import region_of
from manna_core.model.instance import Instance
from manna_core.model.limits import Limit, limit, one_by_one, together
from manna_core.model.numbers import Exact
from manna_core.model.quota import ALL, Quota
from manna_core.model.ranges import Range, is_optional, range_from
from manna_core.model.wording import counted, listing
from manna_core.runtime.clock import deadline, time_left
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import feasible_set, require_feasible
from manna_core.solvers.feasible_sets.optimum import some_pairs

_EFFORT = 20  # for each search: about two seconds, which only sizes and clashes use up
_FEW_PAIRS = 60  # with unlike sizes, up to which the most even loads are proved in about a second


def with_even_loads(instance: Instance) -> Instance:
    if not instance.n_items:
        return instance
    require_feasible(instance)
    n, unit, work = instance.n_agents, _level(instance, 0).unit, _work(instance)
    whole = Quota(ALL, ALL, least=work, most=work, sized=True, name="even loads")
    fixed = instance.replace(quotas=[*instance.quotas, whole])
    low, high = work // (n * unit) * unit, -(-work // (n * unit)) * unit
    mean = Range(low, high)
    bands, doubt = {mean: list(range(n))}, ""
    quotas = list(instance.quotas)
    if len(set(instance.sizes)) > 1 and instance.stored.matrix.size > _FEW_PAIRS:
        band = _narrowest(fixed, unit)
        proviso = ", or near an agent's own limit" * ("load" in instance.keywords)
        note = f"{EVEN}, the load is {band.words}{proviso}."
        return instance.replace(load=_near(instance, band), notes=[*instance.notes, note])
    if not _fits(fixed, [mean] * n):
        loads, doubt = _most_even(fixed, {low, high}, unit)
        bands = _bands(loads, max(instance.sizes))
        wide = [agents for band, agents in bands.items() if band.least != band.most]
        for agents in wide if len(wide) > 1 else ():  # or work could pass to a heavier band
            share = sum(loads[agent] for agent in agents)
            quotas.append(Quota(agents, ALL, least=share, most=share, sized=True, name=whole.name))
    band_of = {agent: band for band, agents in bands.items() for agent in agents}
    said = [
        band.words + f" for {_who(instance, agents)}" * (len(bands) > 1)
        for band, agents in bands.items()
    ]
    return instance.replace(
        load=[_within(band_of[agent], own) for agent, own in enumerate(instance.load)],
        quotas=quotas,
        notes=[*instance.notes, f"{EVEN}, the load is {'; '.join(said)}.{doubt}"],
    )


def _work(instance: Instance) -> Exact:
    """What all loads add up to. Where the copies leave that open, the highest sum decides it."""
    holders: list[Exact] = [copies.least for copies in instance.copies]
    if any(copies.least != copies.most for copies in instance.copies):
        gains = instance.stored.matrix.astype(object) * (instance.stored.matrix.size + 1) - 1
        try:
            with deadline(time_left() / 2):
                best = feasible_set(instance).best(gains)
        except UndecidedError as error:
            if not isinstance(best := error.allocation, Allocation):
                raise
        holders = list(map(len, best.holders))
    return sum(count * size for count, size in zip(holders, instance.sizes, strict=True))


def _narrowest(instance: Instance, unit: Exact) -> Range:
    """The lowest ceiling under which something is seen to fit, and then the highest floor."""

    def fits(floor: int, ceiling: int) -> bool:
        return _fits(instance, _near(instance, Range(floor * unit, ceiling * unit)))

    highest = (
        max(totals_of(_level(instance, 0), feasible_set(instance).some().stored_holds)) // unit
    )
    ceiling = bisect_left(range(highest), True, key=lambda x: fits(0, x))
    floor = bisect_left(range(1, ceiling + 1), True, key=lambda x: not fits(x, ceiling))
    return Range(floor * unit, ceiling * unit)


def _near(instance: Instance, band: Range) -> list[Range]:
    """For each agent the band, or if her own limits keep her out of it, an item's way from them."""
    step, loads = max(instance.sizes), []
    for own in instance.load:
        least = band.least if own.most is None else min(band.least, max(0, own.most - step))
        most = max(band.most or 0, own.least and own.least + step)
        loads.append(_within(Range(least, most), own))
    return loads


def _fits(instance: Instance, bands: list[Range]) -> bool:
    with suppress(InputError, UndecidedError), metered(_EFFORT):
        narrowed = instance.replace(load=list(map(_within, bands, instance.load)))
        return some_pairs(region_of(narrowed)) is not None
    return False


def _most_even(instance: Instance, levels: set[Exact], unit: Exact) -> tuple[list[Exact], str]:
    while True:
        soft = [_level(instance, level) for level in sorted(levels)]
        holds, doubt = nearest_or_best(instance, soft, instance.stored.matrix)
        loads = totals_of(soft[0], holds)
        distinct = sorted(set(loads))
        between = {(low + high) // (2 * unit) * unit for low, high in pairwise(distinct)}
        if doubt or between.union(distinct[1:-1]) <= levels:
            return loads, doubt
        levels |= between.union(distinct)


def _level(instance: Instance, level: Exact) -> Limit:
    n, m = instance.shape
    return limit("level", one_by_one(n), together(m), [Range(level, level)], instance.sizes)


def _bands(loads: list[Exact], width: Exact) -> dict[Range, list[int]]:
    """The agents in groups, from the heaviest down, whose loads differ by one item at most."""
    bands, left = {}, sorted(set(loads))
    while left:
        low = next(load for load in left if load >= left[-1] - width)
        bands[Range(low, left[-1])] = [a for a, x in enumerate(loads) if low <= x <= left[-1]]
        left = left[: left.index(low)]
    return bands


def _within(band: Range, own: Range) -> Range:
    """What both admit. It runs backward if that is nothing."""
    most = min(end for end in (band.most, own.most) if end is not None)
    optional = is_optional(own) and not band.least
    if optional and own.threshold > most:
        return Range(0, 0)
    return range_from(max(band.least, own.threshold), most, optional=optional)


def _who(instance: Instance, agents: list[int]) -> str:
    names = list(map(instance.agent_label, agents))
    return counted(len(names), "agent") if names[5:] else listing(names)
