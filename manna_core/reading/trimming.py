"""Cutting away what surrounds a table: empty lines, titles, and what the user said to ignore."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from attrs import evolve

from manna_core.model.matrices import Array
from manna_core.model.wording import counted, excerpt
from manna_core.reading.grid import Grid, first_true
from manna_core.reading.headings import (
    OWN_CORNER,
    is_email,
    is_timestamp,
    role,
)
from manna_core.reading.packing import TEXT
from manna_core.reading.selecting import chosen_columns, column_called, note_left_out, without_rows
from manna_core.reading.values import Context

_MOST_TITLE_ROWS = 50
_DAY = r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}"
_DATE = re.compile(rf"{_DAY}(?:[ T,].*)?")
_DATE_AND_TIME = re.compile(rf"{_DAY}[ T,]+(?!00:00:00)\d+:\d\d.*")
_EMAIL = re.compile(r"[^@\s]+@[^@\s.]+\.\S+")


def trimmed(grid: Grid, context: Context, aside: Mapping[str, str]) -> tuple[Grid, dict[str, Grid]]:
    """The table alone, as a full rectangle, with its header still in the first row.

    The columns that `aside` names hold limits. They come apart from it, under the same keys.
    """
    grid = without_rows(grid, context.options.ignore_rows)
    grid = grid.with_rows(np.flatnonzero(grid.filled.any(axis=1)))
    if not grid.height:
        raise grid.error(None, None, "there are no agents. Give a row of utilities for each.")
    grid = _with_corner(_without_titles(grid, context), context)
    grid = grid.with_columns(np.flatnonzero(grid.filled.any(axis=0)))
    _check_not_too_long(grid)
    limits = {key: grid.with_columns([column_called(grid, name)]) for key, name in aside.items()}
    if context.options.ignore_columns or context.options.only_columns:
        # A number in the first row is a heading only if that row is a header.
        said = context.options.header
        headed = _may_be_header(grid, 0, context) if said is None else said
        grid = chosen_columns(grid, grid.row(0) if headed else [], context)
    if not grid.width:
        raise grid.error(None, None, "--ignore-column leaves no column. Ignore fewer.")
    _check_not_too_short(grid)
    if numbers := [column.column_numbers[0] for column in limits.values()]:
        grid = grid.with_columns(np.flatnonzero(~np.isin(grid.column_numbers, numbers)))
        if not grid.width:
            raise grid.error(None, None, "there are only limits. Add the columns of utilities.")
    return _without_form_columns(grid, context), limits


def _may_be_header(grid: Grid, row: int, context: Context) -> bool:
    """Whether a row shows some sign of being a header."""
    texts = grid.row(row)
    first = int(grid.filled[row : row + 2].any(axis=0).argmax())
    return (
        not texts[first]
        or bool(role(texts[first]))
        or any(map(context.is_word, texts[first + 1 :]))
    )


def _without_titles(grid: Grid, context: Context) -> Grid:
    counts = grid.filled.sum(axis=1)
    start = 0
    for row in range(1, min(grid.height, _MOST_TITLE_ROWS)):
        if not _may_be_title(grid, row - 1, counts, context):
            break
        if _may_follow_title(grid, row, counts, context):
            start = row
    if start:
        title = next(filter(None, grid.row(0)))
        context.notes.append(
            f'Skipped {counted(start, "row")} above the table ("{excerpt(title)}").'
        )
    return grid.from_row(start)


def _may_be_title(grid: Grid, row: int, counts: Array, context: Context) -> bool:
    texts = [text for text in grid.row(row) if text]
    widest = counts[row + 1 :].max()
    if not context.is_word(texts[0]):
        # A number, such as a year, is a title only right above a header that says it is one.
        return len(texts) == 1 < widest and bool(role(grid.text(row + 1, 0)))
    if texts[0].startswith("# ") and len(texts) != widest:
        return True
    if len(texts) == 1 and widest == 2:
        # The header of a single item has one cell too.
        headed = row + 2 < grid.height and _may_be_header(grid, row + 1, context)
        start = grid.text(row + 1, 0)
        return bool(headed or (grid.filled[row, 0] and start and not context.is_word(start)))
    if len(texts) == 1:
        return bool(widest > 1)
    set_apart = grid.row_numbers[row + 1] > grid.row_numbers[row] + 1
    return bool(
        len(texts) < widest - 1
        or (len(texts) < widest and (set_apart or role(grid.text(row + 1, 0))))
    )


def _may_follow_title(grid: Grid, row: int, counts: Array, context: Context) -> bool:
    """A row of data follows a title only if that cannot be a row of data or a short header."""
    if next(filter(None, grid.row(row - 1))).startswith("# "):
        return True
    if _may_be_header(grid, row, context):
        texts = [text for text in grid.row(row) if text]
        above, here = counts[row - 1], counts[row]
        if not any(map(context.is_word, texts[1:])) and above >= here - 1:
            # The row above may be the header, without a corner, of an agent called Owner.
            return texts[0] == OWN_CORNER or not grid.filled[row, 0]
        return bool(here >= above) and (
            above == 1 or bool(role(texts[0])) or all(map(context.is_word, texts))
        )
    if counts[row - 1] > 1:
        return False
    named = context.is_word(next(filter(None, grid.row(row))))
    set_apart = grid.row_numbers[row] > grid.row_numbers[row - 1] + 1
    return not named or bool(set_apart) or _repeats_a_name(grid, row)


def _repeats_a_name(grid: Grid, row: int) -> bool:
    names = grid.from_row(row).column(int(grid.filled[row].argmax()))
    return len(set(names)) < len(names)


def _with_corner(grid: Grid, context: Context) -> Grid:
    """Move a header that lacks its corner cell one place to the right."""
    options = context.options
    if grid.height < 2 or False in (options.header, options.row_names):
        return grid
    above, below = np.flatnonzero(grid.filled[0]), np.flatnonzero(grid.filled[1:].any(axis=0))
    is_shifted = (above[0], above[-1] + 1) == (below[0], below[-1])
    if not is_shifted or grid.lengths[0] >= grid.lengths[1:].min():
        return grid
    if options.missing is None and 2 * grid.filled[1:, below[-1]].sum() <= grid.height - 1:
        return grid
    first = grid.text(0, above[0])
    named = all(map(context.is_word, grid.from_row(1).column(below[0])))
    texts = filter(None, grid.row(0))
    words = options.header or all(map(context.is_word, texts)) or not context.is_word(first)
    if not options.row_names and (not (named and words) or role(first) in ("agent", "id")):
        return grid
    digits, places, lengths = grid.digits.copy(), grid.places.copy(), grid.lengths.copy()
    digits[0], places[0] = np.append(0, digits[0, :-1]), np.append(TEXT, places[0, :-1])
    lengths[0] += 1
    context.notes.append(f'The header has no corner cell, so "{excerpt(first)}" heads utilities.')
    return evolve(grid, digits=digits, places=places, lengths=lengths)


def _check_not_too_long(grid: Grid) -> None:
    first = grid.row_numbers[0]
    start = int(np.searchsorted(grid.column_numbers, grid.lengths[0], side="right"))
    beyond = grid.filled[:, start:]
    if at := first_true(beyond):
        message = (
            f"the row has {counted(grid.lengths[at[0]], 'cell')}, but row {first} has "
            f"{grid.lengths[0]:,}. Give every row as many, and put a cell that holds the separator "
            "in double quotes."
        )
        if beyond.shape[1] == 1 and beyond[1:].all():
            message += f" If row {first} is a header without its corner cell, pass --row-names."
        if beyond[1:].any(axis=1).all():
            message += f" If row {first} is a title, {grid.how_to_drop([0])}."
        raise grid.error(at[0], start + at[1], message)


def _check_not_too_short(grid: Grid) -> None:
    short = np.flatnonzero(grid.lengths < grid.column_numbers[-1]).tolist()
    if not short:
        return
    row, *others = short
    message = (
        f"the row ends after {counted(grid.lengths[row], 'cell')}, but the table has "
        f"{grid.column_numbers[-1]:,} columns."
    )
    if others:
        message += f" Also short: {excerpt(grid.rows_called(others), 200)}."
    # Such a row may still hold a bid or a conflict.
    of_bids = {"agent", "item"} <= set(map(role, grid.row(0))) and grid.lengths[short].max() > 2
    message += " Add the missing cells" + ("." if of_bids else f", or {grid.how_to_drop(short)}.")
    raise grid.error(row, int((grid.column_numbers > grid.lengths[row]).argmax()), message)


def _without_form_columns(grid: Grid, context: Context) -> Grid:
    """Leave out what a survey form adds: timestamps, and beside names, addresses and numbering."""
    if grid.height < 2 or context.options.header is False or context.options.columns:
        return grid
    header, body = grid.row(0), grid.from_row(1)
    textual = np.flatnonzero((body.places == TEXT).all(axis=0) & body.filled[0]).tolist()
    worded = [column for column in textual if context.is_word(body.text(0, column))]

    def holds(column: int, pattern: re.Pattern[str]) -> bool:
        return all(pattern.fullmatch(body.text(row, column)) for row in range(body.height))

    dropped = {column for column, heading in enumerate(header) if is_timestamp(heading)}
    # With no column of names, the dates or the addresses are the names.
    emails = {c for c in worded if is_email(header[c]) or holds(c, _EMAIL)}
    names = [c for c in worded if role(header[c]) == "agent" and c not in emails]
    if names:
        repeated = len(set(body.column(names[0]))) < body.height
        dropped |= emails | {c for c in range(names[0]) if role(header[c]) == "id" and not repeated}
        for column in worded:
            # Further right, a date may be the item of a bid, or 1/3 as a spreadsheet took it.
            stamp = _DATE if column < names[0] else _DATE_AND_TIME
            may_be_item = role(header[column]) == "item" or (repeated and grid.width == 3)
            if not may_be_item and holds(column, stamp):
                dropped.add(column)
    if not dropped or len(dropped) == grid.width:
        return grid
    note_left_out([header[column] for column in sorted(dropped)], context)
    return grid.with_columns(np.delete(np.arange(grid.width), sorted(dropped)))
