"""Where a result goes, and in which format."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from manna_core.cli.progress import end_progress
from manna_core.model.errors import InputError
from manna_core.reports.blocks import Page
from manna_core.reports.render import RENDERERS


@dataclass(frozen=True)
class Output:
    format: Annotated[
        str | None, Option("--format", metavar="|".join(RENDERERS), help="[default: text]")
    ] = None
    path: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the result to a file.")
    ] = None

    def check(self, *inputs: str | None) -> None:
        """Refuse, before the work starts, what `write` could not do or should not overwrite."""
        if self.format not in (None, *RENDERERS):
            raise InputError(f"--format must be one of {', '.join(RENDERERS)}.")

    def write(self, page: Page) -> None:
        text = RENDERERS[self.format or "text"](page)
        end_progress()
        if self.path is None:
            sys.stdout.write(text)
        else:
            self.path.write_text(text, encoding="utf-8")
