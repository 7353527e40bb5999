"""What the formats of conference systems share: they are CSV, known by their first lines."""

import re
import unicodedata
from collections.abc import Iterator, Set
from contextlib import suppress

from manna_core import InputError, ReadOptions, Source, to_exact
from manna_formats.delimited import read_delimited
from manna_formats.workbook import read_workbook

EXTENSIONS = read_delimited.extensions

_MOST_DIGITS = 15  # a spreadsheet rounds longer numbers
_GLANCE = 4096  # characters: a header, and a title that someone put above it


def first_rows(source: Source) -> list[list[str]]:
    """The filled cells of the first rows that have several."""
    start = source.text[:_GLANCE]
    if len(start) < len(source.text):
        start = start[: max(start.rfind("\n"), start.rfind("\r"), 0)]
    rows = []
    with suppress(InputError):  # The start may end inside a quoted cell.
        for row in _rows(Source(source.name, start.encode(), encoding="utf-8"), ReadOptions()):
            rows.append([cell.strip() for cell in row if cell.strip()])
    return [row for row in rows if len(row) > 1]


def _rows(source: Source, options: ReadOptions) -> Iterator[list[str]]:
    sheet = read_delimited.function(source, options)
    return (row.split(sheet.separator) if isinstance(row, str) else row for row in sheet.rows)


def rows_in_any_file(source: Source) -> Iterator[list[str]]:
    """The cells as text, also if someone saved the file as a workbook."""
    if not (read_workbook.detect and read_workbook.detect(source)):
        yield from _rows(source, ReadOptions())
        return
    for row in read_workbook.function(source, ReadOptions()).rows:
        if error := next((cell for cell in row if isinstance(cell, InputError)), None):
            raise error
        yield ["" if cell is None else str(cell) for cell in row]


def heading(cell: str) -> str:
    return " ".join(cell.lower().replace("_", " ").split()).strip("\ufeff\u200b")


def whole_number(cell: str) -> int | None:
    """Also as a spreadsheet respells it: 12.0, 1,234, 1.2E+01, (3) or 3-."""
    with suppress(ValueError):
        return int(cell) if len(cell) <= _MOST_DIGITS else None
    if not any(map(str.isdigit, cell)):
        return None
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'")
    plain = re.sub(r",00?$|(?<=\d)[,'](?=\d{3}\b)|\s", "", plain)
    with suppress(InputError):
        number = to_exact(re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", plain))
        return number if isinstance(number, int) and abs(number) < 10**_MOST_DIGITS else None
    return None


def as_number(cell: str) -> str:
    """The number of a paper or a member as its system wrote it. Other text stays as it is."""
    is_respelt = not (cell.isascii() and cell.isdigit()) and cell[:1].isdigit()
    number = whole_number(cell) if is_respelt and " " not in cell else None
    return cell if number is None else str(number)


def has_headings(source: Source, wanted: Set[str]) -> bool:
    return any(wanted <= set(map(heading, row)) for row in first_rows(source))


def split_at_header(
    source: Source, options: ReadOptions, wanted: Set[str]
) -> tuple[list[list[str]], Iterator[list[str]]]:
    """The rows down to the header, whose cells are made `heading`s, and the rows below it."""
    rows = _rows(source, options)
    above: list[list[str]] = []
    for row in rows:
        if wanted <= set(header := list(map(heading, row))):
            return [*above, header], rows
        above.append(row)
    raise InputError(f"there is no header with {', '.join(sorted(wanted))}. Restore it.")
