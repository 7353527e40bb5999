"""Columns that are unlike their neighbours, in heading or in values, and so may be no items."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.wording import excerpt, listing
from manna_core.reading.grid import Grid
from manna_core.reading.headings import family, is_remarks, role
from manna_core.reading.packing import TEXT
from manna_core.reading.selecting import note_left_out
from manna_core.reading.values import Context

_FAMILY_SHARE = 1 / 3  # of the headings; fewer alike, as chair 1 and chair 2, set no pattern
_FEW_SHARE = 1 / 3  # of the columns; more that are alike are no exception
_SCALE_FACTOR = 2  # an age or a duration lies further than this above a scale of ratings
_CONSTANT_ROWS = 10  # among fewer, all may well agree on an item
_SENTENCE_WORDS = 7  # longer than the answers that forms offer
_MANY_REMARKS = 8  # more different answers than a scale has
_UNMIXED_SHARE = 3 / 4  # of the columns with labels; below it, words and numbers mix freely
_NEITHER, _WORD, _NUMBER = range(3)


def with_names_first(body: Grid, context: Context) -> Grid:
    """A form may ask for the name last, and a survey tool puts its own records before it."""
    header = body.header
    if not header or context.options.row_names is not None or role(header[0]):
        return body
    agents = (column for column, heading in enumerate(header) if role(heading) == "agent")
    at = next((c for c in agents if all(map(context.is_word, body.column(c)))), None)
    if at is None:
        return body
    before, after = list(range(at)), list(range(at + 1, body.width))
    if after and not context.options.keep_all:
        sizes = Counter(map(family, header))
        alone = [sizes[family(heading)] == 1 for heading in header]
        if all(alone[:at]) and not all(alone[at + 1 :]):
            note_left_out(header[:at], context, ", before the names (see --keep-all)")
            before = []
        else:
            _note_kept(header[:at], "before the names", context)
    return body.with_columns([at, *before, *after])


def without_remarks(values: Grid, context: Context) -> Grid:
    """Leave out free text. A column whose words may only lack a label stays, to be refused."""
    header = values.header
    if not header or context.options.keep_all:
        return values
    textual = np.flatnonzero((values.places == TEXT).all(axis=0)).tolist()
    sizes = Counter(map(family, header)) if textual else Counter()
    remarks = [
        column
        for column in textual
        if sizes[family(header[column])] == 1 and _holds_remarks(values, column, context)
    ]
    if not remarks or len(remarks) == values.width:
        return values
    rest = values.with_columns(np.delete(np.arange(values.width), remarks))
    answers = {folded(str(rest.texts[at])) for at in np.unique(rest.digits[rest.places == TEXT])}
    if any(folded(text) in answers for c in remarks for text in values.column(c) if text):
        return values
    note_left_out([header[column] for column in remarks], context, " as remarks")
    return rest


def _holds_remarks(values: Grid, column: int, context: Context) -> bool:
    texts = [text for text in values.column(column) if not context.is_gap(text)]
    faulty = any(isinstance(values.texts[at], InputError) for at in values.digits[:, column])
    if faulty or not all(map(context.is_word, texts)):
        return False
    lengths = [len(text.split()) for text in texts]
    if values.header and is_remarks(values.header[column]):
        return not texts or max(lengths) > 1 or any(re.search("[.!?]$", text) for text in texts)
    distinct = len(set(map(folded, texts)))
    varied = distinct >= _MANY_REMARKS and max(lengths) > 1 and 2 * distinct > len(texts)
    # Where the answers are words, even a long one may be an answer.
    sentences = distinct == len(texts) > 0 and max(lengths) >= _SENTENCE_WORDS
    return varied or (sentences and not context.options.labels)


def numbers_among_words(values: Grid, context: Context, *, least: int = 2) -> list[int]:
    """The columns of numbers, beside labelled words in at `least` so many rows and columns."""
    if not context.options.labels or values.height < least:
        return []
    is_text = values.places == TEXT
    kinds = np.zeros(len(values.texts), np.int8)
    for position in np.unique(values.digits[is_text]).tolist():
        kinds[position] = _kind(str(values.texts[position]).strip(), context)
    cells = np.full(is_text.shape, _NUMBER, np.int8)
    cells[is_text] = kinds[values.digits[is_text]]
    words, numbers = (cells == _WORD).any(axis=0), (cells == _NUMBER).any(axis=0)
    if (words & ~numbers).sum() < max(least, _UNMIXED_SHARE * words.sum()):
        return []
    return np.flatnonzero(numbers & ~words).tolist()


def _kind(text: str, context: Context) -> int:
    label = context.options.label(text)
    if label is not None:
        return _WORD if any(map(str.isalpha, text)) and not isinstance(label, str) else _NEITHER
    return _NEITHER if context.is_gap(text) or context.is_word(text) else _NUMBER


def note_unlike(values: Grid, matrix: Array, context: Context) -> None:
    """Name the columns that stand out. A house among chairs does too, so they are kept."""
    header = values.header
    if not header:
        return
    causes = {
        "named like a bundle of the others": _bundles(header),
        "headed unlike the others": _outside_the_series(header),
        "in numbers where the others are in words": numbers_among_words(values, context, least=1),
        "valued unlike the others": _off_the_scale(matrix),
        "empty": _few(values.filled.sum(axis=0) == 0),
    }
    named: set[int] = set()
    for cause, columns in causes.items():
        _note_kept([header[column] for column in columns if column not in named], cause, context)
        named.update(columns)


def _bundles(header: Sequence[str]) -> list[int]:
    names = {heading.strip("{}() ") for heading in header}
    parts = (re.split(r"\s*[+,&]\s*", heading.strip("{}() ")) for heading in header)
    return [column for column, own in enumerate(parts) if own[1:] and names.issuperset(own)]


def _outside_the_series(header: Sequence[str]) -> list[int]:
    families = list(map(family, header))
    sizes = Counter(families)
    if max(sizes.values()) < max(2, _FAMILY_SHARE * len(header)):
        return []
    return [column for column, own in enumerate(families) if sizes[own] == 1]


def _off_the_scale(matrix: Array) -> list[int]:
    if len(matrix) < 2 or matrix.shape[1] < 3:
        return []
    low, high = matrix.min(axis=0), matrix.max(axis=0)
    usual = int(np.sort(np.maximum(high, -low))[len(low) // 2])
    far = np.flatnonzero((np.maximum(low, -high) > _SCALE_FACTOR * usual) & (usual > 0)).tolist()
    constant = _few((low == high) & (low != 0)) if len(matrix) >= _CONSTANT_ROWS else []
    return sorted({*far, *constant})


def _few(columns: Array) -> list[int]:
    return np.flatnonzero(columns).tolist() if columns.mean() <= _FEW_SHARE else []


def _note_kept(headings: Sequence[str], how: str, context: Context) -> None:
    if headings:
        shown = listing([f'"{excerpt(heading)}"' for heading in headings])
        context.notes.append(f"Kept {shown}, though {how} (see --ignore-column).")
