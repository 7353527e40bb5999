"""A page's allocation in the layout of another system."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from manna_core.kinds.entry import takes_keyword
from manna_core.kinds.export import Export
from manna_core.model.errors import InputError
from manna_core.reports.blocks import Page
from manna_core.reports.characters import json_text
from manna_core.runtime.guard import call_plugin
from manna_core.text.csv_row import csv_row


def render_export(export: Export, page: Page, *, ascii_only: bool = False) -> str:
    if page.allocation is None:
        raise InputError(f"{export.name} holds one allocation, and this result is not one.")
    offered = {"removed": page.removed, "old": page.old}
    options = {key: value for key, value in offered.items() if takes_keyword(export.function, key)}

    def written() -> str:
        content = export.function(page.allocation, **options)
        if isinstance(content, str):
            return content
        if isinstance(content, Mapping):
            return json_text(dict(content), ascii_only=ascii_only)
        rows = list(content) if isinstance(content, Iterable) else [""]
        if any(isinstance(row, str | Mapping) for row in rows):
            raise TypeError("an export returns text, a mapping, or rows that are lists of cells")
        return "".join(map(csv_row, rows))

    text: str = call_plugin(export.label, written, allow=(InputError,))
    return text
