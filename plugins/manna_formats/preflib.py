"""PrefLib's files of categories and of rankings."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from manna_core import Exact, InputError, ReadOptions, Sheet, Source, file_format, to_exact

_NUMBER = r"\s*+[0-9]{1,18}+\s*+"
_GROUP = rf"(?:\s*+\{{(?:{_NUMBER}(?:,{_NUMBER})*+|\s*+)\}}\s*+|{_NUMBER})"
_BALLOT = re.compile(rf"({_NUMBER}):((?:{_GROUP}(?:,{_GROUP})*+)?+)\s*")
_TYPES = ("cat", "soc", "soi", "toc", "toi")


class _Ballot(NamedTuple):
    place: str
    voters: int
    groups: list[list[int]]
    """Of positions, which count from 0."""


def _has_preflib_header(source: Source) -> float:
    return 0.9 if re.search(r"# *NUMBER ALTERNATIVES *:", source.text[:10_000], re.I) else 0


@file_format(
    "preflib",
    extensions=[f".{kind}" for kind in _TYPES],
    detect=_has_preflib_header,
    options=["scoring"],
    aliases=_TYPES,
)
def read_preflib(source: Source, options: ReadOptions) -> Sheet:
    """PrefLib's categories, with --labels, and its rankings, with --scoring.

    Borda gives the first of m items m - 1 and the last 0. Tied items share the mean of their
    places. An item that a voter left out is missing.
    """
    lines = [line.strip() for line in re.split(r"\r\n?|\n", source.text)]
    header = _header(source, lines)
    n_items = _declared(header, "NUMBER ALTERNATIVES")
    kind = header.get("DATA TYPE", "").lower() or (
        "cat" if "NUMBER CATEGORIES" in header else "toi"
    )
    if kind not in _TYPES:
        raise InputError(
            f'the data type "{kind[:20]}" holds no utilities. Use {", ".join(_TYPES)}.'
        )
    alternatives = _numbering(header, "ALTERNATIVE NAME", n_items)
    ballots = list(_ballots(source, lines, alternatives))
    n_agents = sum(ballot.voters for ballot in ballots)
    source.check_size(n_agents, n_items)
    if "NUMBER VOTERS" in header and _declared(header, "NUMBER VOTERS") != n_agents:
        raise InputError(
            f"the lines hold {n_agents:,} voters, but NUMBER VOTERS is {header['NUMBER VOTERS']}. "
            "Restore the lost lines, or correct the header."
        )
    items = [header.get(f"ALTERNATIVE NAME {n}") or str(n) for n in alternatives]
    scoring = _Categories(header, options) if kind == "cat" else _Ranks(options.scoring, n_items)
    chosen = options.ignore_columns + options.only_columns + options.ignore_rows
    if options.missing is None and not chosen:
        _check_complete(ballots, items)

    def rows() -> Iterator[list[object]]:
        for ballot in ballots:
            row: list[object] = [None] * n_items
            for group, value in zip(ballot.groups, scoring.values(ballot), strict=True):
                for item in group:
                    row[item] = value
            yield from repeat(row, ballot.voters)

    return Sheet(rows(), agents=[str(n) for n in range(1, n_agents + 1)], items=items)


def _header(source: Source, lines: list[str]) -> dict[str, str]:
    header: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, colon, value = line.lstrip("#").partition(":")
        key, value = " ".join(key.upper().split()), value.strip()
        wanted = line.startswith("#") and colon and key.startswith(("NUMBER", "ALT", "CAT", "DATA"))
        if wanted and header.setdefault(key, value) != value:
            raise InputError(f"{source.name}, line {number}: {key[:40]} comes twice. Keep one.")
    return header


def _declared(header: dict[str, str], key: str) -> int:
    if not re.fullmatch(_NUMBER, header.get(key, "")):
        raise InputError(f'there is no line "# {key}: N" with a count of up to 18 digits. Add one.')
    return int(header[key])


def _numbering(header: dict[str, str], key: str, count: int) -> range:
    """The format counts from 1, but some of PrefLib's own files name a number 0."""
    numbers = range(count) if f"{key} 0" in header else range(1, count + 1)
    for name in header:
        named = re.fullmatch(f"{key} ([0-9]{{1,18}})", name)
        if named and int(named[1]) not in numbers:
            raise InputError(
                f"there is a line for {name}, but the count of {count:,} ends at "
                f"{numbers.stop - 1:,}. Correct the count or the line."
            )
    return numbers


