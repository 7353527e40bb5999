"""A table with a row for each pair that is forbidden or required."""

from __future__ import annotations

import re
from itertools import permutations
from pathlib import PurePath

import numpy as np

from manna_core.kinds.read_options import FORBID, REQUIRE, folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.names import Names
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import signum, yes_or_no
from manna_core.reading.grid import Grid
from manna_core.reading.headings import role
from manna_core.reading.meanings import ALLOW, IGNORE
from manna_core.reading.names import NameFinder, Unknown, is_profile
from manna_core.reading.table import Table, how_to_head, without_titles
from manna_core.reading.values import MARKS, Context

_SHAPE = (
    "Head the columns agents, items, least and most. Or give an agent, an item, and a third column "
    "headed conflict or required, with 1 in each row."
)
_SENSES = {
    FORBID: "conflict(s|ed|type)?|cois?|forbid(den)?|cannot|unavailable|blocked|veto(ed)?|never"
    "|exclu(de|ded|sions?)|banned|barred|prohibited|ineligible|avoid|konflikte?|conflits?",
    REQUIRE: "required?|must|forced?|assign(ed|ments?)?|preassigned|pin(ned)?|fixed|locked",
    ALLOW: "allow(ed)?|can|available|eligible|permitted|qualified",
}
_NEGATED = {FORBID: ALLOW, REQUIRE: FORBID, ALLOW: FORBID}
_WORDS = {FORBID: -1, "forbidden": -1, "conflict": -1, "coi": -1, REQUIRE: 1, "required": 1}
_BY_ANSWER = {
    FORBID: {True: -1, False: 0},
    REQUIRE: {True: 1, False: 0},
    ALLOW: {True: 0, False: -1},
}
_FEW_ROWS = 5  # so few may all be about strangers by chance
_MOST_HEADER_ROWS = 4
_MOST_NAMED = 3  # pairs in a note; enough to see that a table was turned round


def read_pairs(
    grid: Grid, agents: NameFinder, items: NameFinder, context: Context
) -> tuple[Array, Array]:
    """The forbidden pairs, and the required ones."""
    body = without_titles(grid, [agents, items], context)
    if body.width < 2:
        raise InputError(f"{grid.origin}: these are no quotas. {_SHAPE}")
    body.check_readable()
    for row in range(1, min(body.height, _MOST_HEADER_ROWS)):  # Others may group the headings.
        if {"agent", "item"} <= set(map(role, body.row(row))):
            if not any(_names_any(body.row(r), agents, items) for r in range(row + 1)):
                body = body.from_row(row)
            break
    if _has_header(body, agents, items, context):
        body = body.under_header()
    columns = _columns_of_names(body, agents, items)
    marking = _marking_columns(body, columns, context)
    whole = None if marking else _sense_of_list(body, agents, context)
    unknown = Unknown(body, is_generated=all(map(is_profile, body.distinct(columns[0])[0])))
    # If many rows name nobody at all, their keys are of another kind.
    is_related = body.height <= _FEW_ROWS or all(
        _names_any(body.distinct(column)[0], names)
        for names, column in zip((agents, items), columns, strict=True)
    )
    marked = {mark: np.zeros((len(agents.names), len(items.names)), bool) for mark in (-1, 1)}
    for row in range(body.height):
        marks = {MARKS[whole]} if whole else {_mark(body, row, *each) for each in marking.items()}
        agent, item = (
            unknown.find(
                names, body.raw(row, column), row, may_be_absent=is_related and 1 not in marks
            )
            for names, column in zip((agents, items), columns, strict=True)
        )
        for mark in marks - {0} if agent is not None and item is not None else ():
            marked[mark][agent, item] = True
    unknown.refuse()
    unknown.note_absent(context.notes, "which forbids nothing here")
    forbidden, required = marked[-1], marked[1]
    Table(body, {}, context).note(
        f"forbade {counted(int(forbidden.sum()), 'pair')} and required {int(required.sum()):,}"
        f"{_examples(required if required.any() else forbidden, agents, items, required.any())}."
    )
    return forbidden, required


def _examples(pairs: Array, agents: NameFinder, items: NameFinder, required: object) -> str:
    who, what = Names("agent", agents.names), Names("item", items.names)
    verb = "must get" if required else "cannot get"
    named = [f"{who.label(a)} {verb} {what.label(o)}" for a, o in np.argwhere(pairs)[:_MOST_NAMED]]
    return f", so {listing(named)}" if named else ""


def _sense(heading: str, context: Context) -> str | None:
    """What a yes under this heading does to its pair."""
    if (said := context.headings.get(folded(heading))) in _SENSES:
        return said
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).replace("can't", "cannot")
    words = re.findall(r"[^\W_]+", spaced)
    found = {key for key, known in _SENSES.items() for x in words if re.fullmatch(known, x)}
    if FORBID in found and "or" not in words:  # as in "cannot be assigned"
        found = {FORBID}
    if len(found) != 1:
        return None
    is_negated = not {"no", "not", "non", "without", "free"}.isdisjoint(words)
    return _NEGATED[found.pop()] if is_negated else found.pop()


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
        return dict.fromkeys(others)
    header = body.header
    read = [c for c in others if context.headings.get(folded(header[c])) != IGNORE]
    senses = {column: sense for column in read if (sense := _sense(header[column], context))}
    rest = [c for c in read if role(header[c]) not in ("agent", "item", "id")]
    marks = [c for c in rest if all(_as_mark(x) is not None for x in body.distinct(c)[0])]
    marking: dict[int, str | None] = {**senses} or dict.fromkeys(marks or rest)
    if len(marking) > 1 and not senses:
        raise body.error(
            None,
            None,
            "no heading says which column forbids or requires a pair. Say so, as in "
            f"{how_to_head({header[max(marking)]: FORBID})}. {_SHAPE}",
        )
    if unread := [f'"{excerpt(header[c])}"' for c in others if c not in marking]:
        Table(body, {}, context).note(f"left out {listing(unread)}.")
    return marking


def _sense_of_list(body: Grid, agents: NameFinder, context: Context) -> str:
    """Of bare pairs. A heading may say it, or the name of the file or of its sheet."""
    file, _, sheet = body.origin.partition(", sheet ")
    for text in (*(body.header or ()), sheet, PurePath(file).stem):
        if (sense := _sense(text, context)) == ALLOW:
            break
        if sense:
            return sense
    else:
        if agents.identifiers and not body.header:  # as in EasyChair's conflict.csv
            return FORBID
    raise InputError(f"{body.origin}: these are no quotas, or they do not say so. {_SHAPE}")


def _as_mark(text: str) -> int | None:
    return _WORDS.get(folded(text), signum(text))


def _mark(body: Grid, row: int, column: int, sense: str | None) -> int:
    """-1 to forbid the pair, 1 to require it, or 0."""
    text = body.text(row, column)
    mark, shown = _as_mark(text), f'"{excerpt(text)}"'
    if mark is not None and (not sense or folded(text) in _WORDS or (sense, mark) == (FORBID, -1)):
        return mark
    answer = yes_or_no(text)
    if sense and answer is not None and (text or sense != ALLOW):
        return _BY_ANSWER[sense][answer]
    if sense:
        raise body.error(row, column, f"{shown} is neither yes nor no. Write one.")
    advice = _SHAPE
    if body.header and body.header[column] and answer is not None:
        said = [how_to_head({body.header[column]: key}) for key in (FORBID, REQUIRE)]
        advice = f"Pass {said[0]} if a yes forbids the pair, or {said[1]} if it requires it."
    raise body.error(row, column, f"{shown} is not -1, 0 or 1. {advice}")
