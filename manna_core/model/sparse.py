"""A table by agent and item that lists some entries, and has one value for the rest of each row.

It acts as an array. Elementwise operations, `np.where`, indexing and reductions cost what
is listed. All else gets the dense array, or a refusal if that is too large. pydata's `sparse` has
the same idea, but needs Numba to load, and cannot hold Python's integers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from manna_core.model.errors import UndecidedError

if TYPE_CHECKING:
    _Operators = Any  # so that it passes for an array
else:
    from numpy.lib.mixins import NDArrayOperatorsMixin as _Operators

MAX_CELLS = 50_000_000  # of a dense table: 400 MB, of which a search holds a few

_Array = NDArray[Any]
_REDUCIBLE = (np.add, np.maximum, np.minimum, np.logical_or, np.logical_and)


def require_room(shape: Sequence[int]) -> None:
    """The one place where a sparse instance is refused a dense table."""
    if shape[0] * shape[1] > MAX_CELLS:
        raise UndecidedError(
            f"That needs a table of {shape[0]:,} × {shape[1]:,}, which is past the limit of "
            f"{MAX_CELLS:,} cells."
        )


class Cells:
    """Which cells are listed, as distinct and rising flat positions. Many tables share one."""

    def __init__(self, shape: Sequence[int], flat: _Array) -> None:
        self.shape, self.flat = (int(shape[0]), int(shape[1])), flat

    @cached_property
    def pairs(self) -> tuple[_Array, _Array]:
        return np.divmod(self.flat, max(1, self.shape[1]))

    @cached_property
    def starts(self) -> _Array:
        """Of each row, and the end of the last."""
        return self.flat.searchsorted(np.arange(self.shape[0] + 1) * self.shape[1])

    @cached_property
    def unlisted(self) -> tuple[_Array, _Array]:
        """How many cells each row, and each column, leaves to the rest."""
        n, m = self.shape
        return m - np.diff(self.starts), n - np.bincount(self.pairs[1], minlength=m)

    @cached_property
    def by_column(self) -> list[_Array]:
        """The places of each column's cells."""
        sizes = self.shape[0] - self.unlisted[1]
        return np.split(np.argsort(self.pairs[1], kind="stable"), sizes.cumsum()[:-1])

    def find(self, flat: _Array) -> tuple[_Array, _Array]:
        """Where each is or would be, and whether it is listed."""
        places = self.flat.searchsorted(flat)
        if not len(self.flat):
            return places, np.zeros(np.shape(flat), dtype=bool)
        return places, self.flat.take(places, mode="clip") == flat

    def joined(self, other: Cells) -> Cells:
        large, small = (self, other) if len(self.flat) >= len(other.flat) else (other, self)
        if small is large:
            return large
        places, is_listed = large.find(small.flat)
        if is_listed.all():
            return large
        return Cells(self.shape, np.insert(large.flat, places[~is_listed], small.flat[~is_listed]))


def distinct(flat: _Array) -> _Array:
    """`np.unique` of positions, which is many times slower by its hashing."""
    ordered = np.sort(flat)
    rising: _Array = ordered[np.diff(ordered, prepend=-1) > 0]
    return rising


def ranges(starts: _Array, lengths: _Array) -> _Array:
    """All of these runs of numbers, one after another.

    >>> ranges(np.array([5, 0, 2]), np.array([2, 0, 3])).tolist()
    [5, 6, 2, 3, 4]
    """
    runs: _Array = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    runs += np.arange(len(runs))
    return runs


