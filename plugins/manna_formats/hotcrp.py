"""HotCRP's download of the review preferences of a programme committee."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from operator import itemgetter
from typing import Any

from manna_core import InputError, ReadOptions, Sheet, Source, file_format, format_value, to_exact
from manna_formats.exported import (
    EXTENSIONS,
    as_number,
    has_headings,
    split_at_header,
    whole_number,
)

_HEADINGS = frozenset({"paper", "email", "preference"})
_TELLING = ("preference", "expertise", "topic score", "notes")
_EXPERTISE = re.compile(r"(?<![^\d\s])[XYZ]\s*$", re.IGNORECASE)
_CONFLICT = -100  # what HotCRP stores when a reviewer types "conflict" as her preference
_TOPIC_WEIGHT = Fraction(1, 100)  # as in HotCRP's own automatic assignment
_NOTES = {
    "expertise": "Left out the expertise (X, Y or Z) of {}.",
    "low": "Forbade {} with a preference of -100 or less, which HotCRP takes for a "
    "conflict (see --ignore-constraints).",
    "noted": 'Forbade {} with "conflict" under "notes".',
    "topic": "Took a hundredth of the topic score for {} with no preference.",
}


def _has_its_header(source: Source) -> float:
    telling = ("title", "conflict", "first", "given name", "topic score")
    return 0.7 if any(has_headings(source, _HEADINGS | {name}) for name in telling) else 0


@file_format("hotcrp", extensions=EXTENSIONS, detect=_has_its_header)
def read_hotcrp(source: Source, options: ReadOptions) -> Sheet:
    """HotCRP's review preferences. A conflict forbids, and so does a preference of -100 or less.

    Reviewers are named by e-mail address and papers by number. A pair with no preference is worth
    a hundredth of its topic score, or 0. The X, Y or Z of expertise does not count.
    """
    top, below = split_at_header(source, options, _HEADINGS)
    header = top[-1]
    paper, preference = header.index("paper"), header.index("preference")
    # An absent column reads the empty cell that each row gets at its end.
    telling = itemgetter(*(header.index(name) if name in header else -1 for name in _TELLING))
    zero = ": a blank or absent pair is 0" if options.missing is None else ""
    source.notes.append(f"Read as HotCRP's preferences{zero}.")

    def rows() -> Iterator[list[Any]]:
        # Many rows say the same, so each saying is read once.
        worth, number = cache(partial(_worth, options)), cache(as_number)
        said: Counter[tuple[str, ...]] = Counter()
        yield from top
        for row in below:
            cells: list[Any] = row
            if max(paper, preference) < len(row):
                said[saying := telling(row + [""] * max(1, len(header) - len(row)))] += 1
                cells[paper], cells[preference] = number(row[paper]), worth(*saying)[0]
            yield cells
        for key, note in _NOTES.items():
            if count := sum(times for saying, times in said.items() if key in worth(*saying)[1]):
                source.notes.append(note.format(f"{count:,} pair{'s' * (count > 1)}"))

    defaults = {
        "columns": "agent=email,item=paper,utility=preference",
        "missing": 0,
        "labels": "conflict=forbid",
    }
    return Sheet(rows(), defaults=defaults)


def _worth(
    options: ReadOptions, preference: str, expertise: str, topic: str, notes: str
) -> tuple[object, list[str]]:
    """The cell for a row's utility, and which of `_NOTES` it calls for."""
    is_labelled = options.label(preference) is not None
    text = preference if is_labelled else _EXPERTISE.sub("", preference)
    done = ["expertise"] if text != preference or expertise.strip() else []
    number = None if is_labelled else whole_number(text)
    if not options.ignore_constraints and options.label("conflict") in (None, "forbid"):
        if notes.strip().lower() == "conflict":
            return "conflict", [*done, "noted"]
        if number is not None and number <= _CONFLICT:
            return "conflict", [*done, "low"]
    is_unsaid = number == 0 or (not text.strip() and options.missing is None)
    if not is_unsaid or not topic.strip():
        return text, done
    try:
        score = (whole_number(topic) or to_exact(topic.replace(",", "."))) * _TOPIC_WEIGHT
    except InputError as error:
        return InputError(f"the topic score: {error}. Correct it."), done
    # Text is packed faster.
    cell = score if options.decimal == "comma" else format_value(score)
    return cell, [*done, "topic"] if score else done
