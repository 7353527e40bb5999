"""HotCRP's bulk assignment: a list of actions, which its site carries out from the top."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from manna_core import Allocation, InputError, MannaWarning, Source, export
from manna_formats.exported import as_number, heading, rows_in_any_file

# Patterns are compiled on first use, since every command loads this file.
_ADDRESS = r"[^@\s]+@[^@\s]+"
_GUARD = r"^'(?=[=+\-@\t\r'])"
_SYNONYMS = {"pid": "paper", "user": "email", "review type": "reviewtype", "review round": "round"}
_TYPES = {
    "primary": "pri(mary)?",
    "secondary": "sec(ondary)?",
    "pcreview": "opt(ional)?|(optional)?pc",
    "external": "ext(ernal)?",
    "metareview": "meta",
    "review": "|any|all",
    "clearreview": "clear|none|no|unassign",
}
_OTHER_ACTIONS = (
    r"\w*(lead|shepherd|admin|administrator|manager|conflict|tag|pref|preference|decision|contact"
    r"|follow|submit|withdraw|revive|status)|unsubmitreview"
)
_EVERYONE = ("", "all", "any", "pc", "#pc")
_ANY = ("", "any", "all", "review")


class _Review(NamedTuple):
    action: str
    """That which assigns a review of its type."""
    round: str


_Reviews = dict[str, dict[str, _Review]]
"""By paper and address."""


def _read(source: Source) -> dict[str, list[str]] | None:
    records = _records(source)
    if records is None:
        return None
    reviews, others = _carried_out(records)
    if others:
        rows = ", ".join(f"{action} ({count:,})" for action, count in others.items())
        message = f"{source.name}: left out the rows that assign no review: {rows}."
        warnings.warn(message, MannaWarning, stacklevel=2)
    bundles: dict[str, list[str]] = {}
    for paper, reviewers in reviews.items():
        for email in reviewers:
            bundles.setdefault(email, []).append(paper)
    return bundles


def _carried_out(records: list[tuple[str, dict[str, str]]]) -> tuple[_Reviews, Counter[str]]:
    """The reviews that the rows leave on a site that has none, and the other actions."""
    reviews: _Reviews = {}
    others: Counter[str] = Counter()
    for place, record in records:
        action = heading(record["action"]).replace(" ", "")
        if action in ("none", "null"):
            continue
        if re.fullmatch(_OTHER_ACTIONS, action):
            others[action] += 1
            continue
        wanted, new, creates = _instruction(action, record, place)
        paper, email = record["paper"], record["email"]
        if creates and not (paper and email):
            raise InputError(f"{place}: a review needs a paper and an email. Fill them in.")
        if creates:
            held = reviews.setdefault(paper, {})
            known = next((x for x in held if x.lower() == email.lower()), email)
            held.setdefault(known, new)
        for held, reviewer in _reviews_of(reviews, paper, email, place):
            old = held[reviewer]
            if all(a.lower() in (*_ANY, b.lower()) for a, b in zip(wanted, old, strict=True)):
                held[reviewer] = _Review(
                    *(a if b.lower() in _ANY else b for a, b in zip(old, new, strict=True))
                )
                if new.action == "clearreview":
                    del held[reviewer]
    return reviews, others


def _instruction(action: str, record: dict[str, str], place: str) -> tuple[_Review, _Review, bool]:
    """Which reviews a row concerns, what they become, and whether it may add one.

    A type or a round such as `R1:R2` changes the reviews that have the first to the second.
    """
    kind, turn = heading(record.get("reviewtype", "")), record.get("round", "")
    typed = re.fullmatch(r"(?:clear|no|unassign)(.+)", action)
    if typed and _type(typed[1]):
        action, kind = "clearreview", kind if typed[1] == "review" else typed[1]
    own = _type(action) if action else None
    clears = own == "clearreview"
    (was, becomes), (was_in, goes_to) = (
        text.split(":", 1) if ":" in text else (text, "") if clears else ("", text)
        for text in (kind, turn)
    )
    old, new = _type(was), _type(becomes)
    if own is None or old is None or new is None:
        fault = f'action "{action[:40]}"' if own is None else f'review type "{kind[:40]}"'
        raise InputError(f"{place}: the {fault} is not known. Write primary or clearreview.")
    new = own if clears or new == "review" else new
    was_in = goes_to if new == "clearreview" and not was_in else was_in
    creates = new != "clearreview" and ":" not in turn and (not was or was == "none")
    return _Review(old, was_in), _Review(new, "" if goes_to.lower() == "any" else goes_to), creates


def _type(word: str) -> str | None:
    stem = word.replace(" ", "").removesuffix("review")
    return next((key for key, known in _TYPES.items() if re.fullmatch(known, stem)), None)


def _records(source: Source) -> list[tuple[str, dict[str, str]]] | None:
    """Each row below the header, with its place. None if there is no such header."""
    rows = enumerate(rows_in_any_file(source), 1)
    header: list[str] = []
    with suppress(InputError):  # Whoever reads the file next will say what is wrong with it.
        headers = ([_SYNONYMS.get(x, x) for x in map(heading, row)] for _, row in rows)
        header = next((x for x in headers if {"paper", "action", "email"} <= set(x)), [])
    if not header:
        return None
    records = []
    for number, row in rows:
        cells = [re.sub(_GUARD, "", cell if cell.startswith("'") else cell.strip()) for cell in row]
        is_header = "action" in map(heading, row) and "email" in map(heading, row)
        if any(cells) and not is_header and not cells[0].startswith("###"):
            record = dict(zip(header, cells + [""] * len(header), strict=False))
            record["paper"] = as_number(record["paper"])
            records.append((f"{source.name}, row {number}", record))
    return records


def _reviews_of(
    reviews: _Reviews, paper: str, email: str, place: str
) -> list[tuple[dict[str, _Review], str]]:
    is_search = paper not in reviews and paper.lower() != "all" and not paper.isdigit()
    is_group = email.startswith("#") and email.lower() not in _EVERYONE
    if reviews and (is_search or is_group):
        raise InputError(
            f'{place}: only HotCRP knows what "{(paper if is_search else email)[:40]}" stands for. '
            "Upload the file, and download the assignments that it leaves."
        )
    return [
        (held, reviewer)
        for held in (reviews.values() if paper.lower() == "all" else [reviews.get(paper, {})])
        for reviewer in held
        if email.lower() in (reviewer.lower(), *_EVERYONE)
    ]


@export("hotcrp", read=_read)
def hotcrp_assignment(
    allocation: Allocation, *, removed: Sequence[tuple[str, str]] = (), old: Source | None = None
) -> Iterator[Sequence[str]]:
    """HotCRP's bulk assignment: a primary review for each pair.

    After --keep it first clears the reviews that were taken away, since an upload only adds. Those
    that stay keep their type and round, and a new one takes those of the one that it replaces.
    """
    agents, papers = allocation.instance.agents, allocation.instance.items
    # HotCRP takes any other text for a search, which may find many.
    strange = [name for name in papers if not name.isdecimal()]
    strange += [name for name in agents if not re.fullmatch(_ADDRESS, name)]
    if strange:
        warnings.warn(
            "HotCRP knows papers by number and reviewers by e-mail address, and "
            f'"{strange[0][:40]}" is not such a name. Check the file before you upload it.',
            MannaWarning,
            stacklevel=2,
        )
    earlier, _ = _carried_out((old and _records(old)) or [])
    present = set(papers)
    rows = [(paper, "clearreview", agent, "") for agent, paper in removed if paper in present]
    for paper, holders in zip(papers, allocation.holders, strict=True):
        was = {email.lower(): review for email, review in earlier.get(paper, {}).items()}
        kept = {agent: was.pop(agents[agent].lower(), None) for agent in holders}
        vacant = iter(was.values())
        for agent, review in kept.items():
            action, turn = review or next(vacant, ("primary", ""))
            rows.append((paper, action, agents[agent], turn))
    width = 4 if any(turn for *_, turn in rows) else 3
    yield from (row[:width] for row in [("paper", "action", "email", "round"), *rows])
