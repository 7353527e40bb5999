"""The quotas and entitlements of what was read: the file's, then the flags', then the tables'."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from manna_core.kinds.read_options import FORBID, REQUIRE, folded
from manna_core.model.errors import InputError, MannaWarning
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.names import Names
from manna_core.model.quota import EACH, Quota
from manna_core.model.rearranging import rearranged
from manna_core.model.storage import filled_like, mask_of
from manna_core.model.wording import excerpt, listing
from manna_core.reading.clashes import clashes_in_table, read_clashes
from manna_core.reading.grid import Grid
from manna_core.reading.meanings import AGENTS, ITEMS
from manna_core.reading.names import NameFinder
from manna_core.reading.quota_table import Side, read_quota_table
from manna_core.reading.side_tables import SideTable, has_limits, own_column, side_table
from manna_core.reading.values import MARKS, Context, Utilities


class Tables(NamedTuple):
    agents: Grid | None
    items: Grid | None
    quotas: Sequence[Grid]
    clashes: Sequence[Grid] = ()
    columns: Mapping[str, Grid] = MappingProxyType({})
    """Those of the utilities' own table, by the keyword that each gives."""


def tables_among(sheets: Mapping[str, Grid], context: Context) -> Tables:
    """A file's own tables. A sheet called Items may also merely describe them."""
    layouts = {"agents": AGENTS, "items": ITEMS}
    kept = {
        kind: grid
        for kind, grid in sheets.items()
        if kind in ("quotas", "clashes")
        or (kind in layouts and has_limits(grid, layouts[kind], context))
    }
    for kind, grid in sheets.items():
        done = f"read as the table of {kind}" if kind in kept else "left out, as it has no limits"
        context.notes.append(f"{grid.origin}: {done}.")
    quotas, clashes = ([kept[kind]] if kind in kept else [] for kind in ("quotas", "clashes"))
    return Tables(kept.get("agents"), kept.get("items"), quotas, clashes)


def names_of(utilities: Utilities) -> tuple[Sequence[str], Sequence[str]]:
    """The agents and the items, numbered if the file does not name them."""
    agents, items = (
        [str(number) for number in range(1, count + 1)] if names is None else names
        for names, count in zip(
            (utilities.agents, utilities.items), utilities.matrix.shape, strict=True
        )
    )
    return agents, items


def of_those_kept(
    given: Mapping[str, Any], named: Sequence[Sequence[str]], kept: Sequence[Sequence[str]]
) -> dict[str, Any]:
    """A file's constraints, less the agents and items that the user left out."""
    whole = _with_no_utilities(given, *named)
    agents, items = (
        [position for position, name in enumerate(names) if name in wanted]
        for names, wanted in zip(named, map(set, kept), strict=True)
    )
    if (len(agents), len(items)) == whole.shape:
        return whole.keywords
    part = rearranged(whole, agents=agents, items=items)
    for quota in whole.quotas:
        sides = zip((quota.agents, quota.items), (part.agents, part.items), strict=True)
        is_gone = any(type(s) is tuple and set(s).isdisjoint(left) for s, left in sides)
        if quota.bounds.least and is_gone:
            raise InputError(
                f"nothing that is left can meet {quota!r}. Leave out less, or remove it."
            )
    return part.keywords


def without(
    utilities: Utilities,
    keywords: Mapping[str, Any],
    gone: Sequence[str | Iterable[str]],
    notes: list[str],
) -> tuple[Utilities, dict[str, Any]]:
    """All that was read, less these agents and these items."""
    named, kept = names_of(utilities), []
    for kind, names, given in zip(("agent", "item"), named, gone, strict=True):
        finder = NameFinder(names, kind, guarded=False)
        texts = map(str, [given] if isinstance(given, str | int) else given)
        try:
            out = {finder.get(name) for text in texts for name in finder.listed(text) or [text]}
        except InputError as error:
            raise InputError(f"--without-{kind}: {error}") from None
        if out and len(out) == len(names):
            raise InputError(f"--without-{kind} leaves no {kind}. Name fewer.")
        if out:
            notes.append(f"Left out {listing([*map(Names(kind, names).label, sorted(out))])}.")
        kept.append([position for position in range(len(names)) if position not in out])
    agents, items = ([names[k] for k in side] for names, side in zip(named, kept, strict=True))
    part = Utilities(utilities.matrix[np.ix_(*kept)], utilities.denominator, None, agents, items)
    return part, of_those_kept(keywords, named, (agents, items))


