"""A table with a row for each quota."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from manna_core.kinds.read_options import folded
from manna_core.model.matrices import Array
from manna_core.model.quota import ALL, EACH, Quota
from manna_core.model.ranges import bounded, is_optional, is_range, to_range
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.grid import Grid
from manna_core.reading.headings import role
from manna_core.reading.meanings import QUOTAS, meaning
from manna_core.reading.names import NameFinder, Unknown
from manna_core.reading.pair_table import read_pairs
from manna_core.reading.table import Table, bare, from_header, table_of
from manna_core.reading.values import Context

_OWNERS = ("supervisor", "advisor", "adviser", "lecturer")


class Side(NamedTuple):
    """What the cells on one side of a quota may name."""

    names: NameFinder
    groups: Mapping[str, Sequence[int]]


class QuotaTable(NamedTuple):
    quotas: Sequence[Quota] = ()
    forbidden: Array | None = None
    required: Array | None = None


def read_quota_table(grid: Grid, agents: Side, items: Side, context: Context) -> QuotaTable:
    grid = bare(grid)
    body = from_header(grid, lambda text: _key(text, context) in ("least", "most"), context)
    if body is None and any(
        folded(x) in (EACH, ALL) for x in grid.words if not _names(x, agents, items)
    ):
        body = from_header(grid, lambda text: _key(text, context), context)
    if body is None:
        return QuotaTable((), *read_pairs(grid, agents.names, items.names, context))
    keys = {column: _key(heading, context) for column, heading in enumerate(body.header or ())}
    owners = [c for c, heading in enumerate(body.header or ()) if folded(heading) in _OWNERS]
    if owners and not {"agents", "name"} & set(keys.values()) and "items" in keys.values():
        return _of_supervisors(table_of(body, keys | {owners[0]: "name"}, QUOTAS, context), items)
    table = table_of(body, keys, QUOTAS, context)
    if absent := [key for key in ("agents", "items") if key not in table.columns]:
        raise body.error(
            None, None, f'there is no column "{absent[0]}". Add it, with each, all or names in it.'
        )
    unknown = Unknown(body)
    sides = [
        (_side(table, row, "agents", agents, unknown), _side(table, row, "items", items, unknown))
        for row in range(body.height)
    ]
    unknown.refuse()
    table.note(f"read {counted(body.height, 'quota')}.")
    return QuotaTable([_quota(table, row, *both) for row, both in enumerate(sides)])


def _names(text: str, *sides: Side) -> bool:
    return any(side.names.find(text) is not None for side in sides)


def _key(heading: str, context: Context) -> str | None:
    side = {"agent": "agents", "item": "items"}.get(role(heading) or "")
    return meaning(heading, QUOTAS, context.headings) or side


def _of_supervisors(table: Table, items: Side) -> QuotaTable:
    """How many agents each may have over all her items, as in PrefLib's .dat.

    That file gives the number in each item's name, which is not its number in the rankings.
    """
    last_words = Counter(name.split()[-1] for name in items.names.names)
    numbers = {name: name.split()[-1] for name in items.names.names}
    numbers = {name: x for name, x in numbers.items() if x.isdecimal() and last_words[x] == 1}
    names = NameFinder(items.names.names, "item", guarded=True, identifiers=numbers)
    unknown = Unknown(table.body)
    rows = {
        row: [unknown.find(names, name, row) or 0 for name in listed]
        for row in range(table.body.height)
        if (listed := _listed(table.text(row, "items"), names))
    }
    unknown.refuse()
    quotas = [_quota(table, row, ALL, members) for row, members in rows.items()]
    if quotas:
        first = listing([f'"{excerpt(names.names[at])}"' for at in next(iter(rows.values()))])
        table.note(f"read {counted(len(quotas), 'quota')}, of which the first is on {first}.")
    return QuotaTable(quotas)


def _listed(text: str, names: NameFinder) -> list[str]:
    return text.split() if text.replace(" ", "").isdecimal() else names.listed(text)


def _side(table: Table, row: int, key: str, side: Side, unknown: Unknown) -> str | list[int]:
    text = table.text(row, key)
    if folded(text) in (EACH, ALL):
        return folded(text)
    groups = {folded(label): list(members) for label, members in side.groups.items()}
    entries = [
        part.strip()
        for entry in ([text] if _names(text, side) else table.entries(row, key))
        for part in (
            [entry] if _names(entry, side) or folded(entry) in groups else entry.split(",")
        )
    ]
    if not entries:
        raise table.error(row, key, "the cell is empty. Write each, all, or names with ; between.")
    positions: list[int] = []
    for entry in entries:
        members, own = groups.get(folded(entry)), side.names.find(entry)
        if members is None:
            own = unknown.find(side.names, entry, row, also=side.groups)
            members = [] if own is None else [own]
        elif own is not None and members != [own]:
            raise table.error(row, key, f'"{excerpt(entry)}" is a name and a group. Rename one.')
        positions += members
    return positions


def _quota(table: Table, row: int, agents: str | list[int], items: str | list[int]) -> Quota:
    sized, optional = table.is_yes(row, "sized"), table.is_yes(row, "optional")
    place, least, most = table.body.place(row, None), table.number(row, "least"), None
    if is_range(text := table.text(row, "most")) and least is None:
        given = to_range(text, place, whole=not sized)
        least, most, optional = given.threshold, given.most, optional or is_optional(given)
    elif not table.is_unlimited(row, "most"):
        most = table.number(row, "most")
        if least is None and most is None:
            raise table.error(row, None, "the quota has no bound. Fill in least or most.")
    least, most = bounded(least or 0, most, place, whole=not sized)
    name = table.text(row, "name") or None
    return Quota(agents, items, least=least, most=most, sized=sized, name=name, optional=optional)
