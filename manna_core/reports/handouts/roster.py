"""A page to post and print: who has what, and nothing else."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from manna_core.reports.blocks import cell_text
from manna_core.reports.columns import column_groups
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.handouts.timetable import timetable
from manna_core.reports.web.render import filled

_MOST_COLUMNS = 8  # on paper, with that of the names
_MOST_UPRIGHT = 5  # columns; with more, the paper is turned
_MOST_DIGITS = 20


class _Sheet(NamedTuple):
    """A table. A cell is a list of names, or None where there is no such item."""

    header: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Sequence[str] | None]]]

    def page_wide(self) -> Iterator[_Sheet]:
        """In parts of about one width, so that no last column stands alone."""
        count = max(1, len(self.header) - 1)
        room = 1 + math.ceil(count / math.ceil(count / (_MOST_COLUMNS - 1)))
        for _, *group in column_groups([1] * len(self.header), room):
            rows = [(name, [cells[column - 1] for column in group]) for name, cells in self.rows]
            yield _Sheet([self.header[column] for column in (0, *group)], rows)


def render_roster(handout: Handout) -> str:
    people = [
        (name, [*parts, *([cell_text(cell)] for cell in handout.posted_of(agent))])
        for agent, (name, parts) in enumerate(zip(handout.agents, handout.by_agent(), strict=True))
    ]
    people.sort(key=lambda row: _alphabetical(row[0]))
    by_person = [_Sheet(["", *handout.parts, *handout.posted], people)]
    sections = [("By person", by_person), ("By item", by_item := list(_by_item(handout)))]
    if by_item and len(by_item[0].header) > len(by_person[0].header):
        sections.reverse()  # A timetable is what people look at first.
    is_wide = any(len(sheet.header) > _MOST_UPRIGHT for sheet in (*by_person, *by_item))
    return filled("roster.html", title="Roster", sections=dict(sections), is_wide=is_wide)


def _alphabetical(name: str) -> list[str]:
    """Accents and case aside, and with 9 before 10."""
    letters = (x for x in unicodedata.normalize("NFKD", name) if not unicodedata.combining(x))
    parts = re.split("([0-9]+)", "".join(letters).casefold())
    return [part.zfill(_MOST_DIGITS) if part.isdigit() else part for part in parts]


def _by_item(handout: Handout) -> Iterator[_Sheet]:
    rest = dict(enumerate(handout.by_item()))
    if len(handout.parts) == 1 and (grid := timetable(handout.items)):
        holders = {place: rest.pop(item)[0] for place, item in grid.cells.items()}
        rows = [(row, [holders.get((row, column)) for column in grid.columns]) for row in grid.rows]
        yield _Sheet(["", *grid.columns], rows)
    if rest:
        yield _Sheet(["", *handout.parts], [(handout.items[o], x) for o, x in rest.items()])
