"""The output formats."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

from manna_core.model.errors import InputError, UnknownNameError
from manna_core.model.wording import listing, suggestion
from manna_core.registry import current_registry
from manna_core.reports.blocks import Page
from manna_core.reports.characters import json_text
from manna_core.reports.exports import render_export
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.handouts.letters import render_letters
from manna_core.reports.text import Screen, render_text
from manna_core.text.csv_row import csv_row


class Writer(NamedTuple):
    """A value of `--format`."""

    name: str
    write: Callable[[Page, Screen], str | bytes]
    needs: Literal["allocation", "handout", "charts"] | None = None
    has_notes: bool = False
    """Whether it has room for notes, such as guesses in reading."""
    is_csv: bool = False

    def lacks_a_result(self, page: Page) -> bool:
        return self.needs in ("allocation", "handout") and getattr(page, self.needs) is None


def render_json(page: Page, *, ascii_only: bool = False) -> str:
    return json_text(page.document(), ascii_only=ascii_only)


def render_csv(page: Page) -> str:
    table = page.table()
    return csv_row(table.header) + "".join(map(csv_row, table.rows))


# The renderers below load on first use, so that a small audit starts quickly.


def render_html(page: Page, *, embedded: bool = False) -> str:
    from manna_core.reports.web.render import html_text

    return html_text(page, embedded=embedded)


def _latex(page: Page, *, tables_only: bool = False) -> str:
    from manna_core.reports.latex import render_latex, render_tables

    return render_tables(page) if tables_only else render_latex(page)


def _svg(page: Page, _: Screen) -> str:
    from manna_core.reports.web.charts import render_svg

    return render_svg(page)


def _roster(page: Page, _: Screen) -> str:
    from manna_core.reports.handouts.roster import render_roster

    return render_roster(_handout(page))


def _handout(page: Page) -> Handout:
    if page.handout is None:
        raise InputError("A roster or a letter tells of one allocation, and this result is none.")
    return page.handout()


def _workbook(page: Page, _: Screen) -> bytes:
    from manna_core.reports.handouts.workbook import sheets_of, workbook

    return workbook(sheets_of(page.handout()) if page.handout else {"Result": page.table()})


RENDERERS: dict[str, Callable[[Page], str]] = {
    "text": render_text,
    "json": render_json,
    "csv": render_csv,
    "html": render_html,
    "latex": _latex,
}
"""The formats that every result has. A plugin's export may take the name of any other."""

WRITERS = {
    writer.name: writer
    for writer in (
        Writer("text", render_text, has_notes=True),
        Writer("json", lambda page, screen: render_json(page, ascii_only=not screen.is_utf8)),
        Writer("csv", lambda page, _: render_csv(page), is_csv=True),
        Writer("html", lambda page, _: render_html(page), has_notes=True),
        Writer("latex", lambda page, _: _latex(page), has_notes=True),
        Writer("latex-table", lambda page, _: _latex(page, tables_only=True)),
        Writer("svg", _svg, "charts"),
        Writer("xlsx", _workbook),
        Writer("roster", _roster, "handout"),
        Writer("letters", lambda page, _: render_letters(_handout(page)), "handout", is_csv=True),
    )
}


def writer_called(name: str, option: str) -> Writer:
    """The format or the export that `name` stands for. `option` is how it was given."""
    registry, key = current_registry(), str(name).lower()
    if key not in RENDERERS:
        with suppress(UnknownNameError):
            export = partial(render_export, found := registry.export(str(name)))
            return Writer(
                found.name, lambda page, on: export(page, ascii_only=not on.is_utf8), "allocation"
            )
    if key in WRITERS:
        return WRITERS[key]
    names = [*WRITERS, *(export.name for export in registry.exports)]
    known = listing(names, most=len(names), last="or")
    raise UnknownNameError(f"{option} must be {known}.{suggestion(str(name), names)}")
