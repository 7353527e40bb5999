"""Items that nobody may hold together: by a shared label, as a list of pairs, or as a grid."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from manna_core.kinds.read_options import folded
from manna_core.model.quota import EACH, Quota
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import yes_or_no
from manna_core.reading.grid import Grid
from manna_core.reading.headings import role
from manna_core.reading.meanings import ALLOW, TIMES, meaning, sense
from manna_core.reading.names import NameFinder, Unknown
from manna_core.reading.side_tables import SideTable, side_table
from manna_core.reading.table import Table, bare, without_titles
from manna_core.reading.timetable import has_times, is_unset, overlaps, weekdays
from manna_core.reading.values import Context

_Pairs = Iterable[tuple[int | None, int | None]]
_SHAPE = (
    "Give two items in each row, or a grid with the items along both sides, or the columns day, "
    "start and end."
)
_MARKS = {"clash": True, "conflict": True, "overlap": True, "no clash": False, "no conflict": False}


def clashes_in_table(side: SideTable) -> list[Quota]:
    """Those that a table of items gives, by its labels and by its times."""
    quotas = list(_by_labels(side)) if "clash" in side.table.columns else []
    if has_times(side.table):
        quotas += _apart(overlaps(side.table, side.positions))
    elif unused := [key for key in TIMES.keys if key in side.table.columns]:
        side.table.note(f"left out the {listing(unused)}, since a clash needs a start and an end.")
    return quotas


def read_clashes(grid: Grid, items: NameFinder, context: Context) -> list[Quota]:
    """Those of a file that holds nothing else."""
    grid = bare(grid)
    headings = {meaning(text, TIMES, context.headings) for text in grid.words}
    if {"start", "end"} <= headings or "time" in headings:
        side = side_table(grid, TIMES, items, context)
        if has_times(side.table):
            return clashes_in_table(side)
    body = without_titles(grid, [items], context)
    body.check_readable()
    if body.width < 2:
        raise body.error(None, None, f"these are no clashes. {_SHAPE}")
    corner, *rest = (items.find(cell) for cell in body.row(0))
    # Beside an unknown first name, a list has just one more, and further names below it.
    below = (
        items.find(cell) is not None and yes_or_no(cell) is None for cell in body.column(1)[1:]
    )
    is_grid = corner is None and sum(at is not None for at in rest) > 1 and not any(below)
    is_headed = is_grid or (corner is None and rest[0] is None)
    for heading in body.row(0) if is_headed else ():
        if items.find(heading) is None and sense(heading, context.headings) == ALLOW:
            fault = f'"{excerpt(heading)}" says what may go together'
            raise body.error(0, None, f"{fault}. Give what may not, and head it clash.")
    unknown = Unknown(body)
    pairs = list((_in_grid if is_grid else _in_list)(body, items, unknown, context))
    unknown.refuse()
    quotas = list(_pairs_apart(pairs, items))
    example = f', such as "{excerpt(quotas[0].name or "", 80)}"' if quotas else ""
    Table(body, {}, context).note(f"kept {counted(len(quotas), 'pair')} apart{example}.")
    return quotas


def _apart(members: Mapping[str, Sequence[int]]) -> list[Quota]:
    return [Quota(EACH, at, most=1, name=name) for name, at in members.items() if len(at) > 1]


def _pairs_apart(pairs: _Pairs, items: NameFinder) -> Iterator[Quota]:
    known = ((a, b) for a, b in pairs if a is not None and b is not None and a != b)
    for pair in dict.fromkeys(tuple(sorted(pair)) for pair in known):
        yield Quota(EACH, pair, most=1, name=" or ".join(items.names[item] for item in pair))


def _by_labels(side: SideTable) -> Iterator[Quota]:
    table, items = side.table, side.names
    cells = [table.text(row, "clash") for row in range(table.body.height)]
    # Among numbered slots 0 is one of them, and beside 1 alone it is a no.
    has_slot_0 = any(cell.isdecimal() and int(cell[:9]) > 1 for cell in cells)
    labels = [
        [x for x in _labels(cell, items) if not is_unset(x) and (has_slot_0 or x != "0")]
        for cell in cells
    ]
    for parted in [r for r, x in enumerate(labels) if x[1:] and ";" not in cells[r]][:1]:
        shown = listing([f'"{excerpt(label)}"' for label in labels[parted]])
        table.note(f'read "{excerpt(cells[parted])}" as the clashes {shown}.')
    members, pairs = {}, []
    for label, sharing in side.members(labels).items():
        other = None if label.isdecimal() else items.find(label)
        if other is None or other in sharing:
            members[label] = sharing
        else:  # The cell names what its item clashes with.
            pairs += [(item, other) for item in sharing]
    # A misspelt label would keep nothing apart.
    if alone := [f'"{excerpt(label)}"' for label, sharing in members.items() if len(sharing) == 1]:
        table.note(f"no two items share the clash {listing(alone, most=3)}.")
    yield from _apart(members)
    yield from _pairs_apart(pairs, items)


def _labels(cell: str, items: NameFinder) -> list[str]:
    """Commas part labels too, but not the day from its time, as in `Mon, 9:00`."""
    parts = [part.strip() for part in re.split("[;\n]", cell) if part.strip()]
    if ";" not in cell and items.find(cell) is None:
        finer = [piece.strip() for part in parts for piece in part.split(",") if piece.strip()]
        parts = finer if len({piece[0].isdigit() for piece in finer}) == 1 else parts
    return [label for part in parts for label in _days_or_itself(part)]


def _days_or_itself(label: str) -> list[str]:
    """Only days with three letters or more, since MT or F may be a label of any kind."""
    spelt_out = all(len(word) > 2 and not word.isupper() for word in re.findall(r"\w+", label))
    return (spelt_out and weekdays(label)) or [label]


def _is_marked(body: Grid, row: int, column: int) -> bool:
    text = body.text(row, column)
    if (marked := _MARKS.get(folded(text), yes_or_no(text))) is None:
        raise body.error(
            row,
            column,
            f'"{excerpt(text)}" is neither yes nor no. Write x for a clash, or nothing.',
        )
    return marked


def _in_grid(body: Grid, items: NameFinder, unknown: Unknown, _: Context) -> _Pairs:
    """A mark on either side of the diagonal will do."""
    across = {c: unknown.find(items, body.raw(0, c), 0) for c in range(1, body.width)}
    headed = body.under_header()
    for row in range(headed.height):
        item = unknown.find(items, headed.raw(row, 0), row + 1)
        for column in headed.filled[row].nonzero()[0].tolist():
            if column and across[column] != item and _is_marked(headed, row, column):
                yield item, across[column]


def _in_list(body: Grid, items: NameFinder, unknown: Unknown, context: Context) -> _Pairs:
    """The first item of a row clashes with each in its second cell, unless a third says no."""
    first = body.row(0)
    misspelt = (items.resembles(x) for x in first[:2] if not role(x) and folded(x) not in _MARKS)
    start = int(all(items.find(cell) is None for cell in first[:2]) and not any(misspelt))
    if start and any(map(str.isdigit, "".join(cell.rstrip("12") for cell in first))):
        start = 0  # A heading has no number but that of Item 1 or Item 2.
    if body.height == start:
        raise body.error(0, None, f"the row names no item. {_SHAPE}")
    rows = range(start, body.height)
    marks = [
        c for c in range(2, body.width) if not start or folded(first[c]).rstrip("es?") in _MARKS
    ]
    for column in range(2, body.width):
        cells = body.column(column)[start:]
        if any(items.find(cell) is not None and yes_or_no(cell) is None for cell in cells):
            advice = "Give each pair a row, or list in the second cell what clashes with the first."
            raise body.error(None, column, f"there is a third item in a row. {advice}")
        if column not in marks and None not in map(yes_or_no, cells):
            advice = "Head it clash if a yes means that the two clash, or remove it."
            raise body.error(None, column, f'"{excerpt(first[column])}" is not known. {advice}')
    if unread := [f'"{excerpt(first[c])}"' for c in range(2, body.width) if c not in marks]:
        Table(body, {}, context).note(f"left out {listing(unread)}.")
    for row in rows:
        if all(_is_marked(body, row, column) for column in marks):
            item = unknown.find(items, body.raw(row, 0), row)
            for name in items.listed(body.raw(row, 1)):
                yield item, unknown.find(items, name, row)
