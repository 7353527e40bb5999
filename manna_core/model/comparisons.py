"""The pairs of agents in which one looks at the other's bundle."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array
from manna_core.model.sparse import MAX_CELLS, Cells, Sparse, ranges, require_room

_MOST_COMPARED = 2000  # agents, whose table of all pairs takes a second to describe
_FEW_SIGHTINGS = 10**6  # take so little memory that a table of all pairs would save none worth it


def is_too_large_to_compare(instance: Instance) -> bool:
    """Whether a table of all pairs of agents is more than a report should wait for."""
    return instance.n_agents > _MOST_COMPARED or instance.n_agents * instance.n_items > MAX_CELLS


class Comparisons:
    """All pairs of agents. `agents` and `others` broadcast to a table `[agent, other]`.

    So `batch.utilities[:, agents]` lines up with `values`, which is then `batch.values`.
    """

    counts: Array | int = 1
    """How many pairs each stands for."""

    def __init__(self, batch: Any) -> None:
        self._batch, (self.agents, self.others) = batch, _everyone(batch.instance.n_agents)

    @property
    def values(self) -> Array:
        """By allocation and pair: the agent's utility for the other's bundle."""
        values: Array = self._batch.values
        return values

    def reduce(self, operation: np.ufunc, term: Callable[[Array], Array], start: int) -> Array:
        """Add up a term of the agent's utilities over the other's bundle, or take its extreme."""
        rows = term(self._batch.instance.stored_rows)
        reduced: Array = self._batch.reduce_bundles(operation, rows, start)
        return reduced

    def forbidden(self, amounts: Array) -> Array:
        """By pair, in a batch of one: the sum of the other's `amounts` that the agent may not hold.

        There is an amount for each of the batch's `pairs`.
        """
        holders, items = (side[0] for side in self._batch.pairs)
        forbidden = self._batch.instance.forbidden
        sums = np.zeros((len(forbidden), len(forbidden)), dtype=np.int64)
        is_counted = (amounts != 0) & forbidden.any(axis=0)[items]
        for other in np.unique(holders[is_counted]).tolist():
            places = np.flatnonzero(is_counted & (holders == other))
            sums[:, other] = forbidden[:, items[places]] @ amounts[places]
        return sums


class _AmongBids(Comparisons):
    """A list of pairs: each agent with herself, and with those who hold something that she bid on.

    She cannot tell apart the other bundles of one kind, so the first of each stands for them all.
    A *sighting* is a bid with one holder of its item.
    """

    def __init__(self, instance: Instance, matrix: Sparse, holders: Array, items: Array) -> None:
        self._instance, self._matrix, self._holders, n = instance, matrix, holders, len(matrix)
        crowds, by_item = np.bincount(items, minlength=instance.n_items), np.argsort(items)
        bidders, wanted = matrix.cells.pairs
        self._crowds = crowds[wanted]
        self._seen = by_item[ranges((crowds.cumsum() - crowds)[wanted], self._crowds)]
        """By sighting, the place of the pair that is held."""
        keys = np.repeat(bidders * n, self._crowds) + holders[self._seen]
        keys, slots = _numbered(np.append(keys, np.arange(n) * (n + 1)))
        self._slots = slots[: len(self._seen)]
        kinds = _kinds(instance, holders, items)
        extra, counts = _first_of_each_kind(Cells((n, n), keys), kinds)
        self.agents, self.others = np.divmod(np.append(keys, extra), n)
        self.counts = np.append(np.ones(len(keys), dtype=np.int32), counts.astype(np.int32))
        self._values = read_only(self.reduce(np.add, lambda entries: entries, 0))

    @property
    def values(self) -> Array:
        return self._values

    def reduce(self, operation: np.ufunc, term: Callable[[Array], Array], start: int) -> Array:
        entries, rest = term(self._matrix.entries), term(self._matrix.rest)
        result = np.full(len(self.agents), start, dtype=np.result_type(entries, rest))
        operation.at(result, self._slots, np.repeat(entries, self._crowds))
        if (rest != (0 if operation is np.add else start)).any():
            unlisted, rest = self._unlisted(np.ones(len(self._holders))), rest[self.agents]
            rest = rest * unlisted if operation is np.add else rest
            operation(result, rest, out=result, where=unlisted > 0)
        return result[None]

    def forbidden(self, amounts: Array) -> Array:
        table, sums = self._instance.stored.forbidden, np.zeros(len(self.agents), dtype=np.int64)
        assert isinstance(table, Sparse)
        if amounts.any() and (is_barred := table.on(self._matrix.cells).entries).any():
            sums += self._sums(amounts[self._seen] * np.repeat(is_barred, self._crowds))
        if amounts.any() and table.rest.any():
            sums += self._unlisted(amounts) * table.rest[self.agents]
        return sums

    def _unlisted(self, amounts: Array) -> Array:
        """By pair: the sum of the other's amounts for the items that the agent did not bid on."""
        whole = np.bincount(self._holders, amounts, len(self._matrix)).astype(np.int64)
        return whole[self.others] - self._sums(amounts[self._seen])

    def _sums(self, by_sighting: Array) -> Array:
        # Floats hold sums of sizes exactly.
        return np.bincount(self._slots, by_sighting, len(self.agents)).astype(np.int64)


