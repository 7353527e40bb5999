"""Which sets of pairs meet an instance's quotas: checking one, and listing them all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from manna_core.model.instance import Instance
from manna_core.model.limits import Limit
from manna_core.model.matrices import Array
from manna_core.model.numbers import format_exact
from manna_core.model.storage import pairs_of, table_like

_TABLE_CELLS = 2**18  # of one table of partial allocations


class Region(NamedTuple):
    """All that decides feasibility. The first limit is the copies."""

    limits: tuple[Limit, ...]
    forbidden: Array
    required: Array


def region_of(instance: Instance) -> Region:
    """Dense, if a limit tells apart both agents and items, since a flow then has to as well."""
    region = Region(instance.binding_limits, instance.stored.forbidden, instance.stored.required)
    is_by_pair = any(x.agent_parts.any() and x.item_parts.any() for x in region.limits)
    return densely(region) if is_by_pair else region


def densely(region: Region) -> Region:
    """For a method that looks at every pair."""
    return Region(region.limits, np.asarray(region.forbidden), np.asarray(region.required))


def totals_over(limit: Limit, mask: Array) -> Array:
    """What the marked pairs add up to in each block. If most are marked, the others are counted."""
    if 2 * mask.sum() <= mask.size:
        return limit.totals(*pairs_of(mask))
    totals: Array = limit.full - limit.totals(*pairs_of(~mask))
    return totals


def are_feasible(region: Region, holders: Array, items: Array) -> Array:
    """For each row of pairs, as a `Batch` has them, whether they are distinct and feasible."""
    n_agents, n_items = region.forbidden.shape
    held, agents = holders < n_agents, np.minimum(holders, n_agents - 1)
    if not n_items:
        return np.ones(len(holders), dtype=bool)
    cells = np.sort(np.where(held, agents * n_items + items, -1), axis=1)
    feasible: Array = ~((cells[:, 1:] == cells[:, :-1]) & (cells[:, 1:] >= 0)).any(axis=1)
    feasible &= ~(held & region.forbidden[agents, items]).any(axis=1)
    feasible &= (held & region.required[agents, items]).sum(axis=1) == region.required.sum()
    for limit in region.limits:
        width = len(limit.least) + 1
        slots = np.where(held, limit.blocks(agents, items) + 1, 0)
        slots += width * np.arange(len(slots))[:, None]
        totals = np.bincount(slots.ravel(), limit.sizes[items].ravel(), len(slots) * width)
        totals = totals.reshape(len(slots), width)[:, 1:]
        feasible &= limit.admits(totals).all(axis=1)
    return feasible


def breaches(instance: Instance, agents: Array, items: Array) -> Iterator[str]:
    """A clause for each quota that these distinct pairs break."""
    for pair in np.flatnonzero(instance.stored.forbidden[agents, items]).tolist():
        who, what = instance.agent_label(agents[pair]), instance.item_label(items[pair])
        yield f"{who} holds {what}, which is forbidden"
    if "required" in instance.keywords:
        lacking = instance.stored.required & ~table_like(instance.stored.matrix, agents, items)
        for agent, item in np.transpose(pairs_of(lacking)).tolist():
            who, what = instance.agent_label(agent), instance.item_label(item)
            yield f"{who} lacks {what}, which is required"
    for limit in instance.merged_limits:
        totals = limit.totals(agents, items)
        for block in np.flatnonzero(~limit.admits(totals)).tolist():
            found = format_exact(int(totals[block]) * limit.unit)
            title = block_title(instance, limit, block)
            yield f"{title} must be {limit.ranges[block].words}, not {found}"


def within_own_limits(limits: Iterable[Limit], agent: int, items: Array) -> bool:
    """Whether a bundle meets those of the limits that concern the agent alone."""
    for limit in limits:
        if limit.is_personal and (part := limit.agent_parts[agent]) >= 0:
            own = slice(part * limit.shape[1], (part + 1) * limit.shape[1])
            totals = limit.totals(np.full(len(items), agent), items)[own]
            if not limit.admits(totals, own).all():
                return False
    return True


def block_title(instance: Instance, limit: Limit, block: int) -> str:
    """Such as `the load of Ann`, or `the quota "Monday" for Ann`."""
    return f"{limit_title(limit)} {block_subject(instance, limit, block)}".removesuffix(" for ")


def limit_title(limit: Limit) -> str:
    """What the subjects of its blocks follow."""
    return f"the {limit.name} of" if limit.name in ("copies", "load") else f"{limit.name} for"


def block_subject(instance: Instance, limit: Limit, block: int) -> str:
    """Which agent or item the block is about, if the limit has one for each."""
    agent, item = divmod(block, limit.shape[1])
    labels = []
    if limit.shape[0] > 1 or limit.name == "load":
        labels.append(instance.agent_label(agent))
    if limit.shape[1] > 1 or limit.name == "copies":
        labels.append(instance.item_label(item))
    return " with ".join(labels)


def log_of_choices(region: Region) -> float:
    """The logarithm of the number of ways to give each item its holders, other quotas aside."""
    copies, n_required = region.limits[0], region.required.sum(axis=0)
    n_free = len(region.forbidden) - region.forbidden.sum(axis=0) - n_required
    columns = np.stack([n_free, copies.least - n_required, copies.most - n_required], axis=1)
    total = 0.0
    for (free, least, most), count in zip(
        *np.unique(columns, axis=0, return_counts=True), strict=True
    ):
        ways = sum(math.comb(free, k) for k in range(max(least, 0), most + 1))
        total += count * math.log(max(ways, 1))
    return total


def feasible_tables(region: Region) -> Iterator[Array]:
    """Every feasible allocation, in tables `holds[k, agent, item]`.

    An empty table comes after each step that ends none, so that a caller can watch the time.
    """
    region = densely(region)
    n_agents, n_items = region.forbidden.shape
    agents, others = np.arange(n_agents), region.limits[1:]
    starts = np.cumsum([0, *(len(limit.least) for limit in others)])
    nothing = np.zeros(0, dtype=np.int64)
    least = np.concatenate([nothing, *(limit.least for limit in others)])
    most = np.concatenate([nothing, *(limit.most for limit in others)])
    threshold = np.concatenate([nothing, *(limit.threshold for limit in others)])
    room = max(1, _TABLE_CELLS // (1 + region.forbidden.size + len(least)))

    def added(item: int, holders: Array) -> Array:
        """`[k, block]`: what each choice of the item's holders adds."""
        amounts = np.zeros((len(holders), len(least)), dtype=np.int64)
        choices, takers = holders.nonzero()
        for limit, start in zip(others, starts, strict=False):
            blocks = limit.blocks(agents, item)[takers]
            inside = blocks >= 0
            np.add.at(amounts, (choices[inside], start + blocks[inside]), limit.sizes[item])
        return amounts

    def extend(item: int, holds: Array, totals: Array, hope: Array) -> Iterator[tuple[Array, ...]]:
        hope = hope - added(item, ~region.forbidden[None, :, item])[0]
        for holders in _holder_choices(region, item, room):
            amounts, step = added(item, holders), max(1, room // len(holders))
            for start in range(0, len(holds), step):
                sums = totals[start : start + step, None] + amounts
                needed = np.maximum(least, threshold * (sums > 0)) if threshold.any() else least
                kept, choice = ((sums <= most) & (sums + hope >= needed)).all(axis=2).nonzero()
                longer = holds[start + kept]
                longer[:, :, item] = holders[choice]
                yield longer, sums[kept, choice], hope

    allowed = (~region.forbidden).nonzero()
    everything = np.concatenate([nothing, *(limit.totals(*allowed) for limit in others)])
    empty = np.zeros((1, n_agents, n_items), dtype=bool)
    stack: list[Iterator[tuple[Array, ...]]] = [iter([(empty, least[None] * 0, everything)])]
    while stack:
        state = next(stack[-1], None)
        if state is None:
            stack.pop()
        elif len(stack) > n_items:
            yield state[0]
        else:
            if len(state[0]):
                stack.append(extend(len(stack) - 1, *state))
            yield empty[:0]


def _holder_choices(region: Region, item: int, most_rows: int) -> Iterator[Array]:
    """The sets of agents who could hold the item, as tables `[k, agent]`."""
    copies, required = region.limits[0], region.required[:, item]
    free = np.flatnonzero(~region.forbidden[:, item] & ~required).tolist()
    fixed = int(required.sum())
    counts = range(max(int(copies.least[item]) - fixed, 0), int(copies.most[item]) - fixed + 1)
    admitted = (count for count in counts if copies.admits(fixed + count, item))
    choices = chain.from_iterable(combinations(free, count) for count in admitted)
    while some := list(islice(choices, most_rows)):
        table = np.tile(required, (len(some), 1))
        rows = np.repeat(np.arange(len(some)), list(map(len, some)))
        table[rows, np.fromiter(chain.from_iterable(some), np.intp)] = True
        yield table
