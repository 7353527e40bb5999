"""A sheet of who did what in earlier rounds.

It has a line for each deed, or a grid of rounds by people, or of rounds by items, either way up.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median_high
from typing import Any, NamedTuple

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.rotation import Earlier
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.bundles import bundles_in_grid
from manna_core.reading.grid import Grid, tidy
from manna_core.reading.headings import is_description, is_remarks, is_total, role
from manna_core.reading.names import ForgivingFinder, NameFinder, is_nothing
from manna_core.reading.table import bare
from manna_core.text.shell import quoted

_ROUND = re.compile(r"(round|week|wk|month|day|date|period|turn|when|woche|semaine|semana)s?\b")
_FREE = frozenset({"free", "off", "rest"})
_AWAY = frozenset({"away", "absent", "holiday", "vacation", "n/a"})
_OWN_COLUMN = "utility"  # which only Manna's files have

_Round = tuple[str, int]
"""Its label, and what tells it from another with that label."""


class Known(NamedTuple):
    """The names that a history may have."""

    instance: Instance
    gone: Sequence[str]

    def finders(self, *, is_typed: bool, guarded: bool) -> tuple[NameFinder, NameFinder]:
        instance = self.instance
        options = {"gone": self.gone, "is_typed": is_typed, "guarded": guarded}
        agents = _Finder(instance.agents, "agent", identifiers=instance.identifiers, **options)
        return agents, _Finder(instance.items, "item", **options)


class _Finder(ForgivingFinder):
    """An unknown name that somebody typed may be a slip, and the debt would then be lost.

    People edit Manna's own sheets too, so there a near miss counts as typed.
    """

    def __init__(self, names: Sequence[str], kind: str, **options: Any) -> None:
        self._said, self._is_typed = set(map(folded, options.pop("gone"))), options.pop("is_typed")
        super().__init__(names, kind, **options)

    def _get_unknown(self, text: str) -> int:
        try:
            is_typed = self._is_typed or (self._guarded and self.resembles(text))
            if is_typed and folded(tidy(text)) not in self._said:
                NameFinder._get_unknown(self, text)
        except InputError as error:
            advice = (
                f"Correct it, or if this {self.kind} is gone, pass --gone {quoted(tidy(text))}."
            )
            raise InputError(f"{error} {advice}") from None
        return super()._get_unknown(text)

    def _with_unknown(self, text: str) -> list[str]:
        if folded(tidy(text)) in self._said:
            return [text]
        split = NameFinder._with_unknown(self, text)
        are_gone = all(folded(tidy(part)) in self._said for part in split)
        return split if are_gone else super()._with_unknown(text)


class _Deed(NamedTuple):
    """The cells of who and of what, and the place of the one to blame if a name is unknown."""

    round: _Round
    who: str
    what: str
    place: str


def rounds_in_grid(grid: Grid, known: Known, notes: list[str], *, is_own: bool) -> list[Earlier]:
    """What Manna wrote lists everyone who took part."""
    grid = bare(grid)
    grid.check_readable()
    is_own |= _OWN_COLUMN in grid.words
    agents, items = known.finders(is_typed=not is_own, guarded=True)
    if not grid.height:
        raise grid.error(None, None, "there are no rounds. Give a sheet of who did what.")
    deeds = _listed(grid, agents, items) or _crossed(grid, agents, items)
    if not deeds:
        return _one_round(grid, agents, items, notes)
    rounds: dict[_Round, dict[str, list[str]]] = {}
    away: set[tuple[_Round, str]] = set()
    doubled = []
    for deed in deeds:
        try:
            word = folded(deed.what) if items.find(deed.what) is None else None
            done = [] if word in _FREE | _AWAY else _names(items, deed.what)
            for agent in _names(agents, deed.who):
                if word in _AWAY:
                    away.add((deed.round, agent))
                elif deed.what or is_own:
                    held = rounds.setdefault(deed.round, {}).setdefault(agent, [])
                    doubled += [f'{agent} with "{excerpt(x)}"' for x in done if x in held]
                    held[:] = dict.fromkeys([*held, *done])
        except InputError as error:
            raise InputError(f"{deed.place}: {error}") from None
    if not rounds:
        raise grid.error(None, None, "nobody did anything. Give a sheet of who did what.")
    if doubled:
        notes.append(
            f"{grid.origin}: counted once, though listed again in the same round: "
            f"{listing(list(dict.fromkeys(doubled)))}. To count each time, give it its own round."
        )
    if not is_own:
        everyone = list(dict.fromkeys(x for deed in deeds for x in _names(agents, deed.who)))
        notes += (f"{grid.origin}: {x}" for x in _place_the_unnamed(rounds, everyone, away))
    return [rounds[label] for label in _oldest_first(list(rounds))]


def _place_the_unnamed(
    rounds: dict[_Round, dict[str, list[str]]], everyone: list[str], away: set[tuple[_Round, str]]
) -> list[str]:
    """Guess whether those with no item were part of a round, and say so."""
    unnamed = [
        (k, x) for k in rounds for x in everyone if x not in rounds[k] and (k, x) not in away
    ]
    if not unnamed:
        return []
    # With too few deeds to go round, to have had none does not show that she was away.
    were_there = median_high(sum(map(len, x.values())) for x in rounds.values()) < len(everyone)
    for label, agent in unnamed if were_there else ():
        rounds[label][agent] = []
    counts = Counter(agent for _, agent in unnamed).items()
    guess, word = ("there", "away") if were_there else ("away", "free")
    return [
        f"counted as {guess} where they have no item: "
        f"{listing([f'{name} in ' + counted(count, 'round') for name, count in counts])}. "
        f'If that is wrong, give them the item "{word}".'
    ]


def _names(finder: NameFinder, cell: str) -> list[str]:
    positions = [finder.get(name) for name in finder.listed(cell)]
    return [finder.names[position] for position in positions]


def _listed(grid: Grid, agents: NameFinder, items: NameFinder) -> list[_Deed]:
    """A line for each deed, under a header or not, if one column holds rounds."""
    for table in (grid, grid.turned()):
        columns = [table.column(column) for column in range(table.width)]
        who, what = (
            [sum(_is_known(finder, cell) for cell in cells) for cells in columns]
            for finder in (agents, items)
        )
        for row in range(table.height):
            cells = table.row(row)
            roles = ["round" if _ROUND.match(folded(x)) else role(x) for x in cells]
            if {"round", "agent", "item"} <= set(roles):
                return _lines(table, row + 1, *map(roles.index, ("round", "agent", "item")))
            if any(_is_known(finder, x) for x in cells for finder in (agents, items)):
                break
        sides = [[c for c, count in enumerate(counts) if count] for counts in (who, what)]
        others = [c for c in range(table.width) if not who[c] and not what[c]]
        if len(sides[0]) == len(sides[1]) == len(others) == 1 and sides[0] != sides[1]:
            [a], [o], [when] = *sides, others
            # A grid of two rounds has three columns too, but names a round above the names.
            above = [folded(table.text(row - 1, c)) if row else "" for c in (when, a, o)]
            is_a_grid = above[0] and any(map(_names_a_round, above[1:]))
            if "value" not in map(role, columns[when]) and not is_a_grid:
                return _lines(table, row, when, a, o)
    return []


def _lines(table: Grid, start: int, when: int, who: int, what: int) -> list[_Deed]:
    deeds, label, header = [], "", table.row(start - 1) if start else None
    for row in range(start, table.height):
        # A round may be written only once, or in several ways.
        label = folded(unicodedata.normalize("NFKC", table.text(row, when))) or label
        if not label:
            raise table.error(row, when, "no round is named. Fill that in.")
        if table.row(row) != header and not is_total(label):
            cells = table.text(row, who), table.text(row, what)
            if cells[1] and not cells[0] and not is_nothing(cells[1]):
                raise table.error(row, None, 'nobody is named. Fill that in, or write "nobody".')
            deeds.append(_Deed((label, 0), *cells, table.place(row, None)))
    return deeds


def _crossed(grid: Grid, agents: NameFinder, items: NameFinder) -> list[_Deed]:
    """Of the four ways to read a grid, the one that finds the most names."""
    readings = [
        reading
        for table in (grid, grid.turned())
        for sides in ((agents, items), (items, agents))
        if (reading := _reading(table, *sides))
    ]
    if not readings:
        return []
    _, table, top, named, heads = max(readings, key=lambda reading: reading[0])
    header, deeds, current = table.row(top), [], ("", top)
    for row in range(top + 1, table.height):
        label = " ".join(table.row(row)[: min(named)]).strip()
        if table.row(row) == header or _is_aside(label):
            continue
        # Under a labelled row, one with gaps and no label holds what did not fit there.
        if label or not current[0] or all(table.text(row, column) for column in named):
            current = label, row
        for column in named:
            cells = header[column], table.text(row, column)
            place = table.place(top if heads.find(cells[0]) is None else row, column)
            who, what = cells if heads is agents else cells[::-1]
            deeds.append(_Deed(current, who, what, place))
    return deeds


def _reading(
    table: Grid, heads: NameFinder, body: NameFinder
) -> tuple[int, Grid, int, list[int], NameFinder] | None:
    """With `heads` along one row, and each later row a round. Columns of labels come first."""
    for top in range(table.height - 1):
        header = table.row(top)
        if any(heads.recognise(cell) is not None for cell in header[1:]):
            break
    else:
        return None
    found = [
        sum(_is_known(body, x) for x in table.column(c)[top + 1 :]) for c in range(table.width)
    ]
    named = [
        column
        for column, cell in enumerate(header)
        if heads.find(cell) is not None or (found[column] and cell and not _is_label(cell))
    ]
    is_one_round = any(role(x) in ("agent", "item") for x in table.column(0)[top + 1 :])
    is_a_deed = any(heads.find(x) is None and body.find(x) is not None for x in header)
    if not named or not sum(found) or is_one_round or is_a_deed:
        return None
    cells = [x for column in named for x in table.column(column)[top + 1 :] if x]
    if not min(named) and body.kind == "item" and len(set(cells)) == len(cells):
        return None  # With no labels, and no item twice, it is one allocation.
    return sum(found[column] for column in named) + len(named), table, top, named, heads


def _is_aside(label: str) -> bool:
    """Whether this heads a line of a grid that is no round."""
    is_a_note = is_remarks(label) and not _names_a_round(folded(label))
    return is_total(label) or folded(label) == _OWN_COLUMN or is_a_note


def _names_a_round(text: str) -> bool:
    return bool(_ROUND.match(text)) or any(map(str.isdigit, text))


def _is_label(heading: str) -> bool:
    """Whether this heads a column of a grid that is neither a person's nor an item's."""
    is_a_fact = is_description(heading) or is_remarks(heading)
    return bool(_ROUND.match(folded(heading)) or role(heading) or is_a_fact)


def _is_known(finder: NameFinder, cell: str) -> bool:
    return any(finder.find(name) is not None for name in finder.listed(cell))


def _one_round(
    grid: Grid, agents: NameFinder, items: NameFinder, notes: list[str]
) -> list[Earlier]:
    """A file of `allocate`, or a list like it."""
    words = [word for word in grid.words if _is_known(items, word)]
    if not words or not any(_is_known(agents, word) for word in grid.words):
        raise grid.error(
            None,
            None,
            f"it names no {'agent' if words else 'item'} of the utilities. Give a sheet with a row "
            "a round and a column a person, or the columns round, agent and item.",
        )
    heading = next((x for x in grid.row(0)[1:] if items.find(x) is not None), None)
    cells = (x for column in range(1, grid.width) for x in grid.column(column))
    if heading and not any(_is_known(agents, x) for x in (grid.text(0, 0), *cells)):
        fault = f'the cells under "{excerpt(heading)}" name nobody.'
        raise grid.error(0, None, f"{fault} Say who did it, with a row for each round.")
    notes.append(f"{grid.origin}: read as one round.")
    return [bundles_in_grid(grid, agents, items, shared=True)]


def _oldest_first(labels: list[_Round]) -> Iterator[_Round]:
    """As they stand, unless numbers or dates such as 2027-01-31 say otherwise."""
    texts = [label for label, _ in labels]
    keys = [[int(digits[:20]) for digits in re.findall("[0-9]+", text)] for text in texts]
    is_dated = all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts)
    is_numbered = len({re.sub("[0-9]+", "0", folded(text)) for text in texts}) == 1
    numbers = sorted(key[0] for key in keys if len(key) == 1)
    # Weeks that run into the next year start again at 1, and leave a gap.
    is_a_run = numbers == list(range(min(numbers, default=0), max(numbers, default=0) + 1))
    if is_dated or (is_numbered and is_a_run and len(numbers) == len(labels)):
        return (label for _, label in sorted(zip(keys, labels, strict=True)))
    return iter(labels)