def with_sets(instance: Instance, sets: Iterable[str]) -> Instance:
    """Quotas by which each agent has all the items of a set, or none."""
    quotas, finder = [], NameFinder(instance.items, "item", guarded=False)
    for text in sets:
        try:
            items = sorted(set(map(finder.get, finder.listed(text))))
        except InputError as error:
            raise InputError(f"--together: {error}") from None
        if len(items) < 2:
            raise InputError('--together takes two items or more, with ; between: "lecture;lab".')
        name = " with ".join(instance.items[item] for item in items)
        quotas.append(Quota(EACH, items, least=len(items), optional=True, name=name))
    return instance.replace(quotas=[*instance.quotas, *quotas]) if quotas else instance


def _with_no_utilities(
    keywords: Mapping[str, Any], agents: Sequence[str], items: Sequence[str]
) -> Instance:
    """An instance to check the constraints, and to give each in full."""
    zeros = filled_like(mask_of((len(agents), len(items)), ()), 0)
    return Instance(zeros, agents=agents, items=items, **keywords)


def all_constraints(
    utilities: Utilities,
    own: Mapping[str, Any],
    flags: Mapping[str, Any],
    identifiers: Mapping[str, str],
    tables: Tables,
    context: Context,
) -> dict[str, Any]:
    """The keywords of `Instance`."""
    for key in (key for key in (*flags, *tables.columns) if key in own):
        context.notes.append(f"--{key} takes the place of the file's own.")
    keywords = {**own, **flags}
    if utilities.marks is not None:
        _add_pairs(keywords, *(utilities.marks == MARKS[word] for word in (FORBID, REQUIRE)))
    if any(tables):
        _add_tables(keywords, utilities, identifiers, tables, context)
    grids = [tables.agents, tables.items, *tables.quotas, *tables.clashes, *tables.columns.values()]
    for heading in context.headings:
        if not any(heading in map(folded, grid.words) for grid in grids if grid):
            message = f'--heading: no table of limits has "{excerpt(heading)}", so it is ignored.'
            warnings.warn(message, MannaWarning, stacklevel=3)
    return keywords


def _add_tables(
    keywords: dict[str, Any],
    utilities: Utilities,
    identifiers: Mapping[str, str],
    tables: Tables,
    context: Context,
) -> None:
    agents, items = names_of(utilities)
    usual = _with_no_utilities(keywords, agents, items)
    agent_side = Side(NameFinder(agents, "agent", guarded=True, identifiers=identifiers), {})
    item_side = Side(NameFinder(items, "item", guarded=True), {})
    quotas = list(usual.quotas)
    pairs: list[tuple[Array | None, Array | None]] = []

    for key, column in tables.columns.items():
        side = int(key == "copies")
        names = (agent_side, item_side)[side].names
        held = "entitlement" if key == "entitlements" else key
        table = own_column(column, held, utilities.rows[side], names, context)
        usual = _fill_in(keywords, table, usual)
    if tables.agents:
        table = side_table(tables.agents, AGENTS, agent_side.names, context, item_side.names)
        usual = _fill_in(keywords, table, usual)
        agent_side = agent_side._replace(groups=table.groups())
        pairs += table.pairs(agent_side.names, item_side.names)
    if tables.items:
        table = side_table(tables.items, ITEMS, item_side.names, context, agent_side.names)
        usual = _fill_in(keywords, table, usual)
        item_side = item_side._replace(groups=table.groups())
        pairs += table.pairs(agent_side.names, item_side.names)
        quotas += clashes_in_table(table)
    for grid in tables.clashes:
        quotas += read_clashes(grid, item_side.names, context)
    for grid in tables.quotas:
        found = read_quota_table(grid, agent_side, item_side, context)
        quotas += found.quotas
        pairs.append((found.forbidden, found.required))
    for forbidden, required in pairs:
        _add_pairs(keywords, forbidden, required)
    keywords["quotas"] = quotas


def _fill_in(keywords: dict[str, Any], table: SideTable, usual: Instance) -> Instance:
    """Put the table's cells in the place of what was said before, and return all that is said."""
    if table.layout is ITEMS:
        keywords["copies"] = table.ranges(usual.copies, open_below="copies" not in keywords)
        keywords["sizes"] = table.amounts(usual.sizes)
    else:
        keywords["load"] = table.ranges(usual.load, open_below=False)
        keywords["entitlements"] = table.amounts(usual.entitlements)
    return _with_no_utilities(keywords, usual.agents, usual.items)


def _add_pairs(keywords: dict[str, Any], forbidden: Array | None, required: Array | None) -> None:
    for key, pairs in (("forbidden", forbidden), ("required", required)):
        if pairs is not None and pairs.any():
            keywords[key] = pairs | keywords.get(key, False)
