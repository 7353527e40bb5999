"""The output formats."""

from __future__ import annotations

import json
from collections.abc import Callable

from manna_core.reports.blocks import Page
from manna_core.reports.text import render_text


def render_json(page: Page) -> str:
    return json.dumps(page.document(), indent=2) + "\n"


RENDERERS: dict[str, Callable[[Page], str]] = {"text": render_text, "json": render_json}
