"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, time
from typing import Any

from manna_core import InputError, MannaWarning, ReadOptions, Sheet, Source, file_format

MAX_UNPACKED_BYTES = 2**28

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20
_GLANCE = 1000  # rows
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_TEXT_FORMULA_WITHOUT_RESULT = re.compile(
    rb' t="str"[^<>]*><(?:\w+:)?f(?:[^<>]*/>|[^<>]*>[^<>]*</(?:\w+:)?f>)\s*</'
)
_HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col) [^<>]*hidden="(?:1|true)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_STRICT_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_TABLE_NAME = re.compile(r"(agent|item|quota|clashe)(?:s|[ _-]?table)", re.IGNORECASE)
_UNSTORED = (
    "the formula has no stored value. Open the workbook in a spreadsheet program, let it "
    "calculate, and save it."
)
# Its warnings concern styles and the like.
_IGNORE_OPENPYXL = ("ignore", None, Warning, re.compile("openpyxl"), 0)

_Rows = list[list[object]]


def _is_a_workbook(source: Source) -> float:
    zipped = source.data.startswith(_ZIP) and b"xl/workbook" in source.data
    return 0.9 if zipped or source.data.startswith(_OLD_OR_LOCKED) else 0


@file_format("xlsx", extensions=[".xlsx", ".xlsm"], detect=_is_a_workbook, options=["sheet"])
def read_workbook(source: Source, options: ReadOptions) -> Sheet:
    """A sheet of an Excel workbook. A formula counts as the result that is stored with it."""
    if source.data.startswith(_OLD_OR_LOCKED):
        raise InputError("this is an old .xls file, or has a password. Save it as a plain .xlsx.")
    with _refusing_damage():
        book = _Workbook(source)
        name = _chosen(source, book, options.sheet)
        rows = book.rows(name, options)
        tables = {
            kind: Sheet(book.rows(other, options), name=other)
            for other in book.visible
            if (kind := _table_kind(other)) and other != name and _widths(book.sheets[other])
        }
    return Sheet(rows, name=name if len(book.sheets) > 1 else "", tables=tables)


class _Workbook:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._data = _transitional(source.data)
        self._archive = zipfile.ZipFile(io.BytesIO(self._data))
        book = self._opened(results=True)
        self.tabs: list[str] = book.sheetnames  # charts among them
        self.sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        self.visible: list[str] = [
            sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"
        ]

    def rows(self, name: str, options: ReadOptions) -> _Rows:
        # A streamed sheet tells nothing of merged or hidden cells, but its XML does.
        xml = self._archive.read(self.sheets[name]._worksheet_path)
        self._source.check_size(xml.count(b"</row>"), _widest(xml))
        rows = _values(self._source, self.sheets[name])
        if _FORMULA.search(xml):
            formulas = self._opened(results=False)[name]
            _mark_unstored(rows, formulas, xml, stale=_awaits_calculation(self._archive))
        _mark_merged(rows, xml, self._source, options)
        if _HIDDEN.search(xml):
            place = f'{self._source.name}, sheet "{name}"'
            message = f"{place}: hidden rows and columns are read like the rest."
            warnings.warn(message, MannaWarning, stacklevel=2)
        return rows

    def _opened(self, *, results: bool) -> Any:
        import openpyxl

        book = openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=results, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs declare them wrongly.
        return book


