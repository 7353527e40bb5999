"""Tables with a row for each agent or for each item, and its limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from attrs import frozen

from manna_core.kinds.read_options import FORBID, REQUIRE, folded
from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.model.ranges import Range, bounded, is_optional, is_range, range_from, to_range
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.grid import Grid
from manna_core.reading.meanings import AGENTS, ITEMS, TIMES, Layout, meaning, sense
from manna_core.reading.names import NameFinder, Unknown, is_profile, spelt_out
from manna_core.reading.pair_table import pairs_in_column
from manna_core.reading.table import Table, bare, from_header, table_of, upright, without_titles
from manna_core.reading.values import Context, Rows

_NAME = "name"
_FAR_ABOVE_ONE = 10  # entitlements this large are points or percentages, beside which 1 is little


@frozen
class SideTable:
    """A table of agents or of items. It changes only what its cells fill in."""

    table: Table
    layout: Layout
    names: NameFinder
    positions: Sequence[int]
    """Of the agent or item in each row."""

    def ranges(self, usual: Sequence[Range], *, open_below: bool) -> list[Range]:
        """With `open_below`, a table that gives only the most sets no least."""
        table, ranges = self.table, list(usual)
        open_below &= {"least", "most", self.layout.numeric[0]} & set(table.columns) == {"most"}
        if open_below:
            table.note("there is no column least, so an item may stay over.")
        widened = []
        for row, position in enumerate(self.positions):
            given = self._range(row) or ranges[position]
            least, most, optional = given.threshold, given.most, is_optional(given)
            own_least, own_most = table.number(row, "least"), None
            if table.is_unlimited(row, "most"):
                least, most = 0 if open_below else least, None
            elif is_range(text := table.text(row, "most")) and own_least is None:
                own = to_range(text, table.body.place(row, table.columns["most"]), whole=False)
                least, most, optional = own.threshold, own.most, is_optional(own)
            elif (own_most := table.number(row, "most")) is not None:
                least, most = 0 if open_below else least, own_most
            least = least if own_least is None else own_least
            if most is not None and least > most and (own_least is None) != (own_most is None):
                least = most = most if own_least is None else least
                widened.append(f"{excerpt(self.names.names[position])} (not {given})")
            place = table.body.place(row, None)
            optional = table.is_yes(row, "optional") if table.text(row, "optional") else optional
            bounds = bounded(least, most, place, whole=self.layout is ITEMS)
            ranges[position] = range_from(*bounds, optional=optional)
        if widened:
            table.note(f"the one bound in the row is both least and most for {listing(widened)}.")
        return ranges

    def amounts(self, usual: Sequence[Exact]) -> list[Exact]:
        """The entitlements, or the sizes."""
        table, key = self.table, self.layout.numeric[1]
        given: dict[int, Exact] = {}
        for row, position in enumerate(self.positions):
            if (amount := table.number(row, key)) is None:
                continue
            if amount < 0 or (amount == 0 and self.layout is AGENTS):
                wanted = "above 0" if self.layout is AGENTS else "of 0 or more"
                fault = f"the {key} is {table.text(row, key)}"
                raise table.error(row, key, f"{fault}. Give a number {wanted}.")
            given[position] = amount
        if given and self.layout is AGENTS:
            self._check_shares(key, given, usual)
        return [given.get(position, amount) for position, amount in enumerate(usual)]

    def _check_shares(self, key: str, given: dict[int, Exact], usual: Sequence[Exact]) -> None:
        """An entitlement of 1 is a fair default among weights, but it is the whole among shares."""
        table = self.table
        cells = {row: table.text(row, key) for row, at in enumerate(self.positions) if at in given}
        bare_rows = [row for row, cell in cells.items() if "%" not in cell]
        if bare_rows and len(bare_rows) < len(cells):
            raise table.error(bare_rows[0], key, "other cells are percentages. Write all one way.")
        lacking = [name for at, name in enumerate(self.names.names) if at not in given]
        if not lacking or set(usual) != {1}:
            return
        heading = folded((table.body.header or ())[table.columns[key]])
        shown, total = listing([*map(excerpt, lacking)]), sum(given.values())
        is_share = "share" in heading and total < 1
        if not bare_rows or "%" in heading or "percent" in heading or is_share:
            raise table.error(None, key, f"there is no share for {shown}. Give everyone one.")
        if total < 1 or min(given.values()) >= _FAR_ABOVE_ONE:
            table.note(f"the entitlement is 1 for {shown}, for whom none is given.")

    def members(self, labels: Iterable[Iterable[str]]) -> dict[str, list[int]]:
        """The positions that share each of the rows' labels, whatever its case and spacing."""
        spellings: dict[str, str] = {}
        members: dict[str, set[int]] = {}
        for position, own in zip(self.positions, labels, strict=True):
            for label in own:
                members.setdefault(spellings.setdefault(folded(label), label), set()).add(position)
        return {label: sorted(positions) for label, positions in members.items()}

    def groups(self) -> dict[str, list[int]]:
        """A cell with commas is a group, and so is each of its parts."""
        cells = (self.table.entries(row, "group") for row in range(len(self.positions)))
        return self.members(
            [part.strip() for entry in own for part in (entry, *entry.split(","))] for own in cells
        )

    def pairs(self, agents: NameFinder, items: NameFinder) -> Iterator[tuple[Array, Array]]:
        """The forbidden and the required ones, of each column that lists some."""
        columns = self.table.columns
        for key in (key for key in (FORBID, REQUIRE) if key in columns):
            own, other = columns[_NAME], columns[key]
            both = (own, other) if self.layout is AGENTS else (other, own)
            yield pairs_in_column(self.table, both, key, agents, items)

    def _range(self, row: int) -> Range | None:
        table, key = self.table, self.layout.numeric[0]
        text = table.text(row, key)
        if table.is_unlimited(row, key):
            return Range(0, None)
        is_text = is_range(text) or table.context.is_word(text)
        if (given := text if is_text else table.number(row, key)) is None:
            return None
        return to_range(given, table.body.place(row, table.columns[key]), whole=False)


