"""Many allocations of one instance as arrays, for vectorised checks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array


@frozen(eq=False, slots=False)
class Batch:
    """`owners[k, o]` is the owner of item o in the k-th allocation.

    All amounts are on the scale of `instance.matrix`.
    """

    instance: Instance
    owners: Array

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def own_entries(self) -> Array:
        """`own_entries[k, o]` is the utility of item o to its owner."""
        return read_only(self.instance.matrix[self.owners, np.arange(self.instance.n_items)])

    @cached_property
    def utilities(self) -> Array:
        """`utilities[k, a]` is a's utility for her own bundle."""
        return read_only(self.reduce_own(np.add, self.own_entries, 0))

    @cached_property
    def values(self) -> Array:
        """`values[k, a, b]` is a's utility for b's bundle."""
        return read_only(self.reduce_bundles(np.add, self.instance.stored_rows, 0))

    def reduce_own(self, operation: np.ufunc, entries: Array, start: int) -> Array:
        """Reduce `entries[k, o]` over each bundle, from `start`, to `result[k, owner]`."""
        n_agents = self.instance.n_agents
        result = np.full(len(self) * n_agents, start, dtype=entries.dtype)
        operation.at(result, self._slots.ravel(), entries.ravel())
        return result.reshape(len(self), n_agents)

    def reduce_bundles(self, operation: np.ufunc, rows: Array, start: int) -> Array:
        """Reduce `rows[a, o]` over each bundle, from `start`, to `result[k, a, owner]`.

        A single row stands for every agent's, as in `instance.stored_rows`.
        """
        n_agents, slots = self.instance.n_agents, self._slots.ravel()
        result: Array = np.full((len(rows), len(self) * n_agents), start, dtype=rows.dtype)
        for reduced, row in zip(result, rows, strict=True):
            operation.at(reduced, slots, row if len(self) == 1 else np.tile(row, len(self)))
        result = result.reshape(len(rows), len(self), n_agents).transpose(1, 0, 2)
        if len(rows) == n_agents:
            return result
        return np.broadcast_to(result, (len(self), n_agents, n_agents))

    @cached_property
    def _slots(self) -> Array:
        slots: Array = self.owners + np.arange(len(self))[:, None] * self.instance.n_agents
        return slots

    def restricted_to(self, items: Sequence[int] | Array) -> Batch:
        """The same allocations, of only these items."""
        positions = np.asarray(items, dtype=np.intp)
        return Batch(self.instance.restricted_to(positions), self.owners[:, positions])
