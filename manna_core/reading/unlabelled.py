"""Advice on words that have no label: all of them at once, and none that would lose answers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from manna_core.kinds.read_options import FORBID, folded, label_for
from manna_core.model.matrices import Array
from manna_core.model.wording import excerpt
from manna_core.reading.grid import Grid, tidy
from manna_core.reading.headings import family, is_conflict
from manna_core.reading.packing import TEXT, Cell
from manna_core.text.shell import quoted

_MOST_WORDS = 20  # more than any scale of answers has


def how_to_label(text: str, grid: Grid, is_word: Callable[[str], bool]) -> str:
    """The message for this word among the utilities."""
    unlabelled = _unlabelled(grid, is_word)
    rows, columns = _prose(grid, unlabelled)
    example = quoted(_example_labels(grid, unlabelled, rows, columns))
    message = (
        f'"{excerpt(text)}" is not a number and has no label. Correct it, or give each word a '
        f"value, as in --labels {example}. For a pair that must not be assigned, the value is "
        "forbid."
    )
    if re.fullmatch(r"\W?\s*[-–]\s*\W?", text):
        message += " In a spreadsheet's accounting format, a dash is 0."
    if rows or columns:
        lines = " and ".join(["rows"] * bool(rows) + ["columns"] * bool(columns))
        message += f" If the {lines} of words hold no utilities, {grid.how_to_drop(rows, columns)}."
    if len(columns) > 1:
        message += " Or name those that hold some with --only-columns."
    return message


def _unlabelled(grid: Grid, is_word: Callable[[str], bool]) -> Array:
    """Which cells hold a word without a label."""
    is_text = grid.places == TEXT
    worded = np.zeros(len(grid.texts), dtype=bool)
    for position in np.unique(grid.digits[is_text]).tolist():
        cell: Cell = grid.texts[position]
        worded[position] = isinstance(cell, str) and is_word(tidy(cell))
    mask = np.zeros(is_text.shape, dtype=bool)
    mask[is_text] = worded[grid.digits[is_text]]
    return mask


def _prose(grid: Grid, unlabelled: Array) -> tuple[list[int], list[int]]:
    """The rows and columns that hold only such words, none of which is an answer elsewhere."""
    valued = grid.filled & ~unlabelled
    with_values = valued.any(axis=1), valued.any(axis=0)
    inside = np.outer(*with_values)
    answers = unlabelled & np.isin(grid.digits, grid.digits[unlabelled & inside])
    words = np.unique(grid.digits[unlabelled]).tolist()
    conflicts = [at for at in words if is_conflict(tidy(str(grid.texts[at])))]
    # Several numbers in a cell, as in 1,2,3, are an answer too.
    several = [at for at in words if re.fullmatch(r"\d\d?(\s*[,;/]\s*\d\d?)+", str(grid.texts[at]))]
    answers |= unlabelled & np.isin(grid.digits, conflicts + several)
    rows = ~with_values[0] & (unlabelled & with_values[1]).any(axis=1) & ~answers.any(axis=1)
    columns = ~with_values[1] & unlabelled[with_values[0]].any(axis=0) & ~answers.any(axis=0)
    # A column that is headed like those with utilities is an item, whatever was answered there.
    families = np.array([family(heading) for heading in grid.header or ()])
    if grid.header:
        columns &= ~np.isin(families, families[with_values[1]])
    # The same word in two columns is an answer to both.
    lone = np.flatnonzero(columns).tolist()
    own = [set(grid.digits[unlabelled[:, c] & with_values[0], c].tolist()) for c in lone]
    spread = Counter(word for words in own for word in words)
    lone = [c for c, words in zip(lone, own, strict=True) if all(spread[w] == 1 for w in words)]
    # A second header has a different text in each cell. A row of bids has only one cell.
    headers = [
        r for r in np.flatnonzero(rows).tolist() if 1 < len(set(grid.row(r))) > grid.width / 2
    ]
    return headers, lone


def _example_labels(grid: Grid, unlabelled: Array, rows: list[int], columns: list[int]) -> str:
    among_values = unlabelled.copy()
    among_values[rows] = among_values[:, columns] = False
    words: dict[str, str] = {}
    for at in np.unique(grid.digits[among_values if among_values.any() else unlabelled]).tolist():
        text = tidy(str(grid.texts[at]))
        words.setdefault(folded(text), f"{label_for(text)}={FORBID if is_conflict(text) else '…'}")
        if len(words) == _MOST_WORDS:
            break
    return ",".join(words.values())
