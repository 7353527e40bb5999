"""EasyChair's export of bids, and the assignment that it takes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from manna_core import Allocation, InputError, ReadOptions, Sheet, Source, export, file_format
from manna_formats.exported import EXTENSIONS, has_headings, split_at_header

_HEADINGS = frozenset({"member #", "member name", "submission #", "bid"})


def _has_its_header(source: Source) -> float:
    return 0.7 if has_headings(source, _HEADINGS) else 0


@file_format("easychair", extensions=EXTENSIONS, detect=_has_its_header)
def read_easychair(source: Source, options: ReadOptions) -> Sheet:
    """EasyChair's bids, with --labels. A conflict forbids.

    Members who share a name are told apart by their numbers, as in Wei Li #12.
    """
    top, below = split_at_header(source, options, _HEADINGS)
    number, name = top[-1].index("member #"), top[-1].index("member name")
    rows = list(below)
    named = [row for row in rows if len(row) > max(number, name) and row[number].strip()]
    names: dict[str, str] = {}
    for row in named:
        names.setdefault(_member(row[number]), unicodedata.normalize("NFC", row[name].strip()))
    bearers = Counter(name.casefold() for name in names.values())
    identifiers = {}
    for row in named:
        own = names[member := _member(row[number])]
        row[name] = own if own and bearers[own.casefold()] == 1 else f"{own} #{member}"
        identifiers[row[name]] = member
    source.notes.append("Read as EasyChair's bids.")
    defaults = {
        "columns": "agent=member name,item=submission #,utility=bid",
        "labels": "conflict=forbid",
    }
    return Sheet([*top, *rows], defaults=defaults, identifiers=identifiers)


def _member(cell: str) -> str:
    """Her number, also if a spreadsheet has made it 1,234 or 12.0."""
    return re.sub(r"[.,]00?$|[.,'\s]", "", cell.strip())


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
