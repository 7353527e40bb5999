"""Loosening the limits that may give way, by as little as will do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import asdict

from manna_core.engine.relax.notes import SOFT, WILLING
from manna_core.engine.relax.penalties import miss, nearest, totals_of
from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.feasible import block_title, region_of
from manna_core.model.instance import Instance, as_instance
from manna_core.model.limits import Limit, limit, merged, together
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.quota import EACH, Quota
from manna_core.model.ranges import Range, is_optional, range_from
from manna_core.model.wording import counted, excerpt, listing, suggestion
from manna_core.runtime.clock import deadline, time_left
from manna_core.solvers.feasible_sets.choice import require_feasible
from manna_core.solvers.feasible_sets.optimum import some_pairs


def relax(
    instance: Instance | Any, soft: str | Iterable[str], *, time_limit: float | None = None
) -> Instance:
    """The instance with its `soft` limits loosened by the fewest units that make it feasible.

    Each is `copies`, `load` or a quota's name. Of the ways to loosen so little, this one allows the
    highest sum of utilities. A note lists each place that gave way, and by how much.

    >>> relax(Instance([[1, 5, 2]], load="..2"), "copies")
    Instance([[1, 5, 2]], copies=['..1', '1', '1'], load='..2')
    """
    instance = as_instance(instance)
    names = _names(instance, [soft] if isinstance(soft, str) else soft)
    limits = [x for x in instance.limits if x.given_name in names]
    with deadline(time_limit):
        if some_pairs(region_of(instance)) is not None:
            return instance
        hard = _with_ranges(instance, {x: [Range(0, None)] * len(x.ranges) for x in limits})
        holds, doubt = nearest_or_best(hard, limits, instance.stored.matrix)
    totals = {x: totals_of(x, holds) for x in limits}
    places = [
        f"{block_title(instance, x, block)} {_missed_by(gap)}: "
        f"{format_exact(total)} instead of {bounds.words}"
        for x in limits
        for block, (bounds, total) in enumerate(zip(x.ranges, totals[x], strict=True))
        if (gap := miss(bounds, total))
    ]
    note = f"{SOFT}, {counted(len(places), 'limit')} gave way.{doubt}"
    note += "".join(f" {place[0].upper()}{place[1:]}." for place in places)
    loosened = {x: list(map(_admitting, x.ranges, totals[x])) for x in limits}
    return _with_ranges(instance, loosened, notes=[*instance.notes, note])


def with_willing(instance: Instance, wanted: object) -> Instance:
    """Quotas by which each item has so many holders who like it, wherever that can be."""
    if isinstance(wanted, bool) or not isinstance(wanted, int) or wanted < 1:
        raise InputError("--willing takes a number of holders, 1 or more.")
    n, m = instance.shape
    likes = instance.matrix > 0
    likers = [np.flatnonzero(column).tolist() for column in likes.T]
    needs = [min(wanted, most) for most in instance.limits[0].most.tolist()]
    soft = [
        limit("willing", together(n, likers[o]), together(m, [o]), [Range(needs[o], None)], None)
        for o in range(m)
        if likers[o] and needs[o]
    ]
    holds, doubt = nearest_or_best(instance, soft, instance.matrix)
    found = np.minimum((holds & likes).sum(axis=0), needs).tolist()
    quotas = [Quota(likers[o], [o], least=found[o], name="willing") for o in range(m) if found[o]]
    short = [
        instance.item_label(o) + f" by {needs[o] - found[o]}" * (wanted > 1)
        for o in range(m)
        if found[o] < needs[o]
    ]
    outcome = f"{counted(len(short), 'item')} fell short: {listing(short, most=m)}"
    note = f"{WILLING} {wanted}, {outcome if short else 'no item fell short'}.{doubt}"
    note += " No allocation falls short by less." * bool(short and not doubt)
    return instance.replace(quotas=[*instance.quotas, *quotas], notes=[*instance.notes, note])


def nearest_or_best(hard: Instance, soft: Sequence[Limit], gains: Array) -> tuple[Array, str]:
    """Who holds what, and a sentence if that was not proved to be the nearest."""
    require_feasible(hard)
    try:
        with deadline(time_left() / 2):
            holds = nearest(region_of(hard), merged(soft), gains)
    except UndecidedError as error:
        if error.allocation is None:
            raise
        return error.allocation, " That is the best found in the time, and may not be the best."
    assert holds is not None
    return holds, ""


def _names(instance: Instance, given: Iterable[str]) -> set[str]:
    known = [*dict.fromkeys(["copies", "load", *(x.given_name for x in instance.limits)])]
    names: set[str] = set()
    for text in map(str, given):
        for name in [text] if folded(text) in map(folded, known) else text.split(","):
            if not (found := {x for x in known if folded(x) == folded(name)}):
                hint = suggestion(name, known) or f" Give {listing(known, last='or')}."
                raise InputError(f'--soft: no limit is called "{excerpt(name)}".{hint}')
            names |= found
    return names


def _missed_by(gap: Exact) -> str:
    return f"ran {format_exact(gap)} over" if gap > 0 else f"fell {format_exact(-gap)} short"


def _admitting(bounds: Range, total: Exact) -> Range:
    gap = miss(bounds, total)
    least, most = total if gap < 0 else bounds.threshold, total if gap > 0 else bounds.most
    return range_from(least, most, optional=is_optional(bounds))


def _with_ranges(instance: Instance, ranges: dict[Limit, list[Range]], **more: Any) -> Instance:
    first = len(instance.limits) - len(instance.quotas)
    keywords = {x.name: ranges[x] for x in instance.limits[:first] if x in ranges}
    quotas: list[Quota] = []
    for quota, x in zip(instance.quotas, instance.limits[first:], strict=True):
        quotas += _by_block(quota, x, ranges[x]) if x in ranges else [quota]
    return instance.replace(**keywords, quotas=quotas, **more)


def _by_block(quota: Quota, limit: Limit, ranges: list[Range]) -> Iterator[Quota]:
    """A quota has one range, so it is split if its blocks have come to differ."""
    is_split = len(set(ranges)) > 1
    for block, bounds in enumerate(ranges if is_split else ranges[:1]):
        fields: dict[str, Any] = asdict(quota, recurse=False)
        fields |= {"least": bounds.threshold, "most": bounds.most}
        for side, position in zip(("agents", "items"), divmod(block, limit.shape[1]), strict=True):
            if is_split and fields[side] == EACH:
                fields |= {side: [position], "name": limit.given_name}
        yield Quota(**fields)
