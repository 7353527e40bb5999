"""Saying why no allocation meets the quotas, in the user's names."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from manna_core.model.errors import InfeasibleError, UndecidedError
from manna_core.model.feasible import Region, block_subject, block_title, limit_title, region_of
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.ranges import is_optional, range_from
from manna_core.model.storage import filled_like
from manna_core.model.wording import counted, listing
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.conflicts import (
    Bounds,
    gives_way,
    hopeless_blocks,
    least_easing,
    small_conflict,
    unequal_totals,
    with_only,
)
from manna_core.solvers.feasible_sets.optimum import some_pairs
from manna_core.text.shell import quoted

_EFFORT = 40  # for finding the conflict, and again for each remedy: about four seconds
_MOST_NAMED = 5
_MOST_REMEDIES = 3


def infeasible(instance: Instance, *, offer_soft: bool = True) -> InfeasibleError:
    """The error for an instance that is known to have no feasible allocation."""
    # A limit that cannot bind may do so once a remedy has eased another.
    region = region_of(instance)._replace(limits=instance.limits)
    if hopeless := hopeless_blocks(region):
        reason = _on_hopeless(instance, hopeless)
        conflict = [hopeless, hopeless._replace(lower=not hopeless.lower)]
    elif totals := unequal_totals(region):
        conflict, reason = totals, _on_conflict(instance, totals, counting=True)
    else:
        with metered(_EFFORT):
            conflict = small_conflict(region)
        reason = _on_conflict(instance, conflict, counting=False) + _on_pairs(region, conflict)
    advice = _advice(instance, region, conflict)
    if not advice and (advice := _advice(instance, with_only(region, conflict), conflict)):
        advice += " That settles this conflict, but there is another."
    advice = advice or "Ease some of these."
    offer = _offer(region, conflict) if offer_soft else ""
    return InfeasibleError(f"No allocation meets the quotas: {reason}. {advice}{offer}")


def _offer(region: Region, conflict: Sequence[Bounds]) -> str:
    names = [region.limits[b.limit].given_name for b in sorted(conflict, key=lambda b: not b.lower)]
    every = [*dict.fromkeys([*names, *(limit.given_name for limit in region.limits[:2])])]
    with suppress(UndecidedError), metered(_EFFORT):
        for soft in [*([name] for name in dict.fromkeys(names)), every]:
            if gives_way(region, soft):
                flags = " ".join(f"--soft {quoted(name)}" for name in soft)
                return f" Or pass {flags} to come as near as can be."
    return ""


def _on_hopeless(instance: Instance, bounds: Bounds) -> str:
    limit, block = instance.limits[bounds.limit], int(bounds.blocks[0])
    parts = zip((limit.agent_parts, limit.item_parts), divmod(block, limit.shape[1]), strict=True)
    agents, items = (np.flatnonzero(side == part) for side, part in parts)
    mask = ~instance.stored.forbidden if bounds.lower else instance.stored.required
    rows, columns = mask[np.ix_(agents, items)].nonzero()
    agents, items = agents[rows], items[columns]
    reach = _number(int(limit.sizes[items].sum()) * limit.unit)
    who = listing(list(map(instance.agent_label, agents.tolist())), most=_MOST_NAMED)
    needs = _clause(instance, bounds._replace(blocks=bounds.blocks[:1]), counting=False)
    if not bounds.lower:
        reason = f"{needs}, but the required pairs come to {reach}"
    elif limit.sizes[items].sum() >= limit.least[block]:
        title, wanted = block_title(instance, limit, block), limit.ranges[block].words
        reason = f"{title} must be {wanted}, but the sizes are multiples of {_number(limit.unit)}"
    elif limit.name == "copies":
        reason = f"{needs}, and {f'only {who}' if who else 'nobody'} may hold it"
    else:
        reason = f"{needs}, and all the pairs that are open come to {reach}"
    others = _subjects(instance, bounds._replace(blocks=bounds.blocks[1:]))
    return f"{reason}. The like is true of {others}" if others else reason


def _on_conflict(instance: Instance, conflict: Sequence[Bounds], *, counting: bool) -> str:
    for low, high in pairwise(conflict):
        limit = instance.limits[low.limit]
        ranges = {limit.ranges[block].words for block in low.blocks.tolist()}
        # Where both ends of a range matter, the sizes are at fault, and totals would not show it.
        is_pinched = low.limit == high.limit and np.array_equal(low.blocks, high.blocks)
        if is_pinched and len(ranges) == 1 and len(set(limit.sizes.tolist())) > 1:
            title = f"{limit_title(limit)} {_subjects(instance, low)}".removesuffix(" for ")
            sets = "sets of the items add" if len(low.blocks) > 1 else "set of the items adds"
            others = (b for b in conflict if b is not low and b is not high)
            rest = [_clause(instance, b, counting=False) for b in others]
            proviso = f" while {listing(rest)}" * bool(rest)
            return f"{title} must be {ranges.pop()}, but no {sets} up to that{proviso}"
    sides = (
        listing([_clause(instance, b, counting=counting) for b in conflict if b.lower == lower])
        for lower in (True, False)
    )
    return ", but ".join(filter(None, sides))


def _on_pairs(region: Region, conflict: Sequence[Bounds]) -> str:
    """Which of the forbidden and the required pairs the conflict rests on."""
    alone, matter = with_only(region, conflict), []
    for name in ("forbidden", "required"):
        if (pairs := getattr(alone, name)).any():
            cleared: dict[str, Any] = {name: filled_like(pairs, False)}
            without = alone._replace(**cleared)
            with suppress(UndecidedError), metered(_EFFORT):
                if some_pairs(without) is None:
                    alone = without
                    continue
            matter.append(name)
    return f", and the {listing(matter)} pairs leave no other way" if matter else ""


def _clause(instance: Instance, bounds: Bounds, *, counting: bool) -> str:
    """What these bounds need or give. If `counting`, copies are weighed by their sizes."""
    limit, subjects = instance.limits[bounds.limit], _subjects(instance, bounds)
    amounts, many = _amounts(instance, bounds), len(bounds.blocks) > 1
    title = f"{limit_title(limit)} {subjects}".removesuffix(" for ")
    if bounds.lower and limit.threshold[bounds.blocks].any():
        ranges = dict.fromkeys(limit.ranges[block].words for block in bounds.blocks.tolist())
        return f"{title} must be {', and '.join(ranges)}"
    if limit.name not in ("copies", "load"):
        bound = f"{'needs at least' if bounds.lower else 'allows at most'} {_number(amounts[0])}"
        return f"{title} {bound}{' each' * many}"
    each = _number(amounts[0]) if many and len(set(amounts)) == 1 else ""
    verb = ("need" if bounds.lower else "give") + "s" * (not many)
    total, most = _number(sum(amounts)), "" if bounds.lower or counting else "at most "
    if limit.name == "load":
        noun = "" if counting and not bounds.lower else "a load of "
        return f"{subjects}{each and f' at {each} each'} {verb} {noun}{most}{total}"
    subjects += f" × {each}" if each not in ("", "1") else ""
    if counting and "sizes" in instance.keywords:
        sizes = (instance.sizes[item] for item in bounds.blocks.tolist())
        load = sum(size * amount for size, amount in zip(sizes, amounts, strict=True))
        return f"{subjects} {verb} a load of {_number(load)}"
    verb = verb if bounds.lower else verb.replace("give", "take")
    return f"{subjects} {verb} {most}{counted(int(sum(amounts)), 'holder')}"


def _advice(instance: Instance, region: Region, conflict: Sequence[Bounds]) -> str:
    remedies: list[str] = []
    for bounds in sorted(conflict, key=lambda bounds: bounds.lower):
        # The same limit may be in other conflicts too, which easing all its blocks would end.
        limit = region.limits[bounds.limit]
        whole = bounds._replace(blocks=np.arange(len(limit.least)))
        with suppress(UndecidedError), metered(_EFFORT):
            for eased in [bounds, whole][: 1 + (len(bounds.blocks) < len(whole.blocks))]:
                if len(remedies) < _MOST_REMEDIES and (units := least_easing(region, eased)):
                    remedies.append(_remedy(instance, eased, units))
                    break
    # To ask for nothing at all is advice only where there is no other.
    remedies = [remedy for remedy in remedies if not remedy.startswith("let ")] or remedies
    text = ", or ".join(remedies)
    return text and f"{text[0].upper()}{text[1:]}."


def _remedy(instance: Instance, bounds: Bounds, units: int) -> str:
    limit = instance.limits[bounds.limit]
    title = f"{limit_title(limit)} {_subjects(instance, bounds)}"
    if len(bounds.blocks) == len(limit.least):
        title = limit_title(limit).removesuffix(" of").removesuffix(" for")
    # Bounds count in whole units, so round them as the solvers do before easing them.
    steps = {
        max(0, -(-amount // limit.unit) - units) if bounds.lower else amount // limit.unit + units
        for amount in _amounts(instance, bounds)
    }
    verb = "lower" if bounds.lower else "raise"
    if len(steps) == 1:
        new = steps.pop() * limit.unit
        old, *others = {limit.ranges[block] for block in bounds.blocks.tolist()}
        ends = (new, old.most) if bounds.lower else (old.threshold, new)
        # The new number alone would be read as both ends of the range.
        written = f" (write {range_from(*ends, optional=is_optional(old))})"
        written *= not others and limit.name in ("copies", "load")
        if not new:
            return f"let {title} fall to 0{written}"
        return f"{verb} {title} to {_number(new)}{written}"
    return f"{verb} {title} by {_number(units * limit.unit)} each"


def _amounts(instance: Instance, bounds: Bounds) -> list[Exact]:
    limit = instance.limits[bounds.limit]
    side = "threshold" if bounds.lower else "most"
    given = [(getattr(limit.ranges[block], side), block) for block in bounds.blocks.tolist()]
    return [int(limit.full[b]) * limit.unit if amount is None else amount for amount, b in given]


def _subjects(instance: Instance, bounds: Bounds) -> str:
    limit = instance.limits[bounds.limit]
    if len(bounds.blocks) == len(limit.least) > _MOST_NAMED and 1 in limit.shape:
        return counted(len(bounds.blocks), "agent" if limit.shape[1] == 1 else "item")
    names = [block_subject(instance, limit, block) for block in bounds.blocks.tolist()]
    return listing(names, most=_MOST_NAMED)


def _number(value: Exact) -> str:
    return f"{int(value):,}" if value.denominator == 1 else format_exact(value)
