"""EasyChair's export of bids, and the assignment that it takes."""

import unicodedata
from collections import Counter
from collections.abc import Iterator

from manna_core import Allocation, InputError, ReadOptions, Sheet, Source, export, file_format
from manna_formats.exported import EXTENSIONS, as_number, has_headings, split_at_header

_HEADINGS = frozenset({"member #", "member name", "submission #", "bid"})


def _has_its_header(source: Source) -> float:
    return 0.7 if has_headings(source, _HEADINGS) else 0


@file_format("easychair", extensions=EXTENSIONS, detect=_has_its_header)
def read_easychair(source: Source, options: ReadOptions) -> Sheet:
    """EasyChair's bids, with --labels. A conflict forbids.

    Members who share a name are told apart by their numbers, as in Wei Li #12.
    """
    top, below = split_at_header(source, options, _HEADINGS)
    number, name, paper = map(top[-1].index, ("member #", "member name", "submission #"))
    rows = list(below)
    named = [row for row in rows if len(row) > max(number, name, paper) and row[number].strip("- ")]
    names: dict[str, str] = {}
    for row in named:
        names.setdefault(
            as_number(row[number].strip()), unicodedata.normalize("NFC", row[name].strip())
        )
    bearers = Counter(name.casefold() for name in names.values())
    identifiers = {}
    for row in named:
        own = names[member := as_number(row[number].strip())]
        row[name] = own if own and bearers[own.casefold()] == 1 else f"{own} #{member}"
        identifiers[row[name].strip()] = member
        row[paper] = as_number(row[paper])
    source.notes.append("Read as EasyChair's bids.")
    defaults = {
        "columns": "agent=member name,item=submission #,utility=bid",
        "labels": "conflict=forbid",
    }
    return Sheet([*top, *rows], defaults=defaults, identifiers=identifiers)


@export("easychair")
def easychair_assignment(allocation: Allocation) -> Iterator[tuple[str, str]]:
    """EasyChair's assignment: a member's number and a submission's in each row, with no header."""
    instance = allocation.instance
    members = [instance.identifiers.get(name, name) for name in instance.agents]
    if strange := [name for name in (*members, *instance.items) if not name.isdecimal()]:
        raise InputError(
            f'EasyChair knows members and submissions by number, and "{strange[0][:40]}" is none. '
            "Read the bids as EasyChair exports them, or name each by its number."
        )
    for member, bundle in zip(members, allocation.bundles, strict=True):
        yield from ((member, instance.items[item]) for item in bundle)
