"""A rectangle of packed cells that remembers where each stood in its file."""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import chain, compress, groupby

import numpy as np
from attrs import evolve, frozen

from manna_core.kinds.format import Sheet, Source
from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array, magnitude
from manna_core.model.numbers import format_exact
from manna_core.model.wording import excerpt, listing
from manna_core.reading.packing import TEXT, Cell, Packer, batches, cells_a_line, unpacked
from manna_core.text.shell import quoted

_SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"}
)

_LONG_COLUMN = 2**13
_SHORT_ROW = 16
_GUARDED = tuple(f"'{start}" for start in "=+-@\t\r'")
_INVISIBLE = " \ufeff\u200b\u200e\u200f\u2060"


@frozen(eq=False, slots=False, kw_only=True)
class Grid:
    origin: str
    digits: Array
    places: Array
    texts: Sequence[Cell]
    row_numbers: Array
    column_numbers: Array
    lengths: Array
    """How many cells each row had in the file."""
    header: tuple[str, ...] | None = None
    agents: tuple[str, ...] | None = None
    """Set if the file is no table, so that a place is named by agent and item."""
    is_turned: bool = False
    """Whether its rows were the file's columns."""

    @property
    def height(self) -> int:
        return len(self.row_numbers)

    @property
    def width(self) -> int:
        return len(self.column_numbers)

    @cached_property
    def filled(self) -> Array:
        filled: Array = np.logical_or(self.digits, self.places != TEXT)
        # NumPy reduces along short rows slowly.
        return np.asfortranarray(filled) if self.width < _SHORT_ROW else filled

    @property
    def words(self) -> list[str]:
        """The distinct texts of its whole sheet."""
        return [cell for cell in self.texts if isinstance(cell, str)]

    def raw(self, row: int, column: int) -> str:
        return self._written(self.digits.item(row, column), self.places.item(row, column))

    def text(self, row: int, column: int) -> str:
        return tidy(self.raw(row, column))

    def row(self, row: int) -> list[str]:
        return self._line(self.digits[row], self.places[row])

    def column(self, column: int) -> list[str]:
        if self.height > _LONG_COLUMN:  # So long a column repeats its cells, as a rule.
            texts, found = self.distinct(column)
            return list(map(texts.__getitem__, found.tolist()))
        return self._line(self.digits[:, column], self.places[:, column])

    def distinct(self, column: int) -> tuple[list[str], Array]:
        """The texts of a column in order of first appearance, and which of them each row holds."""
        digits, places = self.digits[:, column], self.places[:, column]
        if (places == TEXT).all() and len(self.texts) <= len(digits):
            firsts = np.full(len(self.texts), len(digits))
            np.minimum.at(firsts, digits, np.arange(len(digits)))
            is_used = firsts < len(digits)
            firsts, found = firsts[is_used], (is_used.cumsum() - 1)[digits]
        else:
            # The places take the lowest byte of a key, so long numbers are replaced by their ranks.
            codes = np.unique(digits, return_inverse=True)[1] if magnitude(digits) >> 54 else digits
            keys = codes * 256 + places
            _, firsts, found = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        positions: dict[str, int] = {}
        tidied = np.empty(len(firsts), dtype=np.intp)
        texts = self._line(digits[firsts[order]], places[firsts[order]])
        tidied[order] = [positions.setdefault(text, len(positions)) for text in texts]
        return list(positions), tidied[found]

    def check_readable(self) -> None:
        """Raise the first error that the format, or a spreadsheet, left in place of a cell."""
        for position, cell in enumerate(self.texts):
            if isinstance(cell, InputError) and (at := self.find(position)):
                raise self.error(*at, str(cell))
            if cell in _SPREADSHEET_ERRORS and (at := self.find(position)):
                raise self.error(*at, f'the cell shows the error "{cell}". Correct its formula.')

    def find(self, position: int) -> tuple[int, int] | None:
        """The first cell that holds this one of `texts`."""
        return first_true((self.places == TEXT) & (self.digits == position))

    def with_rows(self, rows: Array | Sequence[int]) -> Grid:
        index = _index(rows)
        return evolve(
            self,
            digits=self.digits[index],
            places=self.places[index],
            row_numbers=self.row_numbers[index],
            lengths=self.lengths[index],
            agents=self.agents and tuple(self.agents[row] for row in rows),
        )

    def with_columns(self, columns: Array | Sequence[int]) -> Grid:
        index = _index(columns)
        return evolve(
            self,
            digits=self.digits[:, index],
            places=self.places[:, index],
            column_numbers=self.column_numbers[index],
            header=self.header and tuple(self.header[column] for column in columns),
        )

    def from_row(self, row: int) -> Grid:
        return self.with_rows(np.arange(row, self.height))

    def from_column(self, column: int) -> Grid:
        return self.with_columns(np.arange(column, self.width))

    def under_header(self) -> Grid:
        """The rows after the first, which becomes their header."""
        return evolve(self.from_row(1), header=tuple(self.row(0)))

    def turned(self) -> Grid:
        """With its rows as columns."""
        return evolve(
            self,
            digits=self.digits.T,
            places=self.places.T,
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            lengths=np.full(self.width, self.row_numbers[-1]),
            is_turned=True,
        )

    @property
    def row_word(self) -> str:
        """What the file's owner calls a row of this grid."""
        return "column" if self.is_turned else "row"

    def place(self, row: int | None, column: int | None) -> str:
        parts = [self.origin]
        if row is not None:
            agent = self.agents and f'agent "{excerpt(self.agents[row])}"'
            parts.append(agent or f"{self.row_word} {self.row_numbers[row]}")
        if column is not None:
            name = self.header[column] if self.header else ""
            label = f'"{excerpt(name, 80)}"' if name else self.column_numbers[column]
            kind = "item" if self.agents else "row" if self.is_turned else "column"
            parts.append(f"{kind} {label}")
        return ", ".join(parts)

    def error(self, row: int | None, column: int | None, message: str) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def how_to_drop(self, rows: Sequence[int] = (), columns: Sequence[int] = ()) -> str:
        """The flags that leave out all of these at once."""
        flags = [f"--ignore-row {quoted(self.rows_called(rows))}"] if rows else []
        if columns:
            flags.append(f"--ignore-column {quoted(self._called(columns))}")
        # Numbers alone would not show that real items are among them.
        named = [f'"{excerpt(self.header[c])}"' for c in columns if self.header and self.header[c]]
        shown = f" (that is, {listing(named)})" if len(columns) > 1 and named else ""
        return f"pass {' '.join(flags)}{shown}"

    def rows_called(self, rows: Sequence[int]) -> str:
        return _spans(self.row_numbers[list(rows)].tolist())

    def _called(self, columns: Sequence[int]) -> str:
        names = [folded(name) for name in self.header or ()]
        if self.header and len(columns) == 1:
            name = names[columns[0]]
            if name and names.count(name) == 1 and not name.startswith("-"):
                return " ".join(self.header[columns[0]].split())
        return _spans(self.column_numbers[list(columns)].tolist(), taken=set(names))

    def _line(self, digits: Array, places: Array) -> list[str]:
        return [
            tidy(self._written(number, place)) if place else str(number)
            for number, place in zip(digits.tolist(), places.tolist(), strict=True)
        ]

    def _written(self, digits: int, places: int) -> str:
        if places != TEXT:
            return unpacked(digits, places)
        cell = self.texts[digits]
        return str(cell) if isinstance(cell, str | InputError) else format_exact(cell)