def _transitional(data: bytes) -> bytes:
    """The workbook in the usual namespaces. In those of Strict Open XML, openpyxl sees no sheet."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"unpacked, the workbook is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB. "
            "Save the one sheet as CSV."
        )
    if not any(strict in _book_xml(archive) for strict in _STRICT_NAMESPACES):
        return data
    with zipfile.ZipFile(converted := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT_NAMESPACES.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return converted.getvalue()


def _book_xml(archive: zipfile.ZipFile) -> bytes:
    return b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    # Not `catch_warnings`: overlapping uses in two threads leave one's filters in force for good.
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_OPENPYXL)
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part leads to
        raise InputError(
            f"this is not a sound .xlsx workbook ({str(error)[:80]}). Save it again, or if it "
            "is text, pass --input-format csv."
        ) from None
    finally:
        with suppress(ValueError):
            filters.remove(_IGNORE_OPENPYXL)


def _table_kind(name: str) -> str | None:
    named = _TABLE_NAME.fullmatch(name.strip())
    return f"{named[1].lower()}s" if named else None


def _chosen(source: Source, book: _Workbook, wanted: str | None) -> str:
    names = list(book.sheets)
    if not names:
        raise InputError("there is no sheet of cells. Save the table as an ordinary workbook.")
    if wanted is not None:
        return _called(source, book, str(wanted))
    if len(names) == 1:
        return names[0]
    widths = {name: _widths(book.sheets[name]) for name in book.visible}
    used = [name for name in book.visible if widths[name]]
    tables = [name for name in used if sum(width > 1 for width in widths[name]) > 1] or used
    tables = [name for name in tables if not _table_kind(name)] or tables
    if len(tables) != 1:
        raise InputError(
            f"there are several sheets. Pass --sheet with {_either(tables or names)}. Sheets of "
            "limits are read beside it if they are called Agents, Items, Quotas and Clashes."
        )
    if len(used) > 1 or len(book.visible) < len(names):
        source.notes.append(f'Read the sheet "{tables[0]}" (see --sheet).')
    return tables[0]


def _called(source: Source, book: _Workbook, wanted: str) -> str:
    key = wanted.strip().casefold()
    named = [name for name in book.tabs if name.strip().casefold() == key]
    named += [name for name in book.tabs if _table_kind(name) == key]
    found = named or [name for number, name in enumerate(book.tabs, 1) if str(number) == key]
    if not found or found[0] not in book.sheets:
        fault = f'the sheet "{found[0]}" is a chart' if found else f'there is no sheet "{wanted}"'
        raise InputError(f"{fault}. Pass --sheet with {_either(list(book.sheets))}.")
    if key.isdigit():
        source.notes.append(f'Read the sheet "{found[0]}" (see --sheet).')
    return found[0]


def _either(names: list[str]) -> str:
    return " or ".join(f'"{name}"' for name in names[:20])


def _widths(sheet: Any) -> list[int]:
    """How many cells are filled, for each of the first rows that has any."""
    rows = sheet.iter_rows(max_row=_GLANCE, values_only=True)
    return [width for row in rows if (width := len(row) - list(row).count(None))]


def _widest(xml: bytes) -> int:
    """The last column, if it is far enough out to matter to the limits."""
    from openpyxl.utils import column_index_from_string

    letters = {match[1] for match in re.finditer(rb' r="([A-Z]{2,3})[0-9]', xml)}
    return max((int(column_index_from_string(name.decode())) for name in letters), default=1)


def _values(source: Source, sheet: Any) -> _Rows:
    rows: _Rows = []
    width = used = 0
    for cells in sheet.iter_rows():
        if len(rows) == _LAST_ROW:
            raise InputError(f"the sheet is past the limit of {_LAST_ROW:,} rows. Save it as CSV.")
        rows.append([_value(cell) for cell in cells])
        width, used = max(width, len(cells)), used + bool(cells)
        source.check_size(used, width)
    for row in filter(None, rows):
        row += [None] * (width - len(row))
    return rows


def _value(cell: Any) -> object:
    if cell.data_type == "e" and cell.value != "#N/A":  # which stands for no value
        return InputError(f"the cell shows the error {cell.value}. Correct its formula.")
    if isinstance(cell.value, datetime) and cell.value.time() == time():
        return cell.value.date()  # A workbook has no date without a time.
    # This is how the result of a formula such as =IF(A1, 1, "") is stored.
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', _book_xml(archive)))


def _mark_unstored(rows: _Rows, formulas: Any, xml: bytes, *, stale: bool) -> None:
    """Programs that write formulas without calculating them store nothing, or else 0 for all."""
    places = [
        (row, column)
        for row, cells in zip(rows, formulas.iter_rows(), strict=True)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    ]
    unstored: list[object] = [None]
    if stale and not any(row[column] for row, column in places):
        unstored += [0, ""]
    if _TEXT_FORMULA_WITHOUT_RESULT.search(xml):  # openpyxl takes that for an empty text
        unstored.append("")
    error = InputError(_UNSTORED)
    for row, column in places:
        if row[column] in unstored:
            row[column] = error


def _mark_merged(rows: _Rows, xml: bytes, source: Source, options: ReadOptions) -> None:
    """A value merged over several cells leaves the others empty, but they are not missing."""
    from openpyxl.utils import range_boundaries

    wide = (number for number, row in enumerate(rows, 1) if len(row) - row.count(None) > 1)
    first = next(wide, 1)
    covered = 0
    for span in map(bytes.decode, _MERGED.findall(xml)):
        left, top, right, bottom = range_boundaries(span)
        block = [row for row in rows[top - 1 : bottom] if len(row) >= left]
        if not block or (shown := block[0][left - 1]) is None:
            continue
        # Titles and headings of groups are merged too, but only at the top, and they are words.
        is_word = any(map(str.isalpha, str(shown))) and options.label(str(shown)) is None
        is_title = top < first and (is_word or options.missing is None)
        if not is_title and not (top == first and is_word):
            source.check_size(1, 1, cells=(covered := covered + len(block) * (right - left + 1)))
            error = InputError(f"the cells {span} are merged. Unmerge them, and fill each in.")
            for row in block:
                row[left - 1 : right] = [error] * len(row[left - 1 : right])