def side_table(
    grid: Grid,
    layout: Layout,
    names: NameFinder,
    context: Context,
    others: NameFinder | None = None,
) -> SideTable:
    """A column such as Conflicts may list some of the `others`. Times may take several rows."""
    table = _table(upright(bare(grid), names, context), layout, names, context, others)
    body, column = table.body, table.columns[_NAME]
    unknown = Unknown(body)
    rows: dict[int, int] = {}
    positions: dict[int, int] = {}
    repeats = []
    for row in range(body.height):
        name = body.raw(row, column)
        position = unknown.find(names, name, row, may_be_absent=is_profile(name))
        if position is None:
            continue
        positions[row] = position
        if rows.setdefault(position, row) != row and layout is not TIMES:
            both = f"{body.row_numbers[rows[position]]} and {body.row_numbers[row]}"
            repeats.append(f'"{excerpt(body.text(row, column))}" is in {body.row_word}s {both}')
    unknown.refuse()
    unknown.note_absent(context.notes, "who is left out")
    if repeats:
        advice = f"Give each {names.kind} one {body.row_word}."
        raise body.error(None, None, f"{listing(repeats)}. {advice}")
    if absent := len(names.names) - len(rows):
        table.note(f"there is no {body.row_word} for {counted(absent, names.kind)}.")
    table = Table(body.with_rows(list(positions)), table.columns, context)
    return SideTable(table, layout, names, list(positions.values()))


