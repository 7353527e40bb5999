"""A table beside the utilities, whose columns are known by their headings."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

import numpy as np
from attrs import frozen

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact, ratio
from manna_core.model.ranges import with_dots
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import yes_or_no
from manna_core.reading.grid import Grid
from manna_core.reading.headings import is_description
from manna_core.reading.meanings import IGNORE, Layout, is_other_measure
from manna_core.reading.names import NameFinder
from manna_core.reading.numerals import read_numeral
from manna_core.reading.packing import TEXT
from manna_core.reading.values import Context
from manna_core.text.shell import quoted

_NO_ENTRY = frozenset({"", "-"})
_UNLIMITED = frozenset({"inf", "∞", "unlimited", "no limit", "any"})
_MISSPELT = 0.8  # difflib's ratio; one wrong letter in four makes another word, as cost for most


@frozen
class Table:
    body: Grid
    columns: Mapping[str, int]
    """By what they hold."""
    context: Context

    def text(self, row: int, key: str) -> str:
        text = self.body.text(row, self.columns[key]) if key in self.columns else ""
        return "" if text in _NO_ENTRY else text

    def entries(self, row: int, key: str) -> list[str]:
        return [entry.strip() for entry in re.split("[;\n]", self.text(row, key)) if entry.strip()]

    def is_unlimited(self, row: int, key: str) -> bool:
        return folded(self.text(row, key)) in _UNLIMITED

    def number(self, row: int, key: str) -> Exact | None:
        """None for an empty cell."""
        if self.context.is_gap(text := self.text(row, key)):
            return None
        if "%" in text and key != "entitlement":
            raise self.error(row, key, f'"{excerpt(text)}" is a share. Write the number itself.')
        at = row, self.columns[key]
        cell = self.body.texts[self.body.digits[at]] if self.body.places[at] == TEXT else None
        if isinstance(cell, Fraction):  # A workbook's number has no decimal mark to doubt.
            return ratio(cell, 1)
        try:
            return self._read(text, is_money=key == "budget")
        except InputError as error:
            raise self.error(row, key, str(error)) from None

    def is_yes(self, row: int, key: str) -> bool:
        if (answer := yes_or_no(word := self.text(row, key))) is None:
            raise self.error(row, key, f'"{excerpt(word)}" is neither yes nor no. Write one.')
        return answer

    def _read(self, text: str, *, is_money: bool) -> Exact:
        numeral = read_numeral(text)
        said = self.context.options.decimal
        marks = {"point": numeral.point, "comma": numeral.comma} if numeral else {}
        if numeral and (numeral.caption or (numeral.currency and not is_money)):
            marks = {}
        readings = {mark: value for mark, value in marks.items() if value is not None}
        if not readings:
            raise InputError(f'"{excerpt(text)}" is not a number. Write one, or leave it empty.')
        if len(set(readings.values())) > 1 and not said:
            either = " or ".join(map(format_exact, readings.values()))
            raise InputError(f'"{text}" may be {either}. Pass --decimal point or --decimal comma.')
        return readings.get(said or "", next(iter(readings.values())))

    def error(self, row: int | None, key: str | None, message: str) -> InputError:
        return self.body.error(row, self.columns.get(key or ""), message)

    def note(self, sentence: str) -> None:
        self.context.notes.append(f"{self.body.origin}: {sentence}")


def bare(grid: Grid) -> Grid:
    """Without its empty rows and columns."""
    grid = grid.with_rows(np.flatnonzero(grid.filled.any(axis=1)))
    return grid.with_columns(np.flatnonzero(grid.filled.any(axis=0)))


def _widths(grid: Grid) -> Array:
    """The filled cells of each row. Among two columns, an empty corner does not make a title."""
    return 1 + grid.filled[:, 1] if grid.width == 2 else grid.filled.sum(axis=1)


def from_header(grid: Grid, is_telling: Callable[[str], object], context: Context) -> Grid | None:
    """The rows under the first that has a telling heading, if only titles stand above it."""
    counts = _widths(grid)
    for row in np.flatnonzero(counts > 1).tolist():
        texts = list(filter(None, grid.row(row)))
        worded = all(map(context.is_word, texts))
        if worded and any(map(is_telling, texts)):
            return _below_titles(grid, row, context).under_header()
        if not worded and counts[row] == counts.max():
            break
    return None


def upright(grid: Grid, names: NameFinder, context: Context) -> Grid:
    """Turn a table that lies sideways, with the names along its first row."""
    named = (r for r in range(grid.height) if any(names.find(x) is not None for x in grid.row(r)))
    row = next(named, grid.height)
    if row >= grid.height - 1:
        return grid
    table = bare(grid.from_row(row))

    def count(cells: Iterable[str]) -> int:
        return len(set(map(names.find, cells)) - {None})

    headings, across = table.column(0)[1:], count(table.row(0)[1:])
    if not across or count(headings) or not all(map(context.is_word, headings)):
        return grid
    if any(count(table.column(column)[1:]) >= across for column in range(table.width)):
        return grid
    context.notes.append(f"{grid.origin}: read sideways, with a column for each {names.kind}.")
    return _below_titles(grid, row, context).turned()


def without_titles(grid: Grid, finders: Iterable[NameFinder], context: Context) -> Grid:
    """A table that has no header, from its first row that names something or has several cells."""
    for row, width in enumerate(_widths(grid)):
        texts = list(filter(None, grid.row(row)))
        if width > 1 or any(finder.find(texts[0]) is not None for finder in finders):
            return _below_titles(grid, row, context)
    return grid


def _below_titles(grid: Grid, start: int, context: Context) -> Grid:
    if start:
        context.notes.append(f"{grid.origin}: skipped {counted(start, 'row')} above the table.")
    grid = bare(grid.from_row(start))
    longest = grid.column_numbers[grid.width - 1 - grid.filled[:, ::-1].argmax(axis=1)]
    expected = min(grid.lengths[0], grid.column_numbers[-1])
    uneven = np.flatnonzero((longest > grid.lengths[0]) | (grid.lengths < expected)).tolist()
    if uneven:
        also = f" So it is with rows {excerpt(grid.rows_called(uneven[1:]), 200)}."
        raise grid.error(
            uneven[0],
            None,
            f"the row has {counted(grid.lengths[uneven[0]], 'cell')}, but row "
            f"{grid.row_numbers[0]} has {grid.lengths[0]:,}.{also * (len(uneven) > 1)} Give every "
            "row as many, and put a cell that holds the separator in double quotes.",
        )
    return grid


def table_of(body: Grid, keys: Mapping[int, str | None], layout: Layout, context: Context) -> Table:
    """`keys` says what each column holds, and None for one whose heading is not known."""
    header, known = body.header or (), layout.keys
    columns: dict[str, int] = {}
    for column, key in keys.items():
        if key and key != IGNORE and columns.setdefault(key, column) != column:
            advice = f"Keep one, as with {how_to_head({header[column]: IGNORE})}."
            other = header[columns[key]]
            raise body.error(None, column, f'this and "{other}" both give the {key}. {advice}')
    _check_headings(body, [c for c, key in keys.items() if not key], layout, columns, context)
    unread = [column for column in keys if column not in columns.values()]
    body.with_columns(sorted(columns.values())).check_readable()
    table = Table(body, columns, context)
    renamed = [
        f'"{excerpt(header[column])}" as {key}'
        for key, column in columns.items()
        if header and key in known and folded(header[column]) != key
    ]
    left_out = [f'"{excerpt(header[column])}"' for column in unread]
    done = {"read": renamed, "left out": left_out}
    if sentence := "; ".join(f"{verb} {listing(what)}" for verb, what in done.items() if what):
        table.note(f"{sentence}.")
    return table


def how_to_head(meanings: Mapping[str, str]) -> str:
    pairs = (f"{' '.join(heading.split())}={key}" for heading, key in meanings.items())
    return " ".join(f"--heading {quoted(pair)}" for pair in pairs)


def _check_headings(
    body: Grid, unknown: list[int], layout: Layout, taken: Iterable[str], context: Context
) -> None:
    """Refuse what may be a limit. A column of text, such as a title, is none."""
    header, known = body.header or (), listing(layout.keys, most=len(layout.keys), last="or")
    free = [key for key in layout.keys if key not in taken]
    guesses, meant = {}, None
    for column in unknown:
        if not (heading := header[column]):
            raise body.error(None, column, f"there is no heading. Give it {known}.")
        cells = [with_dots(cell) for cell in body.column(column) if cell not in _NO_ENTRY]
        amounts = sum(".." in cell or not context.is_word(cell) for cell in cells)
        if close := _misspelt(folded(heading), free):
            guesses[heading] = meant = close
        elif 2 * amounts > len(cells) and layout.numeric and not is_description(heading):
            likely = (
                key for key in layout.numeric if key in free and not is_other_measure(heading)
            )
            is_amount = re.search("long|length|duration|size", folded(heading))
            guesses[heading] = "size" if is_amount and "size" in free else next(likely, IGNORE)
        free = [key for key in free if key not in guesses.values()]
    if guesses:
        shown = listing([f'"{excerpt(heading)}"' for heading in guesses], last="or")
        fault = f"no heading is known by the name {shown}."
        hint = f' Did you mean "{meant}"?' if meant else ""
        raise body.error(
            None,
            None,
            f"{fault}{hint} Say what each means, as in {how_to_head(guesses)}. The meanings are "
            f"{known.replace(' or ', ', ')}, and {IGNORE} for a column to leave out.",
        )


def _misspelt(heading: str, known: list[str]) -> str | None:
    from difflib import get_close_matches

    swapped = [word for word in known if sorted(word) == sorted(heading)]
    return next(iter(swapped or get_close_matches(heading, known, 1, _MISSPELT)), None)
