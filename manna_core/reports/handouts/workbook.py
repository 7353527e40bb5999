"""Tables as the sheets of an Excel workbook."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from manna_core.model.errors import InputError
from manna_core.model.roots import format_value
from manna_core.model.wording import run_of
from manna_core.reports.blocks import Cell, Table
from manna_core.reports.characters import printable
from manna_core.reports.handouts.handout import Handout

# Excel's limits.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _MOST_DIGITS = 2**20, 2**14, 32_767, 15
_NAMES_A_CELL = 50  # more go on in the next row, since a row can be only so high
_WIDEST = 70  # characters
_NO_DATE = datetime(1980, 1, 1)  # the earliest in a ZIP file; the same result gives the same bytes


def sheets_of(handout: Handout) -> dict[str, Table]:
    figures = [[*handout.posted_of(a), utility] for a, utility in enumerate(handout.utilities)]
    by_agent = _rows(handout.agents, handout.by_agent(), figures)
    by_item = _rows(handout.items, handout.by_item(), [[]] * len(handout.items))
    header = ["agent", *handout.headings("items"), *handout.posted, "utility"]
    return {
        "By agent": Table(header, list(by_agent)),
        "By item": Table(["item", *handout.headings("holders")], list(by_item)),
        "Checks": Table(["check", "result", "what it asks", "evidence"], handout.checks),
    }


def _rows(
    names: Sequence[str], lists: Sequence[list[list[str]]], figures: Sequence[Sequence[Cell]]
) -> Iterator[list[Cell]]:
    for name, parts, last in zip(names, lists, figures, strict=True):
        runs = (
            [run_of(part[k : k + _NAMES_A_CELL]) for k in range(0, len(part) or 1, _NAMES_A_CELL)]
            for part in parts
        )
        for number, cells in enumerate(zip_longest(*runs)):
            yield [name, *cells, *(None if number else cell for cell in last)]


def workbook(tables: Mapping[str, Table]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        if len(table.rows) >= _MOST_ROWS or len(table.header) > _MOST_COLUMNS:
            raise InputError("The result is too large for a workbook. Write it as CSV.")
        _fill(book.create_sheet(title), table)
    book.properties.creator = "Manna"
    book.properties.created = book.properties.modified = _NO_DATE
    ExcelWriter(book, zipfile.ZipFile(dated := io.BytesIO(), "w")).save()
    with zipfile.ZipFile(dated) as parts, zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in parts.namelist():
            archive.writestr(zipfile.ZipInfo(name), parts.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    wrapped = Alignment(wrap_text=True, vertical="top")
    for column, cells in enumerate(zip(table.header, *table.rows, strict=True), 1):
        values = list(map(_stored, cells))
        width = min(_WIDEST, 2 + max(len(str(value)) for value in values))
        sheet.column_dimensions[get_column_letter(column)].width = width
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, column, value)
            cell.alignment = wrapped
            if isinstance(value, str):  # Never a formula, nor a date once it is edited.
                cell.data_type, cell.number_format = "s", "@" if len(value) < 256 else "General"
        sheet.cell(1, column).font = Font(bold=True)
    sheet.freeze_panes = "B2"


def _stored(cell: Cell) -> str | float | None:
    """A number that Excel would round stays exact, as text."""
    if cell is None or cell == "":
        return None
    if isinstance(cell, str):
        text = "\n".join(map(printable, cell.split("\n")))
        text = text.replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")  # not in XML
    elif "/" not in (text := format_value(cell)) and len(text) <= _MOST_DIGITS:
        return cell if isinstance(cell, int) else float(cell)
    if len(text) > _LONGEST_TEXT:
        raise InputError("A cell of the result is too long for a workbook. Write it as CSV.")
    return text