def own_column(
    column: Grid, key: str, rows: Rows | None, names: NameFinder, context: Context
) -> SideTable:
    """A column of the utilities' own table, for `--load from:COLUMN` and its like."""
    layout = AGENTS if names.kind == "agent" else ITEMS
    if rows is None:
        advice = f"Put it in a file of its own, for --{names.kind}-table."
        raise column.error(
            None, 0, f"the rows are not {names.kind}s, so this is no {key}. {advice}"
        )
    body = column.under_header()
    body = body.with_rows(np.searchsorted(body.row_numbers, rows.numbers))
    body.check_readable()
    cells = body.column(0)
    chosen: dict[int, int] = {}  # In a file of bids, each has many rows.
    for row, owner in enumerate(rows.owners.tolist()):
        if cells[row] and cells[earlier := chosen.setdefault(owner, row)] != cells[row]:
            fault = (
                f'"{excerpt(names.names[owner])}" has another in row {body.row_numbers[earlier]}'
            )
            raise body.error(row, 0, f"{fault}. Give each {names.kind} one {key}.")
    bound = meaning(column.text(0, 0), layout, context.headings)
    key = bound if bound in ("least", "most") and key == layout.numeric[0] else key
    table = Table(body.with_rows(list(chosen.values())), {key: 0}, context)
    blank = [excerpt(name) for at, name in enumerate(names.names) if at not in chosen]
    gaps = f", which is empty for {listing(blank)}" if blank else ""
    what = f"the {key} {layout.numeric[0]}" if key in ("least", "most") else f"the {key}"
    context.notes.append(f'Took {what} from the column "{excerpt(column.text(0, 0))}"{gaps}.')
    return SideTable(table, layout, names, list(chosen))


def has_limits(grid: Grid, layout: Layout, context: Context) -> bool:
    """Whether some cell is a heading of a limit. A day alone only describes its item."""
    found = {meaning(cell, layout, context.headings) for cell in grid.words}
    return bool(found - {None, "day", "start", "time", "optional"})


def _table(
    grid: Grid, layout: Layout, names: NameFinder, context: Context, others: NameFinder | None
) -> Table:
    body = from_header(grid, lambda heading: meaning(heading, layout, context.headings), context)
    if body is None:
        grid = without_titles(grid, [names], context)
        first = grid.row(0)
        if names.find(first[0]) is None and all(map(context.is_word, filter(None, first))):
            body = grid.under_header()
        else:
            return _without_header(grid, layout, names, context)
    if not body.height:
        raise body.error(None, None, f"there is only a header. Add a row for each {names.kind}.")
    keys = {c: meaning(text, layout, context.headings) for c, text in enumerate(body.header or ())}
    keys |= _columns_of_pairs(body, others, context) if others else {}
    unknown = [column for column, key in keys.items() if not key] or [0]
    named = max(unknown, key=lambda c: len(set(map(names.recognise, body.column(c))) - {None}))
    table = table_of(body, keys | {named: _NAME}, layout, context)
    if not any(keys.values()):
        raise _no_heading(grid, layout, names)
    return table


def _columns_of_pairs(body: Grid, others: NameFinder, context: Context) -> dict[int, str]:
    """A lone number may be a count or a label, so it takes `--heading` to make it a name.

    So does a column such as Assigned, which may only tell of the past.
    """
    found = {}
    for column, heading in enumerate(body.header or ()):
        if (key := sense(heading, context.headings)) in (FORBID, REQUIRE):
            listed = spelt_out(cell for cell in body.column(column) if not cell.isdecimal())
            said = context.headings.get(folded(heading))
            is_clear = key == FORBID or folded(heading).startswith(("must", REQUIRE))
            is_named = any(others.find(name) is not None for name in listed)
            if said == key or (not said and is_clear and is_named):
                found[column] = key
    return found


def _without_header(grid: Grid, layout: Layout, names: NameFinder, context: Context) -> Table:
    """A name and the most, as in the file of loads that OpenReview's matcher takes."""
    if grid.width != 2 or context.is_word(grid.text(0, 1)):
        raise _no_heading(grid, layout, names)
    table = table_of(grid, {0: _NAME, 1: "most"}, layout, context)
    table.note("there is no header, so read the second column as most.")
    return table


def _no_heading(grid: Grid, layout: Layout, names: NameFinder) -> InputError:
    return InputError(
        f"{grid.origin}: no heading is known. Give the {names.kind}'s name first, and then "
        f"any of {listing(layout.keys, most=len(layout.keys))}."
    )
