"""Whether a table by agent and item is an array or `Sparse`. No caller chooses."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from manna_core.model.matrices import Array
from manna_core.model.sparse import MAX_CELLS, Cells, Sparse

_FEW_CELLS = 10**6  # up to which an array is small, and quicker in all things
_LEAST_SAVING = 8  # cells for each one listed, which takes four numbers to an array's one


class Stored(NamedTuple):
    """An instance's tables as it keeps them.

    For a large file of bids they only act as arrays: arithmetic with numbers, with a column or with
    each other, `np.where`, indexing and reductions then cost what the bids cost.
    """

    matrix: Array
    rows: Array
    """`matrix`, or its first row alone if that was given for all."""
    forbidden: Array
    required: Array


def tables_of(shape: Sequence[int], flat: Array, *contents: tuple[Array, Any]) -> list[Array]:
    """From entries at these distinct flat positions and a rest, in the storage that suits."""
    size = shape[0] * shape[1]
    is_sparse = size > MAX_CELLS or size > max(_FEW_CELLS, _LEAST_SAVING * len(flat))
    return _tables(shape, flat, contents, is_sparse=is_sparse)


def mask_of(shape: Sequence[int], flat: Collection[int]) -> Array:
    """True at these distinct flat positions."""
    cells = np.fromiter(flat, np.intp, len(flat))
    return tables_of(shape, cells, (np.ones(len(cells), dtype=bool), False))[0]


def table_like(like: Array, agents: Array, items: Array, entries: Any = True) -> Array:
    """The table with these entries at these distinct pairs and 0 elsewhere, stored as another."""
    flat, entries = agents * like.shape[1] + items, np.broadcast_to(entries, len(agents))
    return _tables(like.shape, flat, [(entries, 0)], is_sparse=isinstance(like, Sparse))[0]


def filled_like(like: Array, value: Any) -> Array:
    """One value everywhere, in next to no memory."""
    if not isinstance(like, Sparse):
        return _everywhere(value, like.shape)
    nowhere = np.zeros(0, dtype=np.intp)
    return _tables(like.shape, nowhere, [(np.full(0, value), value)], is_sparse=True)[0]


@lru_cache(maxsize=16, typed=True)  # to broadcast takes longer than a small check
def _everywhere(value: Any, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(value, shape)


def mask_like(like: Array, mask: Array) -> Array:
    """A copy of the booleans, stored as the other table is."""
    if not isinstance(like, Sparse):
        return np.array(mask)
    if isinstance(mask, Sparse):
        return mask
    rest = 2 * np.count_nonzero(mask) > mask.size
    flat = np.flatnonzero(mask != rest)
    return _tables(mask.shape, flat, [(mask.flat[flat], rest)], is_sparse=True)[0]


def pairs_of(mask: Array) -> tuple[Array, Array]:
    """`mask.nonzero()`, which NumPy finds many times faster in one dimension."""
    if isinstance(mask, Sparse):
        agents, items = mask.nonzero()
        return agents, items
    return np.divmod(np.flatnonzero(mask), max(mask.shape[1], 1))


def _tables(
    shape: Sequence[int], flat: Array, contents: Sequence[tuple[Array, Any]], *, is_sparse: bool
) -> list[Array]:
    if is_sparse:
        order = np.argsort(flat)
        cells = Cells(shape, flat[order])
        return [Sparse(cells, entries[order], rest) for entries, rest in contents]
    tables = [np.full(shape, rest, entries.dtype) for entries, rest in contents]
    for table, (entries, _) in zip(tables, contents, strict=True):
        table.ravel()[flat] = entries
    return tables
