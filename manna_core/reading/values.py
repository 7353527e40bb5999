"""From cells that must all be utilities to one integer matrix over one denominator."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import field, frozen

from manna_core.kinds.read_options import FORBID, REQUIRE, ReadOptions, Worth, folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array, magnitude
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.wording import excerpt, listing
from manna_core.reading.grid import Grid, first_true, tidy
from manna_core.reading.numerals import Numeral, read_numeral
from manna_core.reading.packing import TEXT
from manna_core.reading.unlabelled import how_to_label

MAX_DENOMINATOR_DIGITS = 20_000
MARKS = {FORBID: -1, REQUIRE: 1}
HOW_TO_FILL = (
    "pass --missing forbid if such a pair must not be assigned, as with a conflict of interest, or "
    "else the value to use, as in --missing 0"
)

_MAX_BITS = 2**33
_BLOCK_CELLS = 2**16
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "null"})
_NOT_FINITE = frozenset({"nan", "inf", "infinity", "∞"})
# Short cuts for long lines of plain cells.
_SURELY_A_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_SURELY_A_WORD = re.compile(r"(?!kr)[a-z]+[-_ ]?[0-9]+")


class Rows(NamedTuple):
    numbers: Array
    owners: Array


class Utilities(NamedTuple):
    """What a sheet comes to. Names are None where it has none."""

    matrix: Array
    denominator: int
    marks: Array | None = None
    """For each pair, one of `MARKS` or 0. None if no pair is forbidden or required."""
    agents: Sequence[str] | None = None
    items: Sequence[str] | None = None
    rows: tuple[Rows | None, Rows | None] = (None, None)
    """The rows of the table that belong to an agent, and those that belong to an item."""

    def transposed(self) -> Utilities:
        marks = None if self.marks is None else self.marks.T
        return Utilities(
            self.matrix.T, self.denominator, marks, self.items, self.agents, self.rows[::-1]
        )


@frozen
class Context:
    """What every step of interpreting one sheet shares."""

    options: ReadOptions
    notes: list[str]
    decimal_point: bool
    costs: bool
    headings: Mapping[str, str] = field(factory=dict)
    """What `--heading` says of each, in folded form."""

    def numeral(self, text: str) -> Numeral | None:
        """What this text is worth, as a label or as a number."""
        value = self.options.label(text)
        numeral = read_numeral(text) if value is None else None
        if numeral and numeral.caption:
            value = self.options.label(numeral.caption)
        return numeral if value is None else numeral_of(value)

    def is_gap(self, text: str) -> bool:
        return folded(text) in _NO_VALUE and self.options.label(text) is None

    def is_word(self, text: str) -> bool:
        """Whether this text can be neither a utility nor a gap, and so is likely a name."""
        if not self.options.labels and _SURELY_A_WORD.fullmatch(text):
            return True
        try:
            if _SURELY_A_NUMBER.fullmatch(text) or self.numeral(text):
                return False
        except InputError:
            return False
        key = folded(text).lstrip("+-")
        return not (folded(text) in _NO_VALUE or key in _NOT_FINITE)


def numeral_of(worth: Worth) -> Numeral:
    return Numeral(0, 0, mark=MARKS[worth]) if isinstance(worth, str) else Numeral(worth, worth)


def read_values(grid: Grid, context: Context) -> Utilities:
    is_text = grid.places == TEXT
    positions = grid.digits[is_text]
    used = np.flatnonzero(np.bincount(positions)).tolist()
    # The empty cell comes first in `texts`, but a stray word says more about what is wrong.
    used = used[1:] + used[:1] if used[:1] == [0] else used
    numerals = {position: _numeral(grid, position, context) for position in used}
    _check_one_currency(grid, numerals)
    if captioned := next((at for at, numeral in numerals.items() if numeral.caption), None):
        example = excerpt(grid.text(*_place_of(grid, captioned)))
        context.notes.append(f'Took only the number from cells such as "{example}".')
    comma = _has_decimal_comma(grid, numerals, context)
    values = {position: (n.comma if comma else n.point) or 0 for position, n in numerals.items()}
    # With a decimal comma, the only points left in plain numbers separate thousands.
    places = np.minimum(grid.places, 0) if comma else grid.places
    most_places = int(places.max(initial=0))
    denominator = _common_denominator(grid, 10**most_places, values.values())
    scaled = {at: v.numerator * (denominator // v.denominator) for at, v in values.items()}
    bound = max(
        [denominator, _plain_bound(grid.digits, places, denominator), *map(abs, scaled.values())]
    )
    if bound.bit_length() * grid.digits.size > _MAX_BITS:
        raise _too_many_digits(grid, "they would take more than 1 GiB")
    kind = np.int64 if bound < 2**63 else object
    matrix = grid.digits.astype(kind)
    if denominator > 1:
        # The last factor is the one that `TEXT` picks.
        factors = np.array([denominator // 10**p for p in range(most_places + 1)] + [0], dtype=kind)
        step = max(1, _BLOCK_CELLS // max(1, grid.width))
        for start in range(0, grid.height, step):
            matrix[start : start + step] *= factors[places[start : start + step]]
    table = np.zeros(len(grid.texts), dtype=kind)
    table[used] = list(scaled.values())
    matrix[is_text] = table[positions]
    return Utilities(matrix, denominator, _marks(grid, numerals))


def _marks(grid: Grid, numerals: dict[int, Numeral]) -> Array | None:
    if not any(numeral.mark for numeral in numerals.values()):
        return None
    table = np.zeros(len(grid.texts), dtype=np.int8)
    table[list(numerals)] = [numeral.mark for numeral in numerals.values()]
    marks, is_text = np.zeros(grid.digits.shape, dtype=np.int8), grid.places == TEXT
    marks[is_text] = table[grid.digits[is_text]]
    return marks


def _plain_bound(digits: Array, places: Array, denominator: int) -> int:
    """A bound on the plain numbers over this denominator, tight if int64 depends on it."""
    if (loose := magnitude(digits) * denominator) < 2**63:
        return loose
    counts = range(int(places.max(initial=0)) + 1)
    return int(max(magnitude(digits[places == n]) * denominator // 10**n for n in counts))


def _numeral(grid: Grid, position: int, context: Context) -> Numeral:
    cell = grid.texts[position]
    if isinstance(cell, Fraction):
        label = context.options.label(format_exact(cell)) if context.options.labels else None
        return numeral_of(cell if label is None else label)
    if isinstance(cell, InputError):
        raise _error_at(grid, position, str(cell))
    text, missing = tidy(cell), context.options.missing
    try:
        numeral = context.numeral(text)
    except InputError as error:
        raise _error_at(grid, position, f"{error}. Write another number.") from None
    if numeral:
        return numeral
    if folded(text) not in _NO_VALUE:
        raise _not_a_number(grid, position, context)
    if missing is None:
        raise _no_value(grid, position, text)
    return numeral_of(missing)


def _place_of(grid: Grid, position: int) -> tuple[int, int]:
    at = grid.find(position)
    assert at is not None
    return at


def _error_at(grid: Grid, position: int, message: str) -> InputError:
    return grid.error(*_place_of(grid, position), message)


def _no_value(grid: Grid, position: int, text: str) -> InputError:
    row, column = _place_of(grid, position)
    cause = "there is no value" if grid.agents else "the cell is empty"
    message = f'"{text}" stands for no value' if text else cause
    message += f". Fill it in, or {HOW_TO_FILL}."
    # Where answers are missing elsewhere too, an empty line is no stray: nobody answered there.
    rows, columns = (np.flatnonzero(~grid.filled.any(axis=axis)).tolist() for axis in (1, 0))
    if 0 < len(columns) < grid.width and np.delete(grid.filled, columns, 1).all():
        if grid.height > 1:
            message += f" To leave out what is wholly empty, {grid.how_to_drop(columns=columns)}."
    elif 0 < len(rows) < grid.height and grid.width > 1 and np.delete(grid.filled, rows, 0).all():
        message += f" To leave out what is wholly empty, {grid.how_to_drop(rows)}."
    return grid.error(row, column, message)


def _not_a_number(grid: Grid, position: int, context: Context) -> InputError:
    row, column = _place_of(grid, position)
    text = grid.text(row, column)
    shown = f'"{excerpt(text)}"'
    if not context.is_word(text):
        return grid.error(row, column, f"{shown} is not a finite number. Write one in its place.")
    if text.startswith("#") and text.isupper() and text[-1] in "!?":
        return grid.error(row, column, f"the cell shows the error {shown}. Correct its formula.")
    if text.startswith("="):
        return grid.error(
            row, column, f"{shown} is a formula with no stored value. Write its value."
        )
    return grid.error(row, column, how_to_label(text, grid, context.is_word))


def _check_one_currency(grid: Grid, numerals: dict[int, Numeral]) -> None:
    seen = {numeral.currency: at for at, numeral in numerals.items() if numeral.currency}
    if len(seen) > 1:
        message = f"the file mixes {listing(list(seen))}. Convert the amounts to one currency."
        raise _error_at(grid, list(seen.values())[1], message)


def _has_decimal_comma(grid: Grid, numerals: dict[int, Numeral], context: Context) -> bool:
    """Settle the decimal mark for the whole sheet, from the cells that can be read only one way."""

    def first(test: Callable[[Numeral], bool]) -> tuple[int, int] | None:
        return next((grid.find(at) for at, numeral in numerals.items() if test(numeral)), None)

    point = first(lambda numeral: numeral.comma is None)
    comma = first(lambda numeral: numeral.point is None)
    doubt = first(lambda numeral: numeral.point != numeral.comma and None not in numeral)
    grouped = first(_comma_may_group)
    plain_point, plain_doubt = _plain_decimals(grid)
    point, doubt = point or plain_point, grouped or doubt or plain_doubt
    if grid.agents:
        if at := comma or grouped:
            raise grid.error(*at, f'write "{grid.text(*at)}" with a decimal point and no comma.')
        return False
    if said := context.options.decimal:
        if at := point if said == "comma" else comma:
            raise grid.error(*at, f'"{grid.text(*at)}" does not fit --decimal {said}. Correct it.')
        return said == "comma"
    if point and comma:
        raise grid.error(
            *comma,
            f'"{excerpt(grid.text(*comma))}" needs a decimal comma, but '
            f'"{excerpt(grid.text(*point))}" in row {grid.row_numbers[point[0]]} needs a decimal '
            "point. Write all numbers one way.",
        )
    if doubt and (comma or grouped or not point):
        _settle_doubt(grid, doubt, context, comma=bool(comma), told=bool(point or comma))
    return bool(comma)


def _comma_may_group(numeral: Numeral) -> bool:
    point, comma = numeral.point, numeral.comma
    return point is not None and comma is not None and point * point > comma * comma


def _plain_decimals(grid: Grid) -> tuple[tuple[int, int] | None, tuple[int, int] | None]:
    """A plain number whose point can only be a decimal point, or else one such as 1.234."""
    decimals = grid.places > 0
    if not decimals.any():
        return None, None
    if at := first_true(decimals & (grid.places != 3)):
        return at, None
    short, long = (
        (grid.digits > -1000) & (grid.digits < 1000),
        (grid.digits > 999_999) | (grid.digits < -999_999),
    )
    return first_true(decimals & (short | long)), first_true(decimals)


def _settle_doubt(
    grid: Grid, at: tuple[int, int], context: Context, *, comma: bool, told: bool
) -> None:
    text = grid.text(*at)
    numeral = read_numeral(text)
    assert numeral is not None
    as_point, as_comma = format_exact(numeral.point or 0), format_exact(numeral.comma or 0)
    if not told and (_comma_may_group(numeral) or not context.decimal_point):
        raise grid.error(
            *at,
            f'"{text}" may be {as_point} or {as_comma}, and no other cell tells. Pass '
            f"--decimal point for {as_point}, or --decimal comma for {as_comma}.",
        )
    context.notes.append(f'Read "{text}" as {as_comma if comma else as_point} (see --decimal).')


def _common_denominator(grid: Grid, start: int, values: Iterable[Exact]) -> int:
    most_bits = MAX_DENOMINATOR_DIGITS * math.log2(10)
    for below in {value.denominator for value in values}:
        start = math.lcm(start, below)
        if start.bit_length() > most_bits:
            raise _too_many_digits(grid, f"it has more than {MAX_DENOMINATOR_DIGITS:,} digits")
    return start


def _too_many_digits(grid: Grid, cause: str) -> InputError:
    message = f"the numbers need one common denominator, and {cause}. Round them to fewer digits."
    return grid.error(None, None, message)
