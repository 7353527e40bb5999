"""Pairs that are forbidden or required: a row each, listed in a cell, or marked in a grid."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import permutations, product
from pathlib import PurePath

import numpy as np

from manna_core.kinds.read_options import FORBID, REQUIRE, folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.names import Names
from manna_core.model.storage import mask_of
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import signum, yes_or_no
from manna_core.reading.grid import Grid
from manna_core.reading.headings import is_remarks, role
from manna_core.reading.meanings import ALLOW, IGNORE, is_negated, sense
from manna_core.reading.names import NameFinder, Unknown, is_profile
from manna_core.reading.table import Table, how_to_head, without_titles
from manna_core.reading.timetable import is_unset
from manna_core.reading.values import MARKS, Context

_SHAPE = (
    "Head the columns agents, items, least and most. Or give an agent, an item, and a third column "
    "headed conflict or required, with 1 in each row."
)
_WORDS = {FORBID: -1, "forbidden": -1, "conflict": -1, "coi": -1, REQUIRE: 1, "required": 1}
_BY_ANSWER = {
    FORBID: {True: -1, False: 0},
    REQUIRE: {True: 1, False: 0},
    ALLOW: {True: 0, False: -1},
}
_FEW_ROWS = 5  # so few may all be about strangers by chance
_MOST_HEADER_ROWS = 4
_MOST_NAMED = 3  # pairs in a note; enough to see that a table was turned round

_Entry = tuple[int, str, str, set[int]]
"""A row, the names of an agent and of an item, and their marks."""


def read_pairs(
    grid: Grid, agents: NameFinder, items: NameFinder, context: Context
) -> tuple[Array, Array]:
    """The forbidden pairs, and the required ones."""
    body = without_titles(grid, [agents, items], context)
    if body.width < 2:
        raise InputError(f"{grid.origin}: these are no quotas. {_SHAPE}")
    body.check_readable()
    for across, down in ((items, agents), (agents, items)):
        if _is_grid(body, across, down, context):
            entries = _in_grid(body.under_header(), across is items, context)
            return _marked(entries, body.under_header(), agents, items, context)
    for row in range(1, min(body.height, _MOST_HEADER_ROWS)):  # Others may group the headings.
        if {"agent", "item"} <= set(map(role, body.row(row))):
            if not any(_names_any(body.row(r), agents, items) for r in range(row + 1)):
                body = body.from_row(row)
            break
    if _has_header(body, agents, items, context):
        body = body.under_header()
    columns = _columns_of_names(body, agents, items)
    marking = _marking_columns(body, columns, context)
    if marking:
        entries = (
            (row, body.raw(row, columns[0]), body.raw(row, columns[1]), _marks(body, row, marking))
            for row in range(body.height)
        )
    else:
        entries = _in_lists(body, columns, _sense_of_list(body, agents, context), agents, items)
    return _marked(entries, body, agents, items, context, columns)


def pairs_in_column(
    table: Table, columns: tuple[int, int], key: str, agents: NameFinder, items: NameFinder
) -> tuple[Array, Array]:
    """Those that a table of agents or of items lists in its column `forbid` or `require`."""
    cells = table.body.column(table.columns[key])
    body = table.body.with_rows([row for row, cell in enumerate(cells) if not is_unset(cell)])
    entries = _in_lists(body, columns, key, agents, items)
    return _marked(entries, body, agents, items, table.context, columns)


def _is_grid(body: Grid, across: NameFinder, down: NameFinder, context: Context) -> bool:
    corner, *rest = body.row(0)
    return (
        bool(not corner or role(corner) or sense(corner, context.headings))
        and sum(across.find(cell) is not None for cell in rest) > 1
        and _names_any(body.column(0), down)
    )


def _in_grid(body: Grid, has_items_across: bool, context: Context) -> Iterator[_Entry]:
    corner, *names = body.header or ()
    if not (said := sense(corner, context.headings) or _sense_of_file(body)):
        advice = "Write conflict, required or available in the first cell."
        raise body.error(None, None, f"nothing says what a mark in this grid means. {advice}")
    for row in range(body.height):
        own = body.raw(row, 0)
        for column, name in enumerate(names, 1):
            agent, item = (own, name) if has_items_across else (name, own)
            yield row, agent, item, {_mark(body, row, column, said, is_grid=True)}


def _in_lists(
    body: Grid, columns: tuple[int, int], said: str, agents: NameFinder, items: NameFinder
) -> Iterator[_Entry]:
    """A cell may list several names, and under a heading such as Conflicts none."""

    def listed(names: NameFinder, row: int, column: int) -> list[str]:
        found = names.listed(text := body.raw(row, column))
        return found if found or (body.header and sense(body.header[column], {})) else [text]

    for row in range(body.height):
        for agent, item in product(listed(agents, row, columns[0]), listed(items, row, columns[1])):
            yield row, agent, item, {MARKS[said]}


def _marked(
    entries: Iterable[_Entry],
    body: Grid,
    agents: NameFinder,
    items: NameFinder,
    context: Context,
    columns: tuple[int, int] | None = None,
) -> tuple[Array, Array]:
    cells = [body.distinct(column)[0] for column in columns or ()]
    unknown = Unknown(body, is_generated=bool(cells) and all(map(is_profile, cells[0])))
    # If many rows name nobody at all, their keys are of another kind.
    is_related = body.height <= _FEW_ROWS or all(map(_names_any, cells, (agents, items)))
    shape = len(agents.names), len(items.names)
    marked = {-1: set[int](), 1: set[int]()}
    for row, *texts, marks in entries:
        agent, item = (
            unknown.find(names, text, row, may_be_absent=is_related and 1 not in marks)
            for names, text in zip((agents, items), texts, strict=True)
        )
        if agent is not None and item is not None:
            for mark in marks - {0}:
                marked[mark].add(agent * shape[1] + item)
    unknown.refuse()
    unknown.note_absent(context.notes, "which forbids nothing here")
    forbidden, required = (mask_of(shape, marked[mark]) for mark in (-1, 1))
    Table(body, {}, context).note(
        f"forbade {counted(int(forbidden.sum()), 'pair')} and required {int(required.sum()):,}"
        f"{_examples(required if required.any() else forbidden, agents, items, required.any())}."
    )
    return forbidden, required


def _examples(pairs: Array, agents: NameFinder, items: NameFinder, required: object) -> str:
    who, what = Names("agent", agents.names), Names("item", items.names)
    verb = "must get" if required else "cannot get"
    first = np.transpose(pairs.nonzero())[:_MOST_NAMED]
    named = [f"{who.label(agent)} {verb} {what.label(item)}" for agent, item in first]
    return f", so {listing(named)}" if named else ""


def _names_any(cells: list[str], *sides: NameFinder) -> bool:
    return any(names.recognise(cell) is not None for cell in cells for names in sides)


def _has_header(body: Grid, agents: NameFinder, items: NameFinder, context: Context) -> bool:
    first = body.row(0)
    if _names_any(first, agents, items):
        return False
    if any(map(role, first)):
        return True
    if body.height < 2 or not all(map(context.is_word, filter(None, first))):
        return False
    if body.width > 2 and folded(first[-1]) not in _WORDS:
        return True
    # The row may also be about a stranger, or misspell its names.
    is_marked_alike = any(folded(cell) in _WORDS for cell in body.column(body.width - 1)[1:])
    return not is_marked_alike and not any(map(agents.resembles, first))


def _columns_of_names(body: Grid, agents: NameFinder, items: NameFinder) -> tuple[int, int]:
    """That of the agents and that of the items: by heading, and then by the names that fit."""
    if not body.header and body.width == 2 and agents.identifiers:
        return 0, 1  # A system that numbers both has its own order.
    candidates = range(body.width if body.header else 2)

    def fit(names: NameFinder, column: int) -> tuple[bool, int]:
        known = sum(names.recognise(name) is not None for name in body.distinct(column)[0])
        return bool(body.header and role(body.header[column]) == names.kind), known

    who, what = ([fit(names, column) for column in candidates] for names in (agents, items))
    scores = {
        (a, o): (who[a][0] + what[o][0], who[a][1] + what[o][1])
        for a, o in permutations(candidates, 2)
    }
    best = max(scores, key=scores.__getitem__)
    if scores[best] == scores[best[::-1]]:
        if scores[best][1]:
            advice = "Head the one agent and the other item."
            raise body.error(0, None, f"either column could hold the agents. {advice}")
        return 1, 0  # as for OpenReview's matcher
    return best


def _marking_columns(body: Grid, named: tuple[int, int], context: Context) -> dict[int, str | None]:
    """Each with the sense of its heading."""
    others = [column for column in range(body.width) if column not in named]
    if not body.header:
        if others[1:]:
            raise InputError(f"{body.origin}: these are no quotas. {_SHAPE}")
        return {column: _sense_of_ones(body, column) for column in others}
    header = body.header
    read = [c for c in others if context.headings.get(folded(header[c])) != IGNORE]
    senses = {column: said for column in read if (said := sense(header[column], context.headings))}
    rest = [c for c in read if role(header[c]) not in ("agent", "item", "id")]
    marks = [c for c in rest if all(_as_mark(x) is not None for x in body.distinct(c)[0])]
    rest = [c for c in rest if not is_remarks(header[c])]
    marking: dict[int, str | None] = {**senses} or {
        column: _sense_of_ones(body, column) for column in marks or rest
    }
    if len(marking) > 1 and not senses:
        if not header[max(marking)]:
            raise body.error(None, max(marking), f"there is no heading. {_SHAPE}")
        raise body.error(
            None,
            None,
            "no heading says which column forbids or requires a pair. Say so, as in "
            f"{how_to_head({header[max(marking)]: FORBID})}. {_SHAPE}",
        )
    if unread := [f'"{excerpt(header[c])}"' for c in others if c not in marking]:
        Table(body, {}, context).note(f"left out {listing(unread)}.")
    return marking


def _sense_of_file(body: Grid) -> str | None:
    file, _, sheet = body.origin.partition(", sheet ")
    return sense(sheet, {}) or sense(PurePath(file).stem, {})


def _sense_of_ones(body: Grid, column: int) -> str | None:
    """In a file of conflicts a 1 is one, but not beside -1, nor for OpenReview's matcher."""
    is_signed = -1 in map(_as_mark, body.distinct(column)[0]) or any(
        is_profile(text) for text in body.words if text
    )
    is_plain = not (body.header and is_negated(body.header[column]))
    return FORBID if _sense_of_file(body) == FORBID and is_plain and not is_signed else None


