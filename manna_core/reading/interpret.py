"""From what a format returns to utilities, and to the constraints that come with them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

from attrs import asdict, evolve

from manna_core.kinds.format import Format, Sheet, Source
from manna_core.kinds.read_options import ReadOptions, with_defaults
from manna_core.model.errors import InputError, MannaWarning
from manna_core.model.wording import counted
from manna_core.reading.bid_columns import holds_bids
from manna_core.reading.bids import read_bids
from manna_core.reading.constraints import Tables, names_of, of_those_kept, tables_among
from manna_core.reading.grid import Grid, grid_of
from manna_core.reading.matrix import read_matrix
from manna_core.reading.rounding import rounded
from manna_core.reading.selecting import chosen_columns, without_rows
from manna_core.reading.sources import run_format
from manna_core.reading.trimming import trimmed
from manna_core.reading.values import Context, Utilities, read_values
from manna_core.runtime.guard import call_plugin

_FOR_EVERY_FILE = {"round", "ignore_constraints"}
_FOR_EVERY_SHEET = {"labels", "missing", "layout", "ignore_columns", "only_columns", "ignore_rows"}
_FOR_TABLES = {"columns", "header", "row_names", "keep_all", "decimal"}
_PLURAL_IN_PYTHON = {"ignore_columns", "ignore_rows"}


class Content(NamedTuple):
    utilities: Utilities
    constraints: Mapping[str, Any]
    tables: Tables = Tables(None, None, ())
    identifiers: Mapping[str, str] = MappingProxyType({})


def read_content(
    found: Format, source: Source, context: Context, aside: Mapping[str, str]
) -> Content:
    """`aside` names the columns that hold limits, by the keyword that each gives."""
    options = context.options
    result = run_format(found, source, options)
    if aside and (not isinstance(result, Sheet) or result.agents is not None):
        key = next(iter(aside))
        raise InputError(f"--{key} from:COLUMN is for a table. Give the {key} as a number.")
    obeyed = _FOR_EVERY_FILE | set(found.options)
    if isinstance(result, Sheet):
        obeyed |= _FOR_EVERY_SHEET | (_FOR_TABLES if result.agents is None else set())
        content = _of_sheet(found, result, source, context, aside)
    else:
        source.notes.extend(result.notes)
        utilities = Utilities(
            result.stored.matrix, result.denominator, None, result.agents, result.items
        )
        content = Content(utilities, {} if options.ignore_constraints else result.keywords)
    unset = asdict(ReadOptions(), recurse=False)
    for name, value in asdict(options, recurse=False).items():
        if name not in obeyed and value != unset[name]:
            flag = (name[:-1] if name in _PLURAL_IN_PYTHON else name).replace("_", "-")
            message = f"--{flag} does not apply to {source.name}, and is ignored."
            warnings.warn(message, MannaWarning, stacklevel=3)
    if options.round is None:
        return content
    return content._replace(utilities=rounded(content.utilities, options.round, source.notes))


def packed(found: Format, sheet: Sheet, source: Source, options: ReadOptions) -> Grid:
    """Read the sheet's rows. This runs the format's own code if they are a generator."""
    relabels_numbers = any(word.lstrip("-")[:1].isdigit() for word in options.labels)
    pack = partial(grid_of, numbers_as_text=relabels_numbers)
    grid: Grid = call_plugin(found.label, pack, sheet, source, allow=(InputError,))
    return grid


def _of_sheet(
    found: Format, sheet: Sheet, source: Source, context: Context, aside: Mapping[str, str]
) -> Content:
    options = call_plugin(found.label, with_defaults, context.options, sheet.defaults)
    context = evolve(context, options=options, decimal_point=sheet.decimal_point)
    grid, columns = packed(found, sheet, source, options), dict[str, Grid]()
    if sheet.agents is not None and sheet.items is not None:
        named = evolve(grid, agents=tuple(sheet.agents), header=tuple(sheet.items))
        utilities = _read_named(named, context)
    else:
        grid, columns = trimmed(grid, context, aside)
        utilities = _read_table(grid, source, context)
    if options.ignore_constraints:
        return Content(utilities, {}, Tables(None, None, (), (), columns), sheet.identifiers)
    grids = {kind: packed(found, s, source, ReadOptions()) for kind, s in sheet.tables.items()}
    tables = tables_among(grids, context)._replace(columns=columns)
    return Content(
        utilities, _own_constraints(sheet, utilities, options), tables, sheet.identifiers
    )


def _own_constraints(sheet: Sheet, utilities: Utilities, options: ReadOptions) -> dict[str, Any]:
    if not sheet.constraints:
        return {}
    if options.layout == "transposed":
        raise InputError(
            "the file's constraints say which are the agents. Leave out --layout transposed, or "
            "pass --ignore-constraints."
        )
    kept = names_of(utilities)
    named = kept if sheet.agents is None or sheet.items is None else (sheet.agents, sheet.items)
    return of_those_kept(sheet.constraints, named, kept)


def _read_table(grid: Grid, source: Source, context: Context) -> Utilities:
    options = context.options
    if options.layout != "long" and not options.columns:
        if options.layout or not holds_bids(grid, context):
            return read_matrix(grid, context)
        source.notes.append("Read each row as one bid (see --layout).")
    return read_bids(grid, context)


def _read_named(grid: Grid, context: Context) -> Utilities:
    options, items = context.options, grid.header or ()
    if not grid.height or grid.height != len(grid.agents or ()):
        counts = f"{counted(grid.height, 'row')} for {counted(len(grid.agents or ()), 'name')}"
        cause = f"there are {counts}" if grid.height else "there are no agents"
        raise grid.error(None, None, f"{cause}. Give one row of utilities for each agent.")
    for row, length in enumerate(grid.lengths.tolist()):
        if length != len(items):
            counts = f"{counted(length, 'value')} for {counted(len(items), 'item')}"
            raise grid.error(row, None, f"row {row + 1} has {counts}. Give one for each item.")
    if options.layout == "long":
        raise grid.error(None, None, "this is a matrix, not a row a bid. Leave out --layout long.")
    grid = without_rows(grid, options.ignore_rows)
    if options.ignore_columns or options.only_columns:
        grid = chosen_columns(grid, items, context)
    utilities = read_values(grid, context)._replace(agents=grid.agents, items=grid.header)
    return utilities.transposed() if options.layout == "transposed" else utilities
