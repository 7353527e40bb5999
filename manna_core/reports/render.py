"""The output formats."""

from __future__ import annotations

import json
from collections.abc import Callable

from manna_core.reports.blocks import Page
from manna_core.reports.characters import CONTROL
from manna_core.reports.spreadsheet import render_csv
from manna_core.reports.text import render_text


def render_json(page: Page, *, ascii_only: bool = False) -> str:
    text = json.dumps(page.document(), indent=2, ensure_ascii=ascii_only)
    # Line breaks are the layout's own. Any other control left is inside a string.
    return CONTROL.sub(lambda m: "\n" if m[0] == "\n" else f"\\u{ord(m[0]):04x}", text) + "\n"


RENDERERS: dict[str, Callable[[Page], str]] = {
    "text": render_text,
    "json": render_json,
    "csv": render_csv,
}