def _sense_of_list(body: Grid, agents: NameFinder, context: Context) -> str:
    """Of bare pairs. A heading may say it, or the name of the file or of its sheet."""
    headed = (sense(text, context.headings) for text in body.header or ())
    said = next(filter(None, headed), _sense_of_file(body))
    if said in (FORBID, REQUIRE):
        return said
    if not said and agents.identifiers and not body.header:  # as in EasyChair's conflict.csv
        return FORBID
    raise InputError(f"{body.origin}: these are no quotas, or they do not say so. {_SHAPE}")


def _as_mark(text: str) -> int | None:
    return _WORDS.get(folded(text), signum(text))


def _marks(body: Grid, row: int, marking: dict[int, str | None]) -> set[int]:
    return {_mark(body, row, *each) for each in marking.items()}


def _mark(body: Grid, row: int, column: int, said: str | None, *, is_grid: bool = False) -> int:
    """-1 to forbid the pair, 1 to require it, or 0."""
    text, heading = body.text(row, column), body.header[column] if body.header else ""
    mark, shown = _as_mark(text), f'"{excerpt(text)}"'
    is_plain = not said and not (mark == 1 and is_negated(heading))
    if mark is not None and (is_plain or folded(text) in _WORDS or (said, mark) == (FORBID, -1)):
        return mark
    answer = yes_or_no(text)
    if said and answer is not None and (text or is_grid or said != ALLOW):
        return _BY_ANSWER[said][answer]
    if said:
        advice, answers = "", set(map(yes_or_no, body.column(column)))
        if said == FORBID and heading and body.width == 3 and answers == {None} and not is_grid:
            advice = f", or if every row is a conflict, pass {how_to_head({heading: IGNORE})}"
        raise body.error(row, column, f"{shown} is neither yes nor no. Write one{advice}.")
    if not heading or answer is None:
        raise body.error(row, column, f"{shown} is not -1, 0 or 1. {_SHAPE}")
    forbid, require = (how_to_head({heading: key}) for key in (FORBID, REQUIRE))
    advice = f"Pass {forbid} if a yes forbids the pair, or {require} if it requires it."
    raise body.error(row, column, f"the heading does not say what {shown} means. {advice}")
