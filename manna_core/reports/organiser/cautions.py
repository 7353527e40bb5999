"""What is wrong with a division that no axiom would notice, and the flag that mends it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from manna_core.engine.relax.notes import EVEN, WILLING
from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.numbers import format_brief
from manna_core.model.sparse import MAX_CELLS
from manna_core.model.wording import counted, listing

_MOST_NAMED = 30  # items, where there is no room for all
_FAR_APART = 5  # of the largest items, and more than twice the lighter load


def cautions(allocation: Allocation, *, in_full: bool = False) -> Iterator[str]:
    yield from _unwanted(allocation, allocation.instance.n_items if in_full else _MOST_NAMED)
    yield from _uneven(allocation)


def _unwanted(allocation: Allocation, most: int) -> Iterator[str]:
    """A chore that all dislike is no news, unless it is one of a conference's papers."""
    instance, (agents, items) = allocation.instance, allocation.pairs
    is_unwanted = np.zeros(instance.n_items, dtype=bool)
    is_unwanted[items] = True
    is_unwanted[items[instance.stored.matrix[agents, items] > 0]] = False
    is_liked, has_quotas = instance.top > 0, "quotas" in instance.features
    if not (has_quotas and is_liked.any()):
        is_unwanted &= is_liked
    if not (count := int(is_unwanted.sum())):
        return
    parts = [f"{counted(count, 'item')} got no willing holder, one who values it above 0."]
    for group, opening in ((is_liked, "Someone else likes"), (~is_liked, "Nobody likes")):
        if names := list(map(instance.item_label, np.flatnonzero(is_unwanted & group).tolist())):
            parts.append(f"{opening} {listing(names, most=most)}.")
    may_help = has_quotas and instance.n_agents * instance.n_items <= MAX_CELLS
    if may_help and (is_unwanted & is_liked).any() and not _has_note(instance, WILLING):
        parts.append("--willing 1 finds one for as many as it can.")
    yield " ".join(parts)


def _has_note(instance: Instance, opening: str) -> bool:
    return any(note.startswith(opening) for note in instance.notes)


def _uneven(allocation: Allocation) -> Iterator[str]:
    """Of those whose own limits would let the load fall, and rise."""
    instance = allocation.instance
    if "entitlements" in instance.features or _has_note(instance, EVEN):
        return
    sizes, limits = instance.sizes, instance.load
    loads = [sum(sizes[item] for item in bundle) for bundle in allocation.bundles]
    heavy = [a for a, x in enumerate(limits) if loads[a] > x.least]
    light = [a for a, x in enumerate(limits) if x.most is None or loads[a] < x.most]
    if not heavy or not light:
        return
    a, b = min(light, key=loads.__getitem__), max(heavy, key=loads.__getitem__)
    if loads[b] > 2 * loads[a] and loads[b] - loads[a] >= _FAR_APART * max(sizes):
        yield (
            f"Loads are far apart: {instance.agent_label(a)} has {format_brief(loads[a])} and "
            f"{instance.agent_label(b)} has {format_brief(loads[b])}. --load even spreads them."
        )
