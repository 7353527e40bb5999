"""A table with a row for each bid: agent, item, utility."""

from __future__ import annotations

import unicodedata

import numpy as np

from manna_core.kinds.read_options import FORBID, folded, label_for
from manna_core.model.matrices import Array, magnitude
from manna_core.model.numbers import ratio
from manna_core.model.storage import tables_of
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import signum, yes_or_no
from manna_core.reading.bid_columns import bids_in
from manna_core.reading.grid import Grid
from manna_core.reading.headings import is_cost, is_total
from manna_core.reading.values import (
    HOW_TO_FILL,
    MARKS,
    Context,
    Rows,
    Utilities,
    numeral_of,
    read_values,
)
from manna_core.text.shell import quoted


def read_bids(grid: Grid, context: Context) -> Utilities:
    body, conflicts = bids_in(grid, context)
    if not body.height:
        raise grid.error(None, None, "there are no agents. Add a row for each bid.")
    body.with_columns([0, 1]).check_readable()
    (agents, bidders), (items, wanted) = _names(body, 0, context), _names(body, 1, context)
    cells = bidders * len(items) + wanted
    _check_one_bid_each(body, cells)
    if not context.options.keep_all:
        _check_one_spelling(body, 0, agents, bidders, wanted)
        _check_one_spelling(body, 1, items, wanted, bidders)
    barred = _in_conflict(conflicts, body.height, context)
    values = read_values(body.with_columns([2]).with_rows(np.flatnonzero(~barred)), context)
    if body.header and is_cost(body.header[2]) and not context.costs:
        context.notes.append(
            f'Read "{body.header[2]}" as utility, so more is better (see --costs).'
        )
    gaps = len(agents) * len(items) - len(cells)
    if gaps and context.options.missing is None:
        agent, item = divmod(_first_gap(cells), len(items))
        raise body.error(
            None,
            None,
            f'there is no bid of "{excerpt(agents[agent])}" for "{excerpt(items[item])}" '
            f"({counted(gaps, 'such gap')} in all). Add them, or {HOW_TO_FILL}."
            + (
                " If each row is an agent, pass --layout wide." if len(agents) == len(cells) else ""
            ),
        )
    spread = _spread(values, cells[~barred], cells[barred], (len(agents), len(items)), context)
    rows = Rows(body.row_numbers, bidders), Rows(body.row_numbers, wanted)
    return spread._replace(agents=agents, items=items, rows=rows)


def _in_conflict(conflicts: Grid | None, count: int, context: Context) -> Array:
    """Which rows are marked as conflicts of interest, whatever their bids are."""
    barred = np.zeros(count, dtype=bool)
    if conflicts is None or context.options.ignore_constraints:
        return barred
    conflicts.check_readable()
    for column, heading in enumerate(conflicts.header or ()):
        words, found = conflicts.distinct(column)
        answers = [_marks_conflict(word, context) for word in words]
        if strange := [word for word, answer in zip(words, answers, strict=True) if answer is None]:
            labels = quoted(",".join(f"{label_for(word)}={FORBID}" for word in strange))
            raise conflicts.error(
                int((found == answers.index(None)).argmax()),
                column,
                f'"{excerpt(strange[0])}" is neither yes nor no. Write one, or pass --labels '
                f"{labels}, with 0 for a word that means no conflict.",
            )
        marked = np.array(answers)[found]
        if marked.any():
            pairs = counted(int(marked.sum()), "pair")
            context.notes.append(f'Forbade the {pairs} marked under "{heading}".')
        barred |= marked
    return barred


def _marks_conflict(word: str, context: Context) -> bool | None:
    if (answer := yes_or_no(word)) is not None:
        return answer
    if (label := context.options.label(word)) in (FORBID, 0):
        return label == FORBID
    if folded(word) == "no conflict":
        return False
    return folded(word) in ("conflict", "conflicted", "coi") or signum(word) == -1 or None


def _spread(
    values: Utilities, cells: Array, barred: Array, shape: tuple[int, int], context: Context
) -> Utilities:
    """The matrix with these values in these cells, and the missing value in the others."""
    missing = numeral_of(context.options.missing or 0)
    filler = ratio((missing.point or 0) * values.denominator, 1)
    small = values.matrix.dtype != object and (
        max(magnitude(values.matrix), 1) * filler.denominator + abs(filler.numerator) < 2**63
    )
    column = values.matrix[:, 0].astype(np.int64 if small else object, copy=False)
    column = column if filler.denominator == 1 else column * filler.denominator
    said = np.zeros(len(cells), np.int8) if values.marks is None else values.marks[:, 0]
    matrix, marks = tables_of(
        shape,
        np.append(cells, barred),
        (np.append(column, np.zeros(len(barred), column.dtype)), filler.numerator),
        (np.append(said, np.full(len(barred), MARKS[FORBID], np.int8)), missing.mark),
    )
    return Utilities(
        matrix, values.denominator * filler.denominator, marks if marks.any() else None
    )


def _names(body: Grid, column: int, context: Context) -> tuple[list[str], Array]:
    """The distinct names in order of first appearance, and the position of each row's."""
    names, found = body.distinct(column)
    if "" in names:
        rows = np.flatnonzero(found == names.index("")).tolist()
        where = f" in rows {excerpt(body.rows_called(rows), 200)}" * (len(rows) > 1)
        raise body.error(rows[0], column, f"the name is empty{where}. Fill it in.")
    totals = (
        [] if context.options.keep_all else [n for n, name in enumerate(names) if is_total(name)]
    )
    if rows := np.flatnonzero(np.isin(found, totals)).tolist():
        raise body.error(
            rows[0],
            column,
            f'"{names[totals[0]]}" looks like a total. Pass --keep-all if it is a name, or '
            f"{body.how_to_drop(rows)}.",
        )
    return names, found


def _check_one_bid_each(body: Grid, cells: Array) -> None:
    if (np.diff(np.sort(cells)) > 0).all():
        return
    row, *others = np.delete(np.arange(len(cells)), np.unique(cells, return_index=True)[1]).tolist()
    earlier = body.row_numbers[int((cells == cells[row]).argmax())]
    also = f" More bids repeat, in rows {excerpt(body.rows_called(others), 200)}." if others else ""
    raise body.error(
        row,
        1,
        f'"{excerpt(body.text(row, 0))}" bids on "{excerpt(body.text(row, 1))}" a second time, '
        f"after row {earlier}.{also} Give each pair one row, with the bid that counts.",
    )


def _check_one_spelling(
    body: Grid, column: int, names: list[str], own: Array, other: Array
) -> None:
    """Two spellings of one name would silently make two agents or items, each with some bids."""
    seen: dict[str, int] = {}
    faults = {}
    for position, name in enumerate(names):
        key = folded(unicodedata.normalize("NFKC", name)).removesuffix(".0").rstrip(".")
        twin = seen.setdefault(key, position)
        if twin != position and not np.isin(other[own == position], other[own == twin]).any():
            faults[position] = (
                f'"{excerpt(name)}" looks like another spelling of "{excerpt(names[twin])}"'
            )
    if faults:
        raise body.error(
            int((own == min(faults)).argmax()),
            column,
            f"{listing([*faults.values()])}. Spell them alike, or pass --keep-all if they differ.",
        )


def _first_gap(cells: Array) -> int:
    return int(np.append(np.sort(cells) != np.arange(len(cells)), True).argmax())
