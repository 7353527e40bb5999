"""Finding who gets what in a JSON document or a table, by the names of the instance."""

from __future__ import annotations

from itertools import product
from typing import Any

from manna_core.model.errors import InputError
from manna_core.model.names import Names
from manna_core.model.wording import excerpt, suggestion
from manna_core.reading.grid import Grid, tidy
from manna_core.reading.headings import role
from manna_core.reading.names import NameFinder, is_nothing

_SHAPE = 'Give each agent a list of items, as in {"Ann": ["piano"], "Ben": []}.'


Bundles = dict[str, list[str]]
"""Item names by agent name, as the finders spell them."""


def bundles_in_document(document: Any, agents: NameFinder, items: NameFinder) -> Bundles:
    bundles: Bundles = {}
    for agent, bundle in _bare(document, agents).items():
        names = [bundle] if isinstance(bundle, str) else bundle
        if not isinstance(names, list) or any(type(name) not in (str, int) for name in names):
            raise InputError(f'the bundle of "{excerpt(agent)}" is not a list of names. {_SHAPE}')
        held = bundles.setdefault(agents.names[agents.get(agent)], [])
        held += [items.names[items.get(str(name))] for name in names]
    return bundles


def _bare(document: Any, agents: NameFinder) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"this is not an allocation. {_SHAPE}")
    # A bundle is a list, so an agent called "allocation" cannot be mistaken for the key.
    inner = document.get("allocation", [])
    if isinstance(inner, dict):
        return inner
    if inner is None and agents.find("allocation") is None:
        raise InputError(
            "the document holds no allocation, since none was found. Give one that does."
        )
    if type(document.get("schema")) is int:
        listed = document.get("audits", document.get("results"))
        parts = listed if isinstance(listed, list) else []
        holders = [part for part in parts if isinstance(part, dict) and part.get("allocation")]
        if len(holders) == 1:
            return _bare(holders[0], agents)
        raise InputError("the document holds no single allocation. Save one with manna allocate.")
    return document


def bundles_in_grid(grid: Grid, agents: NameFinder, items: NameFinder, *, shared: bool) -> Bundles:
    """`shared` says that an item may have several holders, or none."""
    grid.check_readable()
    rows = {
        row: [grid.raw(row, column) for column in range(grid.width)]
        for row in range(grid.height)
        if grid.filled[row].any()
    }
    pairs = _under_header(rows, agents, items)
    if pairs is None:
        pairs = _without_header(grid, rows, agents, items, shared=shared)
    bundles: Bundles = {}
    given: dict[tuple[int | None, int], int] = {}
    for row, owner, cells in pairs:
        try:
            if shared and agents.find(owner) is None and is_nothing(owner):
                continue  # The item stays over.
            if not owner:
                raise InputError("the row names no agent. Fill one in.")
            holders = agents.listed(owner) if shared else [owner]
            held = [items.get(name) for cell in cells for name in items.listed(cell)]
            for agent, item in product([agents.get(name) for name in holders], held):
                if (key := (agent if shared else None, item)) in given:
                    whom = f" to {Names('agent', agents.names).label(agent)}" if shared else ""
                    raise InputError(
                        f"{Names('item', items.names).label(item)} is also given{whom} in row "
                        f"{grid.row_numbers[given[key]]}. Give each item{whom} once."
                    )
                given[key] = row
                bundles.setdefault(agents.names[agent], []).append(items.names[item])
        except InputError as error:
            raise grid.error(row, None, str(error)) from None
    return bundles


_Rows = dict[int, list[str]]
_Pairs = list[tuple[int, str, list[str]]]
"""A row, the cell of its agent, and those of its items."""


def _under_header(rows: _Rows, agents: NameFinder, items: NameFinder) -> _Pairs | None:
    """The agent and the item cells of each row, if a header says which columns hold them."""
    for start, header in rows.items():
        roles = [role(tidy(cell)) or _numbered_role(cell, agents, items) for cell in header]
        if "agent" in roles and "item" in roles:
            _keep_best_column_of_agents(roles, header, rows, agents)
            owner, first = roles.index("agent"), roles.index("item")
            is_data = (
                agents.find(header[owner]) is not None and items.find(header[first]) is not None
            )
            again = any(cells[first] == header[first] for row, cells in rows.items() if row > start)
            if is_data and "value" not in roles and not again:
                return None
            holders, held = (_columns_of(kind, header, roles) for kind in ("agent", "item"))
            return [
                (row, cells[holder], [cells[column] for column in held])
                for row, cells in rows.items()
                for holder in holders
                if row > start and (holder == owner or cells[holder])
            ]
        if _names_something(header, agents, items):
            break
    return None