class Sparse(_Operators):  # type: ignore[misc]
    """`rest` is one value for all rows, or one for each.

    >>> table = Sparse(Cells((2, 3), np.array([1, 5])), np.array([7, -2]), 0)
    >>> (table * np.array([[1], [10]]) + 1).sum(axis=1).tolist(), table.tolist()
    ([10, -17], [[0, 7, 0], [0, 0, -2]])
    """

    ndim, _is_read_only = 2, False

    def __init__(self, cells: Cells, entries: _Array, rest: Any) -> None:
        self.cells, self.entries, self.shape = cells, entries, cells.shape
        self.dtype, self.size = entries.dtype, cells.shape[0] * cells.shape[1]
        self._rest = np.array(rest, dtype=self.dtype, ndmin=1)

    @cached_property
    def rest(self) -> _Array:
        """By row."""
        return np.broadcast_to(self._rest, len(self))

    def __len__(self) -> int:
        return self.shape[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.shape, self.cells.flat, self.entries, self._rest)

    def on(self, cells: Cells) -> Sparse:
        """The same table, listing these cells, which include its own."""
        if cells is self.cells:
            return self
        entries = np.repeat(self.rest, np.diff(cells.starts))
        entries[cells.flat.searchsorted(self.cells.flat)] = self.entries
        return Sparse(cells, entries, self._rest)

    # The dense array, for all that is not done below.

    @cached_property
    def _dense(self) -> _Array:
        require_room(self.shape)
        dense = np.repeat(self.rest, self.shape[1])
        dense[self.cells.flat] = self.entries
        dense.setflags(write=False)
        return dense.reshape(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> _Array:
        return np.array(self._dense, dtype=dtype, copy=copy)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._dense, name)

    def __bool__(self) -> bool:
        return bool(self._dense)

    # Elementwise operations.

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if isinstance(options.get("out", [None])[0], Sparse):  # so `x += y` makes a new table
            del options["out"]
        if method == "__call__" and ufunc.nout == 1 and ufunc.signature is None and not options:
            return _elementwise(ufunc, inputs)
        if method == "at" and inputs[0] is self:
            return self._add_rows(ufunc, *inputs[1:])
        if method == "reduce" and ufunc in _REDUCIBLE and options.keys() <= {"axis", "initial"}:
            return self._reduced(ufunc, **{"axis": 0} | options)
        return getattr(ufunc, method)(*_densely(inputs), **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function is np.where and len(arguments) == 3:
            return _elementwise(function, arguments)
        return function(*_densely(arguments), **{k: _densely(x) for k, x in options.items()})

    def _add_rows(self, ufunc: np.ufunc, rows: _Array, table: Any) -> None:
        """`np.add.at(self, rows, table)`, which is the one way to change it."""
        if self._is_read_only or ufunc is not np.add or not isinstance(table, Sparse):
            raise ValueError("Only the rows of another sparse table can be added to this one.")
        own, items = table.cells.pairs
        flat, rest = rows[own] * self.shape[1] + items, np.zeros(len(self), dtype=self.dtype)
        cells, sums = Cells(self.shape, distinct(flat)), table.entries - table.rest[own]
        np.add.at(entries := np.zeros(len(cells.flat), self.dtype), cells.find(flat)[0], sums)
        np.add.at(rest, rows, table.rest)
        self.__dict__ = vars(self + Sparse(cells, entries, 0) + rest[:, None])

    def setflags(self, *, write: bool) -> None:
        self._is_read_only = not write

    def astype(self, dtype: Any, *, copy: bool = True) -> Sparse:
        # The rest of a row that lists all need not fit.
        rest = np.where(self.cells.unlisted[0] > 0, self.rest, 0).astype(dtype)
        return Sparse(self.cells, self.entries.astype(dtype, copy=copy), rest)

    # Reductions.

    def _reduced(self, ufunc: np.ufunc, axis: int | None = None, **initial: Any) -> Any:
        if axis is None:
            return ufunc.reduce(self._reduced(ufunc, 1, **initial), **initial)
        side = 1 - axis % 2
        rest = self.rest[self.cells.unlisted[0] > 0] if side else self._rest
        if not self.size or (side and (rest != rest[:1]).any()):
            return ufunc.reduce(self._dense, axis=axis, **initial)
        groups, unlisted = self.cells.pairs[side], self.cells.unlisted[side]
        kind = ufunc.reduce(self._rest, keepdims=True).dtype
        entries = self.entries.astype(kind, copy=False)
        result = np.resize(rest.astype(kind), len(unlisted))
        if ufunc is np.add:
            result *= unlisted
        elif not unlisted.all():  # so the rest plays no part in these
            is_full = unlisted[groups] == 0
            result[groups[is_full]] = entries[is_full]
        if kind.kind == "b":
            ufunc = np.maximum if ufunc in (np.maximum, np.logical_or) else np.minimum
        ufunc.at(result, groups, entries)
        return ufunc(result, initial["initial"]) if initial else result

    max = partialmethod(_reduced, np.maximum)
    min = partialmethod(_reduced, np.minimum)
    any = partialmethod(_reduced, np.logical_or)
    all = partialmethod(_reduced, np.logical_and)

    def sum(self, axis: int | None = None) -> Any:
        return self._reduced(np.add, axis)

    def __matmul__(self, other: Any) -> Any:
        if np.ndim(other) != 1:
            return self._dense @ other
        rows, columns = self.cells.pairs
        sums = self.rest * other.sum()
        np.add.at(sums, rows, (self.entries - self.rest[rows]) * other[columns])
        return sums

    def nonzero(self) -> tuple[_Array, ...]:
        if self.rest[self.cells.unlisted[0] > 0].any():
            return self._dense.nonzero()
        return tuple(side[self.entries.astype(bool)] for side in self.cells.pairs)

    # Indexing.

    def item(self, row: int, column: int) -> Any:
        flat, cell = self.cells.flat, row * self.shape[1] + column
        place = flat.searchsorted(cell)
        is_listed = place < len(flat) and flat.item(place) == cell
        return self.entries.item(place) if is_listed else self.rest.item(row)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer) and 0 <= index < len(self):
            hers = slice(*self.cells.starts[index : index + 2].tolist())
            return self._line(np.full(self.shape[1], self.rest[index], self.dtype), hers, 1)
        given = index if isinstance(index, tuple) else (index, slice(None))
        if len(given) != 2 or any(x is None or x is Ellipsis for x in given):
            return self._dense[index]
        rows, columns = (
            np.arange(size)[x] if isinstance(x, slice) else np.asarray(x)
            for x, size in zip(given, self.shape, strict=True)
        )
        if any(x.size and (x.dtype.kind not in "iu" or x.min() < 0) for x in (rows, columns)):
            return self._dense[index]
        rows, columns = rows.astype(np.intp, copy=False), columns.astype(np.intp, copy=False)
        is_sliced = [isinstance(x, slice) for x in given]
        if is_sliced[0] and not columns.ndim:
            return self._line(self.rest.copy(), self.cells.by_column[int(columns)], 0)[given[0]]
        if is_sliced[1] and not rows.ndim:
            return self[range(len(self))[int(rows)]][given[1]]
        if any(is_sliced):
            is_block = rows.ndim == columns.ndim == 1
            return self._block(rows, columns) if is_block else self._dense[index]
        is_mesh = rows.shape == (rows.size, 1) and columns.shape == (1, columns.size)
        if is_mesh and rows.size != 1 != columns.size:  # as from `np.ix_`
            return self._block(rows[:, 0], columns[0])
        places, is_listed = self.cells.find(rows * self.shape[1] + columns)
        found = np.array(np.broadcast_to(self.rest[rows], np.shape(places)), dtype=self.dtype)
        found[is_listed] = self.entries[np.asarray(places)[is_listed]]
        return found[()]

    def take(self, positions: Any, axis: int) -> Any:
        return self[:, positions] if axis % 2 else self[positions]

    def _line(self, line: _Array, places: Any, side: int) -> _Array:
        line[self.cells.pairs[side][places]] = self.entries[places]
        return line

    def _block(self, rows: _Array, columns: _Array) -> Any:
        moved = np.full(self.shape[1], -1)
        moved[columns] = np.arange(len(columns))
        if not len(rows) or np.count_nonzero(moved >= 0) < len(columns):  # a column repeats
            return self._dense[np.ix_(rows, columns)]
        lengths = np.diff(self.cells.starts)[rows]
        places = ranges(self.cells.starts[rows], lengths)
        new = moved[self.cells.pairs[1][places]]
        flat = (np.repeat(np.arange(len(rows)), lengths) * len(columns) + new)[new >= 0]
        order = np.argsort(flat, kind="stable")
        cells = Cells((len(rows), len(columns)), flat[order])
        rest = self._rest if len(self._rest) == 1 else self._rest[rows]
        return Sparse(cells, self.entries[places[new >= 0][order]], rest)


