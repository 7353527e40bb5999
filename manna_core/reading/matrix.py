"""A table with a row for each agent and a column for each item, or the other way round."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from manna_core.model.wording import excerpt, listing
from manna_core.reading.grid import Grid
from manna_core.reading.headings import role, survey_items
from manna_core.reading.margins import has_header, has_row_names
from manna_core.reading.strays import note_unlike, with_names_first, without_remarks
from manna_core.reading.totals import check_headings, check_sums
from manna_core.reading.values import Context, Rows, Utilities, read_values

_REPEATS_OF_BIDS = 1 / 3  # of the rows; fewer people than that send a form twice


def read_matrix(grid: Grid, context: Context) -> Utilities:
    options = context.options
    body = grid.under_header() if has_header(grid, context) else grid
    if not body.height:
        raise grid.error(
            None,
            None,
            f"there are no agents, only the header in row {grid.row_numbers[0]}. Add their rows.",
        )
    if body.header:
        grid.with_rows([0]).check_readable()
    body = with_names_first(body, context)
    named = has_row_names(body, context)
    corner = body.header[0] if named and body.header else ""
    values = body.from_column(1) if named else body
    if not values.width and not role(corner) and not options.row_names:
        raise grid.error(
            None,
            None,
            "there is one column and no utility. Separate cells by commas, semicolons or tabs.",
        )
    rows = _row_names(body, context) if named else None
    values = without_remarks(values, context)
    columns = _column_names(values, grid, context) if body.header else None
    if not options.keep_all:
        check_headings(values, rows, context)
    owned = Rows(body.row_numbers, np.arange(body.height)), None
    utilities = read_values(values, context)._replace(agents=rows, items=columns, rows=owned)
    if not options.keep_all:
        check_sums(values, rows, utilities.matrix, context)
        note_unlike(values, utilities.matrix, context)
    _note_margins(body, named, context)
    if options.layout is None and role(corner) == "item":
        context.notes.append(
            f'Read the columns as agents, since "{corner}" heads the rows (see --layout).'
        )
    elif options.layout != "transposed":
        if options.layout is None and corner and not role(corner):
            context.notes.append(
                f'Read the rows under "{excerpt(corner)}" as agents (see --layout).'
            )
        return utilities
    return utilities.transposed()


def _note_margins(body: Grid, named: bool, context: Context) -> None:
    no_header = not body.header and context.options.header is None
    no_names = not named and context.options.row_names is None
    if no_header and no_names:
        context.notes.append("Found no names, so read every cell as a utility.")
    elif no_header:
        context.notes.append("Found no header, so read the first row as utilities (see --header).")
    elif no_names:
        context.notes.append("Read the first column as utilities, not names (see --row-names).")


def _row_names(body: Grid, context: Context) -> list[str]:
    body.with_columns([0]).check_readable()
    names = body.column(0)
    clashes = _clashes(names)
    if not clashes:
        return names
    if not any(names):
        advice = f"Fill them in, or {body.how_to_drop(columns=[0])} to have the rows numbered."
        raise body.error(None, 0, f"every name is empty. {advice}")
    row, earlier = next(iter(clashes.items()))
    fault = "the name is empty"
    if names[row]:
        fault = f'the name "{excerpt(names[row])}" is also in row {body.row_numbers[earlier]}'
    fault += _likewise(names, clashes)
    if _may_be_bids(body, names, context):
        advice = "Rename them. If each row is one bid, say what the columns hold"
        raise body.error(row, 0, f"{fault}. {advice}, as in --columns agent,item,utility.")
    # Of a form that was sent twice, the later answer counts.
    dropped = [earlier if names[row] else row for row, earlier in clashes.items()]
    message = f"{fault}. Give each row its own name, or {body.how_to_drop(dropped)}."
    if body.width == 3:
        message += " If each row is one bid, pass --layout long."
    raise body.error(row, 0, message)


def _may_be_bids(body: Grid, names: Sequence[str], context: Context) -> bool:
    """Whether a name may repeat by design, so that leaving out its rows would lose bids."""
    repeats = [count - 1 for name, count in Counter(names).items() if name and count > 1]
    if sum(repeats) > 1 and sum(repeats) >= _REPEATS_OF_BIDS * len(names):
        return True
    roles = {role(heading) for heading in (body.header or ())[1:]}
    worded = body.width > 2 and all(map(context.is_word, body.column(1)))
    return {"item", "value"} <= roles or (worded and body.width < 5)


def _column_names(values: Grid, grid: Grid, context: Context) -> list[str]:
    header = values.header or ()
    asked = survey_items(header)
    names = [item or heading for item, heading in zip(asked, header, strict=True)]
    if example := next(filter(None, asked), None):
        context.notes.append(
            f'Took names such as "{excerpt(example)}" from brackets in the header.'
        )
    if clashes := _clashes(names):
        column, earlier = next(iter(clashes.items()))
        fault, advice = "the column has no name", "add the corner cell if the header lacks it, "
        if names[column]:
            where = values.column_numbers[earlier]
            fault, advice = f'the name "{excerpt(names[column])}" is also in column {where}', ""
        raise grid.error(
            0,
            grid.column_numbers.tolist().index(values.column_numbers[column]),
            f"{fault}{_likewise(names, clashes)}. Give each column its own name, {advice}or "
            f"{values.how_to_drop(columns=[*clashes])}.",
        )
    return names


def _clashes(names: Sequence[str]) -> dict[int, int]:
    """The position of each name that is empty or repeated, and where it last stood before."""
    seen: dict[str, int] = {}
    clashes = {}
    for position, name in enumerate(names):
        if name in seen or not name:
            clashes[position] = seen.get(name, position)
        seen[name] = position
    return clashes


def _likewise(names: Sequence[str], clashes: dict[int, int]) -> str:
    _, *others = dict.fromkeys(names[position] for position in clashes)
    repeated = listing([f'"{excerpt(name)}"' for name in others if name])
    empty = ", and not every name is filled in" * ("" in others)
    return (repeated and f", and there is a repeat of {repeated}") + empty