def _keep_best_column_of_agents(
    roles: list[str | None], header: list[str], rows: _Rows, agents: NameFinder
) -> None:
    """Of a number, a name and an address, the utilities may know an agent by any one."""
    columns = [c for c, found in enumerate(roles) if found == "agent" and role(tidy(header[c]))]
    known = {c: sum(agents.recognise(x[c]) is not None for x in rows.values()) for c in columns}
    best = max(columns, key=known.__getitem__, default=0)
    for column in columns[: columns.index(best)] if any(known.values()) else ():
        roles[column] = None


def _numbered_role(heading: str, agents: NameFinder, items: NameFinder) -> str | None:
    """That of a heading such as Reviewer 2, unless it is a name."""
    if _names_something([heading], agents, items):
        return None
    return role(tidy(heading).rstrip("0123456789 "))


def _columns_of(kind: str, header: list[str], roles: list[str | None]) -> list[int]:
    """A list of names may run on into columns without a heading, or with a numbered one."""
    first = roles.index(kind)
    columns = [first]
    for column in range(first + 1, len(header)):
        runs_on = not header[column] and first > roles.index("item" if kind == "agent" else "agent")
        if runs_on or (roles[column] == kind and (kind == "item" or header[column][-1].isdigit())):
            columns.append(column)
    return columns


def _without_header(
    grid: Grid, rows: _Rows, agents: NameFinder, items: NameFinder, *, shared: bool
) -> _Pairs:
    lines = {
        row: _split_owner([c for c in cells if c], agents, items) for row, cells in rows.items()
    }
    # Titles and headers in other words name nothing.
    start = next((row for row, cells in lines.items() if _names_something(cells, agents, items)), 0)
    if shared:  # No item would be left over to tell that a misspelt row was lost.
        start = next(
            (r for r in lines if r < start and _is_misspelt(lines[r], agents, items)), start
        )
    lines = {row: cells for row, cells in lines.items() if row >= start}
    readings = [[(row, cells[0], cells[1:]) for row, cells in lines.items()]]
    if agents.identifiers and all(cells[0][:1].isdecimal() for cells in lines.values()):
        return readings[0]  # A system that numbers both has its own order.
    if shared:  # An item first, and then all who hold it.
        readings.append([(r, who, cells[:1]) for r, cells in lines.items() for who in cells[1:]])
    readings.append([(row, cells[-1], cells[:-1]) for row, cells in lines.items()])
    readings = [pairs for pairs in readings if pairs or not lines]
    faults = [_count_faults(pairs, agents, items, shared=shared) for pairs in readings]
    sound = [pairs for pairs, count in zip(readings, faults, strict=True) if not count]
    if len({_held(pairs, agents, items) for pairs in sound}) > 1:
        raise grid.error(
            start,
            None,
            "either column could hold the agents. Add the header agent,item or item,agent.",
        )
    return readings[faults.index(min(faults))]


def _is_misspelt(cells: list[str], agents: NameFinder, items: NameFinder) -> bool:
    names = [*agents.names, *items.names]
    return len(cells) > 1 and any(suggestion(cell, names) for cell in cells if not role(cell))


def _split_owner(cells: list[str], agents: NameFinder, items: NameFinder) -> list[str]:
    """Take apart `Ann: piano`, which no separator of cells divides."""
    for separator in ":, ":
        owner, found, rest = cells[0].partition(separator)
        is_known = agents.find(owner) is not None or (
            separator == ":" and items.find(rest) is not None and items.find(cells[0]) is None
        )
        if found and is_known and agents.find(cells[0]) is None:
            return [owner, rest, *cells[1:]]
    return cells


def _names_something(cells: list[str], agents: NameFinder, items: NameFinder) -> bool:
    return any(names.find(cell) is not None for cell in cells for names in (agents, items))


def _held(
    pairs: _Pairs, agents: NameFinder, items: NameFinder
) -> frozenset[tuple[int | None, ...]]:
    return frozenset(
        (agents.find(owner), items.find(name))
        for _, owner, cells in pairs
        for cell in cells
        for name in items.listed(cell)
    )


def _count_faults(pairs: _Pairs, agents: NameFinder, items: NameFinder, *, shared: bool) -> int:
    """How many names are unknown or given again, if the table is read this way."""
    held = [
        items.find(name) for *_, cells in pairs for cell in cells for name in items.listed(cell)
    ]
    owners = [name for _, cell, _ in pairs for name in (agents.listed(cell) if shared else [cell])]
    faults = held.count(None) if shared else len(held) - len(set(held) - {None})
    return faults + sum(agents.find(owner) is None for owner in owners)