def _rebuild(shape: tuple[int, int], flat: _Array, entries: _Array, rest: _Array) -> Sparse:
    return Sparse(Cells(shape, flat), entries, rest)


def _densely(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_densely, value))
    return np.asarray(value) if isinstance(value, Sparse) else value


def _elementwise(function: Callable[..., _Array], operands: Sequence[Any]) -> Any:
    """Sparse, if each operand is, or is a number, or has one value for each row."""
    tables = [x for x in operands if isinstance(x, Sparse)]
    shape, cells = tables[0].shape, tables[0].cells

    def fits(x: Any) -> bool:
        if isinstance(x, Sparse):
            return x.shape == shape
        return np.isscalar(x) or np.shape(x) in ((), (1, 1), (shape[0], 1))

    if not all(map(fits, operands)):
        return function(*_densely(operands))
    for table in tables[1:]:
        cells = cells.joined(table.cells)
    entries: list[Any] = []
    rests: list[Any] = []
    for x in operands:
        if isinstance(x, Sparse):
            entries.append(x.on(cells).entries)
            rests.append(x._rest)
        else:
            rests.append(x if np.isscalar(x) else np.ravel(x))
            entries.append(rests[-1] if np.size(x) == 1 else rests[-1][cells.pairs[0]])
    return Sparse(cells, function(*entries), function(*rests))
