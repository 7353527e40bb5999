"""Many allocations of one instance as arrays, for vectorised checks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.model.comparisons import Comparisons, among_bids
from manna_core.model.errors import DomainError
from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array
from manna_core.model.sparse import Sparse, require_room
from manna_core.model.storage import table_like

_ROWS_A_BLOCK = 16  # whose entries for one item fill two lines of the cache


@frozen(eq=False, slots=False)
class Batch:
    """`owners[k, o]` is the owner of item o in the k-th allocation.

    Where an item may have several holders or none, give `items` too: the k-th allocation is then
    the pairs `(owners[k, s], items[k, s])`, and an owner of `n_agents` fills an unused place.
    All amounts are on the scale of `instance.matrix`.
    """

    instance: Instance
    _owners: Array
    _items: Array | None = None

    def __len__(self) -> int:
        return len(self._owners)

    def __getitem__(self, selection: Any) -> Batch:
        """Some of the allocations, by a slice, a mask or a list of positions."""
        items = None if self._items is None else self._items[selection]
        return Batch(self.instance, self._owners[selection], items)

    @property
    def pairs(self) -> tuple[Array, Array]:
        """The agents and the items `[k, s]`, as in the constructor."""
        if self._items is not None:
            return self._owners, self._items
        return self._owners, np.broadcast_to(np.arange(self.instance.n_items), self._owners.shape)

    @cached_property
    def owners(self) -> Array:
        if self._items is None:
            return self._owners
        holds = self.holds
        if (holds.sum(axis=1) != 1).any():
            raise DomainError(
                "Here an item has several holders or none, so there are no owners. Use holds, "
                "utilities, values, reduce_held or reduce_bundles."
            )
        return read_only(holds.argmax(axis=1))

    @cached_property
    def holds(self) -> Array:
        """`holds[k, a, o]` is whether a holds item o."""
        if self._is_sparse:
            require_room(self.instance.shape)
        holds = np.zeros((len(self), self._width, self.instance.n_items), dtype=bool)
        holds[np.arange(len(self))[:, None], *self.pairs] = True
        return read_only(holds[:, : self.instance.n_agents])

    @property
    def stored_holds(self) -> Array:
        """`holds`. For one allocation it may lack the first axis, and be as `instance.stored`."""
        if len(self) > 1 or not self._is_sparse:
            return self.holds
        holders, items = (side[self._owners < self.instance.n_agents] for side in self.pairs)
        return table_like(self.instance.stored.matrix, holders, items)

    @cached_property
    def own_entries(self) -> Array:
        """`own_entries[k, o]` is the utility of item o to its owner."""
        return read_only(self._matrix[self.owners, np.arange(self.instance.n_items)])

    @cached_property
    def utilities(self) -> Array:
        """`utilities[k, a]` is a's utility for her own bundle."""
        return read_only(self.reduce_held(np.add, lambda entries: entries, 0))

    @cached_property
    def values(self) -> Array:
        """`values[k, a, b]` is a's utility for b's bundle."""
        return read_only(self.reduce_bundles(np.add, self.instance.stored_rows, 0))

    @property
    def comparisons(self) -> Comparisons:
        """Who may envy whom: all pairs of agents, or among many bids only those that matter."""
        return (self._is_sparse and self._among_bids) or Comparisons(self)

    @cached_property
    def _among_bids(self) -> Comparisons | None:
        return among_bids(self.instance, *self.pairs)

    def reduce_held(self, operation: np.ufunc, term: Callable[[Array], Array], start: int) -> Array:
        """Reduce a term of each pair's utility over each bundle, to `result[k, holder]`."""
        return self._reduced(operation, term(self._held_entries), start)

    def reduce_own(self, operation: np.ufunc, entries: Array, start: int) -> Array:
        """Reduce `entries[k, o]` over each bundle, from `start`, to `result[k, owner]`."""
        if self._items is not None:
            entries = np.take_along_axis(entries, self._items, axis=1)
        return self._reduced(operation, entries, start)

    def reduce_bundles(self, operation: np.ufunc, rows: Array, start: int) -> Array:
        """Reduce `rows[a, o]` over each bundle, from `start`, to `result[k, a, owner]`.

        A single row stands for every agent's, as in `instance.stored_rows`.
        """
        n_agents, slots = self.instance.n_agents, self._slots.ravel()
        if len(self) == 1 and len(rows) == n_agents > 4 * _ROWS_A_BLOCK and self._items is not None:
            return self._reduced_by_layers(operation, rows, start)[None]
        result: Array = np.full((len(rows), len(self) * self._width), start, dtype=rows.dtype)
        is_whole = self._items is None and len(self) == 1
        items = slice(None) if is_whole else self.pairs[1].ravel()
        for reduced, row in zip(result, rows, strict=True):
            operation.at(reduced, slots, row[items])
        result = result.reshape(len(rows), len(self), self._width).transpose(1, 0, 2)
        if len(rows) == n_agents:
            return result[:, :, :n_agents]
        return np.broadcast_to(result[:, :, :n_agents], (len(self), n_agents, n_agents))

    def restricted_to(self, items: Sequence[int] | Array) -> Batch:
        """The same allocations, of only these items."""
        positions = np.asarray(items, dtype=np.intp)
        part = self.instance.restricted_to(positions)
        if self._items is None:
            return Batch(part, self._owners[:, positions])
        if len(self) != 1:
            return batch_of(part, self.holds[:, :, positions])
        moved = np.full(self.instance.n_items, -1)
        moved[positions] = np.arange(len(positions))
        kept = (moved[self._items] >= 0) & (self._owners < self.instance.n_agents)
        return Batch(part, self._owners[kept][None], moved[self._items[kept]][None])

    def _reduced_by_layers(self, operation: np.ufunc, rows: Array, start: int) -> Array:
        """`reduce_bundles` of one large allocation: all first items at once, then all second."""
        holders, items = (side[0] for side in self.pairs)
        sizes = np.bincount(holders, minlength=self._width)
        firsts, items = sizes.cumsum() - sizes, items[np.argsort(holders, kind="stable")]
        fullest = np.argsort(-sizes[:-1], kind="stable")
        layers = [items[firsts[fullest[sizes[fullest] > k]] + k] for k in range(sizes[:-1].max())]
        result, places = np.empty((len(rows), len(rows)), dtype=rows.dtype), fullest.argsort()
        for first in range(0, len(rows), _ROWS_A_BLOCK):
            columns = rows[first : first + _ROWS_A_BLOCK].T.copy()
            reduced = np.full((len(rows), columns.shape[1]), start, dtype=rows.dtype)
            for layer in layers:
                operation(part := reduced[: len(layer)], columns.take(layer, axis=0), out=part)
            result[first : first + _ROWS_A_BLOCK] = reduced.take(places, axis=0).T
        return result

    def _reduced(self, operation: np.ufunc, entries: Array, start: int) -> Array:
        result = np.full(len(self) * self._width, start, dtype=entries.dtype)
        operation.at(result, self._slots.ravel(), entries.ravel())
        return result.reshape(len(self), self._width)[:, : self.instance.n_agents]

    @cached_property
    def _held_entries(self) -> Array:
        if self._items is None:
            return self.own_entries
        agents = np.minimum(self._owners, self.instance.n_agents - 1)
        return read_only(self._matrix[agents, self._items])

    @property
    def _is_sparse(self) -> bool:
        return isinstance(self.instance.stored.matrix, Sparse)

    @property
    def _matrix(self) -> Array:
        """A search looks at many allocations, and finds their entries sooner in an array."""
        return self.instance.stored.matrix if len(self) == 1 else self.instance.matrix

    @property
    def _width(self) -> int:
        """The agents, and if places may be unused, nobody."""
        return self.instance.n_agents + (self._items is not None)

    @cached_property
    def _slots(self) -> Array:
        slots: Array = self._owners + np.arange(len(self))[:, None] * self._width
        return slots


def batch_of(instance: Instance, holds: Array) -> Batch:
    """From `holds[k, agent, item]`."""
    rows, items, agents = holds.transpose(0, 2, 1).nonzero()
    counts = np.bincount(rows, minlength=len(holds))
    places = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    pairs = np.zeros((2, len(holds), counts.max(initial=0)), dtype=np.intp)
    pairs[0] = instance.n_agents
    pairs[:, rows, places] = agents, items
    return Batch(instance, *pairs)