@lru_cache(maxsize=8)
def _everyone(count: int) -> tuple[Array, Array]:
    column = read_only(np.arange(count)[:, None])
    return column, column.T


def among_bids(instance: Instance, holders: Array, items: Array) -> Comparisons | None:
    """Those of a batch with these pairs, if it is one allocation and a list of them saves work."""
    matrix, n = instance.stored.matrix, instance.n_agents
    if isinstance(matrix, Sparse) and len(holders) == 1 and (holders < n).all():
        sightings = (n - matrix.cells.unlisted[1])[items[0]].sum()
        if sightings <= max(_FEW_SIGHTINGS, n * n):
            return _AmongBids(instance, matrix, holders[0], items[0])
    return None


def _numbered(keys: Array) -> tuple[Array, Array]:
    """`np.unique` with its inverse. To sort each key with its place in one number is quicker."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    keys, slots = packed >> bits, np.empty_like(packed)
    is_new = np.append(True, keys[1:] != keys[:-1])
    slots[packed & (2**bits - 1)] = is_new.cumsum()
    slots -= 1
    return keys[is_new], slots


def _kinds(instance: Instance, holders: Array, items: Array) -> Array:
    """A number for each bundle: the same where nothing but the items' utilities could differ.

    That leaves the holder's entitlement, which items she dislikes, and what each adds to limits.
    """
    personal = (x for x in instance.binding_limits[1:] if x.is_personal)
    sides = [side[items] for x in personal for side in (x.item_parts, x.sizes)]
    traits = np.stack([instance.stored.matrix[holders, items] < 0, *sides], axis=1)
    bundles: list[list[tuple[int, ...]]] = [[] for _ in range(instance.n_agents)]
    for holder, trait in zip(holders.tolist(), map(tuple, traits.tolist()), strict=True):
        bundles[holder].append(trait)
    numbers: dict[object, int] = {}
    keys = zip(instance.entitlements, map(tuple, map(sorted, bundles)), strict=True)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _first_of_each_kind(listed: Cells, kinds: Array) -> tuple[Array, Array]:
    """For each agent and kind: her first pair that is not listed, if any, and how many are not."""
    n, sizes = len(kinds), np.bincount(kinds)
    require_room((n, len(sizes)))
    agents, others = listed.pairs
    counts = np.tile(sizes, n) - np.bincount(
        agents * len(sizes) + kinds[others], None, n * len(sizes)
    )
    agents, own = np.divmod(np.flatnonzero(counts), len(sizes))
    members, places = np.argsort(kinds, kind="stable"), (sizes.cumsum() - sizes)[own]
    waiting = np.arange(len(agents))
    while len(waiting):
        waiting = waiting[listed.find(agents[waiting] * n + members[places[waiting]])[1]]
        places[waiting] += 1
    return agents * n + members[places], counts[counts > 0]