def _ballots(source: Source, lines: list[str], alternatives: range) -> Iterator[_Ballot]:
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        place = f"{source.name}, line {number}"
        match = _BALLOT.fullmatch(line)
        if match is None:
            raise InputError(f'{place}: this is no preference. Write it as in "3: 1,{{2,4}},3".')
        groups = [
            list(map(int, re.findall("[0-9]+", group)))
            for group in re.findall(r"\{[^}]*\}|[0-9]+", match[2])
        ]
        seen = set()
        for item in (item for group in groups for item in group):
            if item in seen:
                raise InputError(f"{place}: alternative {item} comes twice. Keep one.")
            if item not in alternatives:
                known = f"{alternatives.start} to {alternatives.stop - 1}"
                raise InputError(f"{place}: there is no alternative {item}. Use {known}.")
            seen.add(item)
        if int(match[1]):
            positions = [[item - alternatives.start for item in group] for group in groups]
            yield _Ballot(place, int(match[1]), positions)


def _check_complete(ballots: list[_Ballot], items: list[str]) -> None:
    for ballot in ballots:
        listed = {item for group in ballot.groups for item in group}
        if len(listed) < len(items):
            name = next(name for item, name in enumerate(items) if item not in listed)
            raise InputError(
                f'{ballot.place}: "{name[:40]}" is left out, so it has no value. Pass --missing '
                "forbid if a voter must not get what she left out, as with a conflict of interest, "
                "or else the value to use, as in --missing 0."
            )


class _Categories:
    def __init__(self, header: dict[str, str], options: ReadOptions) -> None:
        self._count = _declared(header, "NUMBER CATEGORIES")
        self._header, self._options = header, options
        self._numbers = _numbering(header, "CATEGORY NAME", self._count)
        if options.scoring is not None and options.labels:
            raise InputError("--labels and --scoring both give the categories values. Keep one.")

    def values(self, ballot: _Ballot) -> list[str | Exact]:
        if len(ballot.groups) != self._count:
            raise InputError(
                f"{ballot.place}: there are {len(ballot.groups):,} groups for {self._count:,} "
                "categories. Write an empty one as {}."
            )
        if self._options.scoring is not None:
            return [*_points(self._options.scoring, self._count)]
        names = [self._header.get(f"CATEGORY NAME {n}") or f"Category {n}" for n in self._numbers]
        for name, group in zip(names, ballot.groups, strict=True):
            if group and self._options.label(name) is None:
                example = ",".join(f"{name}=…" for name in names)
                raise InputError(
                    f'{ballot.place}: the category "{name[:40]}" has no label. Give each a value, '
                    f'as in --labels "{example}". For conflicts of interest, the value is forbid.'
                )
        return [*names]


class _Ranks:
    def __init__(self, scoring: str | None, n_items: int) -> None:
        if scoring is None:
            raise InputError(
                "these are rankings, not utilities. Pass --scoring borda, or the points for each "
                "place, as in --scoring 5,3,1,0."
            )
        self._points = _points(scoring, n_items)

    def values(self, ballot: _Ballot) -> list[str | Exact]:
        values: list[str | Exact] = []
        start = 0
        for group in ballot.groups:
            shared = self._points[start : start + len(group)]
            values.append(shared[0] if len(group) == 1 else Fraction(sum(shared), len(group) or 1))
            start += len(group)
        return values


def _points(scoring: str, n_places: int) -> list[Exact]:
    """The points of each place. The last of a list goes to every later place too."""
    if scoring.strip().lower() == "borda":
        return list(range(n_places - 1, -1, -1))
    try:
        points = [to_exact(part) for part in scoring.split(",")]
    except InputError as error:
        raise InputError(f"--scoring: {error}. Give borda, or points such as 5,3,1,0.") from None
    return (points + points[-1:] * n_places)[:n_places]
