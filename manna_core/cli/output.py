"""Where a result goes, and in which format."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from click import BadParameter

from manna_core.cli.destination import (
    Write,
    check_destination,
    is_standard_output,
    is_terminal,
    saved_file,
    standard_output,
    standard_screen,
)
from manna_core.cli.parameters import Option
from manna_core.cli.progress import end_progress, tell
from manna_core.model.errors import InputError
from manna_core.registry import current_registry
from manna_core.reports.blocks import Page
from manna_core.reports.organiser.cautions import cautions
from manna_core.reports.render import WRITERS, Writer, writer_called
from manna_core.reports.text import Screen, render_text

_BY_EXTENSION = {
    **{f".{name}": name for name in ("json", "csv", "html", "svg", "xlsx")},
    ".htm": "html",
    ".tex": "latex",
}
_WRITTEN_AS = {"roster": "html", "letters": "csv", "latex-table": "latex"}
# Text under one of these names would look like a damaged file.
_NOT_WRITTEN = {
    **dict.fromkeys([".xls", ".ods", ".tsv"], ".xlsx or .csv, which any spreadsheet opens"),
    **dict.fromkeys(
        [".pdf", ".doc", ".docx", ".odt", ".png", ".jpg"], ".html, which a browser prints"
    ),
}


def _named(needs: str | None) -> str:
    return ", ".join(name for name, writer in WRITERS.items() if writer.needs == needs)


def _file(name: str) -> Path:
    # Path would drop the slash, and a file would be saved where a folder was meant.
    if name.endswith(("/", os.sep)):
        raise BadParameter(f"{name} is a folder. Give the name of a file.")
    return Path(name)


@dataclass(frozen=True, eq=False, repr=False)
class Output:
    format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="F",
            help=f"{_named(None)}. For a division also {_named('handout')} or one of "
            f"`manna list exports`, and for a comparison {_named('charts')}. "
            "[default: by the extension of -o, else text]",
        ),
    ] = None
    path: Annotated[
        Path | None,
        Option(
            "--output", short="-o", metavar="FILE", parser=_file, help="Write the result to a file."
        ),
    ] = None

    @property
    def chosen_format(self) -> str:
        return self._writer.name

    @property
    def _writer(self) -> Writer:
        """The format that `--format` names, or else the extension of `-o`."""
        extension = self.path.suffix.lower() if self.path else ""
        if self.format is not None:
            writer = writer_called(self.format, "--format")
            if writer.needs == "handout" and extension in (".xlsx", *_NOT_WRITTEN):
                raise InputError(
                    f"--format {writer.name} is no {extension} file. End the name in "
                    f"{'.csv' if writer.is_csv else '.html, which a browser prints'}."
                )
            return writer
        if extension in _NOT_WRITTEN:
            raise InputError(
                f"Manna does not write {extension} files. End the name in "
                f"{_NOT_WRITTEN[extension]}, or give --format."
            )
        return WRITERS[_BY_EXTENSION.get(extension, "text")]

    def check(
        self,
        *inputs: str | None,
        divides: bool = False,
        hands_out: bool = False,
        charts: bool = False,
    ) -> None:
        """Refuse, before the work starts, what `write` could not do or should not overwrite.

        `divides` says that the result will be one allocation, `hands_out` that it will at least
        make a roster, and `charts` that it may have some.
        """
        if self.path is not None and str(self.path) != "-":
            plugins = [name for name, _ in current_registry().added if isinstance(name, str)]
            check_destination(self.path, filter(None, [*inputs, *plugins]))
        writer = self._writer
        # As when a file of options gives one of the two, and the other is typed.
        kind = _BY_EXTENSION.get(self.path.suffix.lower()) if self.path else None
        if (
            kind
            and writer in WRITERS.values()
            and kind != _WRITTEN_AS.get(writer.name, writer.name)
        ):
            tell(f"Warning: {self.path} is named as {kind}, but --format is {writer.name}.")
        if writer.needs == "charts" and not charts:
            raise InputError("Only manna compare draws SVG. Write HTML, with -o FILE.html.")
        if not divides and (
            writer.needs == "allocation" or (writer.needs == "handout" and not hands_out)
        ):
            others = ", lottery, rotate, settle" * (writer.needs == "handout")
            raise InputError(
                f"--format {writer.name} holds one allocation. Use it with manna allocate{others} "
                "or solve, or with manna audit --allocation."
            )
        if writer is WRITERS["xlsx"] and is_standard_output(self.path) and is_terminal():
            raise InputError("A workbook cannot be shown here. Save it with -o FILE.xlsx.")

    def write(self, page: Page, notes: Iterable[str] = ()) -> None:
        """Pages for people hold the `notes`, such as guesses in reading. Others have no room."""
        writer = self._writer
        if not writer.has_notes:
            for note in (*notes, *(cautions(page.allocation) if page.allocation else ())):
                tell(f"Note: {note}")
        if writer.lacks_a_result(page):
            tell(f"{render_text(page)}\nThere is no settled allocation, so nothing was written.")
            return
        content = writer.write(
            page, standard_screen() if is_standard_output(self.path) else Screen()
        )
        end_progress()
        with self.stream() as write:
            write(content)

    def stream(self) -> AbstractContextManager[Write]:
        """For a result that comes in pieces: `with output.stream() as write: write(text)`.

        A file is in place when the block ends. If the reader of a pipe leaves, the block ends
        early and quietly.
        """
        if self.path is None or is_standard_output(self.path):
            return standard_output(always_utf8=self.chosen_format != "text")
        return saved_file(self.path, marked=self._writer.is_csv)
