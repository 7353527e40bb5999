"""From what a caller hands in to one integer matrix over one denominator."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from manna_core.model.errors import InputError
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.sparse import Sparse

Array: TypeAlias = NDArray[Any]
Locate: TypeAlias = Callable[[int, int], str]

_INT64_LIMIT = 2**63
_HEADROOM = 4  # for a difference of two sums, each scaled by the number of agents
_MAX_MATRIX_BITS = 2**33
_FLOAT_DIGITS = 15  # no two decimals this short are the same double
_EXACT_IN_FLOAT = 2**53
_BLOCK_CELLS = 2**16
_E_TO_COMMA = bytes.maketrans(b"e", b",")


def integer_matrix(rows: Array | Sequence[Any], locate: Locate) -> tuple[Array, int]:
    """A fresh integer array and its denominator. `locate` names a cell for an error."""
    if isinstance(rows, Sparse):
        both, scale = integer_matrix(_numbers(rows)[None], lambda *_: "An entry")
        entries, rest = np.split(both[0], [len(rows.entries)])
        return Sparse(rows.cells, entries, rest), scale
    array = rows if isinstance(rows, np.ndarray) else _plain_array(rows)
    if array is not None:
        if array.dtype.kind in "biu":
            return array.astype(object if array.dtype == np.uint64 else np.int64, order="C"), 1
        if array.dtype == np.float64 and (decimals := _short_decimals(array)):
            return decimals
        # An integer of the caller's may have lost digits on its way into the array.
        limit = np.inf if array is rows else _EXACT_IN_FLOAT
        if array.dtype == np.float64 and array.size and (np.abs(array) < limit).all():
            return _shortest_decimals(array)
        if array.dtype == object and set(map(type, array.flat)) <= {int}:
            return array.copy(order="C"), 1
    return _cell_by_cell(rows, locate)


def in_lowest_terms(matrix: Array, denominator: int) -> tuple[Array, int]:
    divisor = denominator
    for row in _in_parts(_numbers(matrix)) if isinstance(matrix, Sparse) else matrix:
        if divisor == 1:
            break
        divisor = math.gcd(divisor, *row.tolist())
    if divisor == 1:
        return matrix, denominator
    wide = matrix.astype(object) if divisor >= _INT64_LIMIT else matrix
    return wide // divisor, denominator // divisor


def narrowed(matrix: Array, n_agents: int) -> Array:
    """The matrix as int64 where no sum can overflow, and as Python integers otherwise."""
    growth = _HEADROOM * n_agents * matrix.shape[1]
    # Where it does not fit, the first row mostly shows that.
    fits = all(growth * magnitude(rows) < _INT64_LIMIT for rows in (matrix[:1], matrix))
    return matrix.astype(np.int64 if fits else object, copy=False)


def weighted(matrix: Array, weights: Sequence[int]) -> Array:
    """Each row times its weight: as int64 if that cannot overflow."""
    fits = matrix.dtype != object and max(1, magnitude(matrix)) * max(weights) < _INT64_LIMIT
    product: Array = matrix * np.array(weights, dtype=np.int64 if fits else object)[:, None]
    return product


def magnitude(array: Array) -> int:
    """The largest absolute value."""
    return max(int(array.max()), -int(array.min())) if array.size else 0


def _numbers(table: Sparse) -> Array:
    """The entries, and then each row's rest, or 0 where a row has none."""
    return np.append(table.entries, np.where(table.cells.unlisted[0] > 0, table.rest, 0))


def _in_parts(numbers: Array) -> list[Array]:
    return np.split(numbers, range(_BLOCK_CELLS, len(numbers), _BLOCK_CELLS))


def _plain_array(rows: Sequence[Any]) -> Array | None:
    kinds: set[type] = set()
    for row in rows:
        kinds.update(map(type, row))
    if not kinds <= {int, float}:
        return None
    try:
        return np.array(rows, dtype=np.float64 if float in kinds else np.int64)
    except OverflowError:
        return None


def _short_decimals(array: Array) -> tuple[Array, int] | None:
    """Read floats as decimals of a few places at array speed, if that is what they all are."""
    matrix = np.empty(array.shape, dtype=np.int64)
    step = max(1, _BLOCK_CELLS // max(1, array.shape[1]))
    places = start = 0
    while start < len(array):
        block = array[start : start + step]
        scaled = np.rint(block * 10.0**places)
        if places > _FLOAT_DIGITS or not (np.abs(scaled) < 10.0**_FLOAT_DIGITS).all():
            return None
        if (scaled / 10.0**places == block).all():
            matrix[start : start + step] = scaled
            start += step
        else:
            places, start = places + 1, 0
    return matrix, 10**places


def _shortest_decimals(array: Array) -> tuple[Array, int]:
    """Read any finite floats as `repr` writes them, taking the text apart at array speed."""
    flat = array.ravel()
    starts = range(0, len(flat), _BLOCK_CELLS)
    blocks = [_digits_and_places(flat[start : start + _BLOCK_CELLS]) for start in starts]
    digits, places = map(np.concatenate, zip(*blocks, strict=True))
    most = max(int(places.max()), 0)
    _check_bits(int(np.abs(flat).max()).bit_length() + (10**most).bit_length(), len(flat))
    powers = np.array([10**n for n in range(most - int(places.min()) + 1)], dtype=object)
    return (digits.astype(object) * powers[most - places]).reshape(array.shape), 10**most


def _digits_and_places(floats: Array) -> tuple[Array, Array]:
    """Each float as its digits over 10 to the power of its places: 1.5e-07 gives 15 and 8."""
    text = ",".join(map(repr, floats.tolist())).encode() + b","
    data = np.frombuffer(text, dtype=np.uint8)
    # The text has a number for each float, and one more after each e.
    ends = np.flatnonzero((data == ord(",")) | (data == ord("e")))
    numbers = np.fromstring(text.translate(_E_TO_COMMA, b".")[:-1], dtype=np.int64, sep=",")
    points = np.flatnonzero(data == ord("."))
    pointed = np.searchsorted(ends, points)
    places = np.zeros(len(ends), dtype=np.int64)
    places[pointed] = ends[pointed] - points - 1
    exponents = np.flatnonzero(data[ends] == ord("e")) + 1
    places[exponents - 1] -= numbers[exponents]
    return np.delete(numbers, exponents), np.delete(places, exponents)


def _check_bits(bits: int, cells: int) -> None:
    if bits * cells > _MAX_MATRIX_BITS:
        raise InputError(
            "Over one common denominator these utilities would take more than 1 GiB. "
            "Round them to fewer digits."
        )


def _cell_by_cell(rows: Array | Sequence[Any], locate: Locate) -> tuple[Array, int]:
    cells: list[Exact] = []
    width = len(rows[0])
    try:
        for row in rows:
            for value in row:
                cells.append(to_exact(value))
    except InputError as error:
        place = locate(*divmod(len(cells), width))
        raise InputError(f"{place}: {error}. Give a finite number.") from None
    denominator = 1
    largest = max((abs(cell.numerator).bit_length() for cell in cells), default=0)
    for below in {cell.denominator for cell in cells}:
        denominator = math.lcm(denominator, below)
        _check_bits(largest + denominator.bit_length(), len(cells))
    matrix = np.empty(len(cells), dtype=object)
    matrix[:] = [cell.numerator * (denominator // cell.denominator) for cell in cells]
    return matrix.reshape(len(rows), width), denominator
