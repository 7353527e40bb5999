"""Tables shaped to fit a page. A screen can scroll sideways, but paper cannot."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import frozen

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.roots import format_value
from manna_core.reports.blocks import Table, cell_text
from manna_core.reports.columns import column_groups

# Widths are counted in characters.
LONGEST_UNBROKEN = 24
_LINE = 100
_GAP = 2
_MOST_CELLS = 20_000
_MOST_COLUMNS = 200
_MOST_ITEMS_ACROSS = 10


class Owned(str):
    """An item's utility to the agent who receives it."""


@frozen
class Matrix:
    table: Table
    cut_short: bool


def matrix_of(instance: Instance, allocation: Allocation | None) -> Matrix:
    """The utilities as text. Many items for fewer agents go down the page, where there is room."""

    def entry(agent: int, item: int) -> str:
        if instance.stored.forbidden.item(agent, item):
            return "×"
        text = format_value(instance.utility(agent, item))
        return Owned(text) if allocation and allocation.stored_holds.item(agent, item) else text

    turned = instance.n_items > max(_MOST_ITEMS_ACROSS, instance.n_agents)
    down, across = (instance.items, instance.agents)[:: 1 if turned else -1]
    columns = range(min(len(across), _MOST_COLUMNS))
    rows = [
        [name, *(entry(column, row) if turned else entry(row, column) for column in columns)]
        for row, name in enumerate(down[: _MOST_CELLS // max(1, len(columns))])
    ]
    header = ["item \\ agent" if turned else "agent \\ item", *across[: len(columns)]]
    return Matrix(Table(header, rows), len(rows) * len(columns) < instance.stored.matrix.size)


def page_wide(table: Table) -> Iterator[Table]:
    """The table, or as many parts of it as it takes."""
    widths = []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        # A header breaks between words.
        widest = max(map(len, [*cell_text(title).split(), *map(cell_text, cells)]), default=0)
        widths.append(min(widest, LONGEST_UNBROKEN) + _GAP)
    for group in column_groups(widths, _LINE):
        rows = [[row[column] for column in group] for row in table.rows]
        yield Table([table.header[column] for column in group], rows)
