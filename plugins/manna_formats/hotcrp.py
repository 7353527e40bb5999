"""HotCRP's download of the review preferences of a programme committee."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from manna_core import InputError, ReadOptions, Sheet, Source, file_format, to_exact
from manna_formats.exported import (
    EXTENSIONS,
    as_number,
    has_headings,
    split_at_header,
    whole_number,
)

_HEADINGS = frozenset({"paper", "email", "preference"})
_EXPERTISE = re.compile(r"(?<![^\d\s])[XYZ]\s*$", re.IGNORECASE)
_CONFLICT = -100  # what HotCRP stores when a reviewer types "conflict" as her preference
_TOPIC_WEIGHT = Fraction(1, 100)  # as in HotCRP's own automatic assignment
_NOTES = {
    "expertise": "Left out the expertise (X, Y or Z) of {:,} preferences.",
    "low": "Forbade {:,} pairs with a preference of -100 or less, which HotCRP takes for a "
    "conflict (see --ignore-constraints).",
    "noted": 'Forbade {:,} pairs with "conflict" under "notes".',
    "topic": "Took a hundredth of the topic score for {:,} pairs with no preference.",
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
    at, paper = header.index("preference"), header.index("paper")
    zero = ": a blank or absent pair is 0" if options.missing is None else ""
    source.notes.append(f"Read as HotCRP's preferences{zero}.")
    done: Counter[str] = Counter()

    def worth(record: dict[str, str]) -> object:
        cell = record["preference"]
        is_labelled = options.label(cell) is not None
        text = cell if is_labelled else _EXPERTISE.sub("", cell)
        done["expertise"] += text != cell or bool(record.get("expertise", "").strip())
        number = None if is_labelled else whole_number(text)
        if not options.ignore_constraints and options.label("conflict") in (None, "forbid"):
            is_noted = record.get("notes", "").strip().lower() == "conflict"
            if is_noted or (number is not None and number <= _CONFLICT):
                done["noted" if is_noted else "low"] += 1
                return "conflict"
        is_unsaid = number == 0 or (not text.strip() and options.missing is None)
        if is_unsaid and (topic := record.get("topic score", "").strip()):
            try:
                score = whole_number(topic) or to_exact(topic.replace(",", "."))
            except InputError as error:
                return InputError(f"the topic score: {error}. Correct it.")
            done["topic"] += bool(score)
            return score * _TOPIC_WEIGHT
        return text

    def rows() -> Iterator[list[object]]:
        yield from map(list, top)
        for row in below:
            cells: list[object] = [*row]
            if max(at, paper) < len(row):
                cells[paper] = as_number(row[paper])
                cells[at] = worth(dict(zip(header, row, strict=False)))
            yield cells
        for key, count in (+done).items():
            note = _NOTES[key].format(count)
            source.notes.append(re.sub(r"(?<= 1 )(\w+)s\b", r"\1", note))

    defaults = {
        "columns": "agent=email,item=paper,utility=preference",
        "missing": 0,
        "labels": "conflict=forbid",
    }
    return Sheet(rows(), defaults=defaults)