def grid_of(sheet: Sheet, source: Source, *, numbers_as_text: bool = False) -> Grid:
    """Pack a sheet. Short rows are padded with empty cells."""
    packer = Packer(numbers_as_text=numbers_as_text)
    # Buffers grow in place, where joining arrays at the end would take twice the memory.
    digits, places = bytearray(), bytearray()
    lengths, is_kept = [np.zeros(0, np.intp)], [np.zeros(0, bool)]
    height = width = 0
    for rows, sizes in batches(sheet.rows):
        is_kept.append(kept := (sizes > 0) | (sheet.agents is not None))
        rows, separator = rows if kept.all() else list(compress(rows, kept)), sheet.separator
        try:
            joined = separator.join(rows) if rows and len(separator) == 1 else None
        except TypeError:
            joined = None
        if joined is not None:
            counts = cells_a_line(joined, sizes[kept], separator)
        else:
            rows = [row.split(separator) if isinstance(row, str) else row for row in rows]
            counts = np.fromiter(map(len, rows), np.intp)
        height, width = height + len(rows), int(counts.max(initial=width))
        source.check_size(height, width)
        if joined is not None:
            packed = packer.pack_line(joined, separator)
        else:
            packed = packer.pack(list(chain.from_iterable(rows)))
        digits.extend(packed[0].tobytes())
        places.extend(packed[1].tobytes())
        lengths.append(counts)
    counts = np.concatenate(lengths)
    return Grid(
        origin=f'{source.name}, sheet "{sheet.name}"' if sheet.name else source.name,
        digits=_padded(np.frombuffer(digits, np.int64), counts, width, 0),
        places=_padded(np.frombuffer(places, np.int8), counts, width, TEXT),
        texts=packer.texts,
        row_numbers=np.flatnonzero(np.concatenate(is_kept)) + 1,
        column_numbers=np.arange(1, width + 1),
        lengths=counts,
    )


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running the text as a formula."""
    return text[1:] if text.startswith(_GUARDED) else text


def tidy(text: str) -> str:
    if text.isascii() and "'" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", unguarded(text.strip().strip(_INVISIBLE)).strip())


def _spans(numbers: Sequence[int], taken: Container[str] = ()) -> str:
    """Numbers as a list of ranges. One that is `taken` as a heading is a range too.

    >>> _spans([2, 4, 5, 6, 9], taken={"9"})
    '2,4..6,9..9'
    """
    runs = groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0])
    spans = ([str(number) for _, number in run] for _, run in runs)
    return ",".join(
        span[0] if len(span) == 1 and span[0] not in taken else f"{span[0]}..{span[-1]}"
        for span in spans
    )


def first_true(mask: Array) -> tuple[int, int] | None:
    return divmod(int(mask.argmax()), mask.shape[1]) if mask.any() else None


def _padded(cells: Array, lengths: Array, width: int, filler: int) -> Array:
    if len(cells) == len(lengths) * width:
        return cells.reshape(len(lengths), width)
    padded = np.full((len(lengths), width), filler, dtype=cells.dtype)
    padded[np.arange(width) < lengths[:, None]] = cells
    return padded


def _index(positions: Array | Sequence[int]) -> slice | Array:
    """A slice where one will do, since a slice copies nothing."""
    array = np.asarray(positions, dtype=np.intp)
    if len(array) and (np.diff(array) == 1).all():
        return slice(array[0], array[-1] + 1)
    return array
