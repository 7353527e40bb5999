"""Whether the first row and the first column of a matrix hold names or utilities."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from manna_core.engine.sheets.grid import Grid
from manna_core.engine.sheets.headings import in_one_series, role
from manna_core.engine.sheets.numerals import read_numeral
from manna_core.engine.sheets.packing import TEXT
from manna_core.engine.sheets.values import Context
from manna_core.model.errors import InputError
from manna_core.model.wording import excerpt

_LONG_RUN = 5  # a shorter run such as 1, 2, 3 is common among utilities


def has_header(grid: Grid, context: Context) -> bool:
    if context.options.header is not None:
        return context.options.header
    corner, *rest = line = grid.row(0)
    if role(corner):
        return True
    below = grid.from_row(1)
    words = _count_names(rest, below.from_column(1), context)
    if words:
        if 2 * words > sum(map(bool, rest)) or not corner:
            return True
        raise _unsure_of_header(grid, "it has both words and numbers")
    if corner and not _count_names([corner], below, context):
        if _look_like_ids(line, below) or (_counts(line, 3) and _counts(grid.column(0), 3, 0)):
            raise _unsure_of_header(grid, "its numbers could be names")
        return False
    named = context.options.row_names or any(map(context.is_word, below.column(0)))
    if corner and not named and grid.height > 1:
        return True
    if not corner and (named or (_counts(rest, 1) and _counts(below.column(0), 1))):
        return True
    if _could_be_ids(rest) and rest and grid.height > 1:
        raise _unsure_of_header(grid, "its numbers could be names")
    return False


def has_row_names(body: Grid, context: Context) -> bool:
    if context.options.row_names is not None:
        return context.options.row_names
    corner = body.header[0] if body.header else None
    line, rest = body.column(0), body.from_column(1)
    words = _count_names(line, rest, context, repeats=False)
    if corner == "" or (corner and role(corner) in ("agent", "item", "id")):
        if not words and corner and role(corner) == "item":
            raise _unsure_of_names(body, "its numbers could be names")
        return True
    if words:
        if words == sum(map(bool, line)):
            return True
        raise _unsure_of_names(body, "it has both words and numbers")
    if not _could_be_ids(line) or not rest.width:
        return False
    if body.header and in_one_series(body.header):
        return False
    stands_out = body.header and (
        _counts(line, 2) or (in_one_series(body.header[1:]) and body.height > 1)
    )
    if stands_out or _look_like_ids(line, rest, across=False):
        raise _unsure_of_names(body, "its numbers could be names")
    return False


def _count_names(line: Sequence[str], inside: Grid, context: Context, repeats: bool = True) -> int:
    """How many cells cannot be utilities. `1 - Dishes` is a name unless the answers look so."""
    captioned = {text for text in line if not context.is_word(text) and _has_caption(text)}
    if captioned:
        positions = np.unique(inside.digits[inside.places == TEXT]).tolist()
        answers = {str(inside.texts[position]).strip() for position in positions}
        if captioned & answers or (not repeats and any(map(_has_caption, answers))):
            captioned = set()
    return sum(text in captioned or context.is_word(text) for text in line)


def _has_caption(text: str) -> bool:
    try:
        numeral = None if text.isdecimal() else read_numeral(text)
    except InputError:
        return False
    return bool(numeral and numeral.caption)


def _could_be_ids(line: Sequence[str]) -> bool:
    return len(set(line)) == len(line) and all(re.fullmatch("[0-9]{1,30}", text) for text in line)


def _counts(line: Sequence[str], shortest: int, *starts: int) -> bool:
    """Whether the cells count up from 0 or 1."""
    runs = (range(start, start + len(line)) for start in starts or (0, 1))
    return len(line) >= shortest and any(list(line) == list(map(str, run)) for run in runs)


def _look_like_ids(line: Sequence[str], rest: Grid, *, across: bool = True) -> bool:
    """Whether a line of numbers is too unlike the rest of the matrix to pass without a word."""
    if len(line) < 2 or not rest.digits.size or not _could_be_ids(line):
        return False
    numbers = list(map(int, line))
    if any(len(text) > 2 and text[0] == "0" for text in line):
        return True
    if len(line) >= _LONG_RUN and all(b == a + 1 for a, b in pairwise(numbers)):
        # Rankings are the exception: there every line holds the same numbers.
        return sorted(rest.row(0) if across else rest.column(0)) != sorted(line)
    if min(numbers) < 100 or max(numbers) > 2 * min(numbers):
        return False
    sizes = np.abs(rest.digits) / 10.0 ** rest.places.astype(np.float64)
    return bool(min(numbers) > 5 * sizes[rest.places != TEXT].max(initial=0))


def _unsure_of_header(grid: Grid, cause: str) -> InputError:
    return grid.error(
        0,
        None,
        f'the row "{excerpt(", ".join(grid.row(0)))}" may or may not be a header: {cause}. '
        "Pass --header if it holds names, or --no-header if it holds utilities.",
    )


def _unsure_of_names(body: Grid, cause: str) -> InputError:
    return body.error(
        0,
        0,
        f'the column "{excerpt(", ".join(body.column(0)))}" may or may not name the rows: {cause}. '
        "Pass --row-names if it holds names, or --no-row-names if it holds utilities.",
    )
