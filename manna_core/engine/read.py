"""Reading instances and allocations from files."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from manna_core.kinds.export import Reader
from manna_core.kinds.format import Format, Sheet, Source
from manna_core.kinds.read_options import ReadOptions, folded
from manna_core.model.allocation import Allocation
from manna_core.model.changes import OldBundles, OldPairs, pairs_by_name
from manna_core.model.errors import InputError, MannaWarning, PluginError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.reading.bundles import Bundles, bundles_in_document, bundles_in_grid
from manna_core.reading.constraints import Tables, all_constraints, names_of, with_sets, without
from manna_core.reading.grid import Grid
from manna_core.reading.interpret import packed, read_content
from manna_core.reading.meanings import said_headings
from manna_core.reading.names import ForgivingFinder, NameFinder
from manna_core.reading.saved_lottery import is_lottery, lottery_alone, lottery_in, rounds_in
from manna_core.reading.sources import find_format, open_beside, open_source, run_format
from manna_core.reading.values import Context
from manna_core.registry import Registry, using
from manna_core.runtime.clock import deadline
from manna_core.runtime.guard import call_plugin

_OPENS_AN_OBJECT = re.compile(rb"""[\s\xef\xbb\xbf\xfe\xff]*(?P<list>\[\s*)?\{\s*["'}]""")
_BY_SIDE = ("By agent", "By item")
_FROM = "from:"

_Path = str | os.PathLike[str]
Old = Allocation | Mapping[str, Iterable[str]] | _Path


def read_instance(
    path: str | os.PathLike[str],
    *,
    labels: str | Mapping[Any, object] | None = None,
    missing: object = None,
    costs: bool = False,
    layout: str | None = None,
    columns: str | Mapping[str, object] | Iterable[str] | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    ignore_columns: str | int | Iterable[str | int] = (),
    only_columns: str | int | Iterable[str | int] = (),
    ignore_rows: str | int | Iterable[str | int] = (),
    keep_all: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    scoring: str | None = None,
    round: int | None = None,
    encoding: str | None = None,
    input_format: str | Format | None = None,
    copies: Any = None,
    load: Any = None,
    entitlements: Any = None,
    agent_table: _Path | None = None,
    item_table: _Path | None = None,
    quotas: _Path | Iterable[_Path] | None = None,
    clashes: _Path | Iterable[_Path] | None = None,
    headings: str | Mapping[str, str] | Iterable[str] | None = None,
    together: str | Iterable[str] = (),
    soft: str | Iterable[str] = (),
    willing: int | None = None,
    ignore_constraints: bool = False,
    without_agents: str | Iterable[str] = (),
    without_items: str | Iterable[str] = (),
    registry: Registry | None = None,
) -> Instance:
    """Read utilities from a file, or from standard input if `path` is `-`.

    Each option is the flag of the same name. A guess is recorded in the instance's `notes`. Where
    a guess would be unsafe, the `InputError` names the option that settles it.
    """
    options = ReadOptions(
        labels=labels,
        missing=missing,
        layout=layout,
        columns=columns,
        header=header,
        row_names=row_names,
        ignore_columns=ignore_columns,
        only_columns=only_columns,
        ignore_rows=ignore_rows,
        keep_all=keep_all,
        decimal=decimal,
        sheet=sheet,
        scoring=scoring,
        round=round,
        ignore_constraints=ignore_constraints,
    )
    is_even = isinstance(load, str) and folded(load) == "even"
    flags = {"copies": copies, "load": None if is_even else load, "entitlements": entitlements}
    aside = {key: value[len(_FROM) :].strip() for key, value in flags.items() if _is_column(value)}
    said = said_headings(headings)
    with using(registry) as registry:
        found = None if input_format is None else registry.format(input_format)
        source = open_source(path, encoding)
        with placed_in(source):
            context = Context(options, source.notes, True, costs, said)
            content = read_content(found or find_format(source, registry), source, context, aside)
        utilities, own = content.utilities, content.tables

        def table(path: _Path, kind: str) -> Grid:
            agents, items = names_of(utilities)
            return table_in(open_beside(path, [*agents, *items], encoding), kind, source, registry)

        for kind, given_path in (("agents", agent_table), ("items", item_table)):
            if given_path is not None and getattr(own, kind):
                source.notes.append(f"--{kind[:-1]}-table takes the place of the file's own.")
        tables = Tables(
            own.agents if agent_table is None else table(agent_table, "agents"),
            own.items if item_table is None else table(item_table, "items"),
            [*own.quotas, *(table(path, "quotas") for path in _paths(quotas))],
            [*own.clashes, *(table(path, "clashes") for path in _paths(clashes))],
            own.columns,
        )
    context = Context(ReadOptions(decimal=decimal), source.notes, True, False, said)
    given = {key: value for key, value in flags.items() if value is not None and key not in aside}
    identifiers = content.identifiers
    keywords = all_constraints(utilities, content.constraints, given, identifiers, tables, context)
    with placed_in(source):
        if without_agents or without_items:
            gone = (without_agents, without_items)
            utilities, keywords = without(utilities, keywords, gone, source.notes)
        instance = Instance(
            -utilities.matrix if costs else utilities.matrix,
            agents=utilities.agents,
            items=utilities.items,
            denominator=utilities.denominator,
            notes=source.notes,
            identifiers=identifiers,
            **keywords,
        )
    instance = with_sets(instance, [together] if isinstance(together, str) else together)
    if not (soft or is_even or willing is not None):
        return instance
    # Each step takes what the earlier ones settled for a hard limit.
    with deadline(None):
        from manna_core.engine.relax.even import with_even_loads
        from manna_core.engine.relax.relax import relax, with_willing

        instance = relax(instance, soft) if soft else instance
        instance = with_even_loads(instance) if is_even else instance
        return instance if willing is None else with_willing(instance, willing)


def _is_column(value: object) -> bool:
    return isinstance(value, str) and value.lower().startswith(_FROM)


def _paths(given: Any) -> Iterable[_Path]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return given if several else [] if given is None else [given]


def read_allocation(
    path: str | os.PathLike[str], instance: Instance, *, registry: Registry | None = None
) -> Allocation | Lottery:
    """Read what a command that divides wrote, an export, or a table of bundles."""
    source = open_beside(path, instance.agents + instance.items, None)
    with using(registry) as registry, placed_in(source):
        if document := _saved_lottery(source):
            return lottery_in(document, instance)
        has_rounds = b'"rounds"' in source.data and _OPENS_AN_OBJECT.match(source.data)
        if has_rounds and (together := rounds_in(source.json(), instance)):
            return together
        return Allocation.from_names(instance, _bundles(source, instance, registry, NameFinder))


def read_lottery(source: Source) -> Lottery:
    """One that needs no other file."""
    with placed_in(source):
        return lottery_alone(source)


def _saved_lottery(source: Source) -> Any:
    plain = source.data.replace(b"\0", b"")
    if b'"outcomes"' in plain and _OPENS_AN_OBJECT.match(plain):
        return document if is_lottery(document := source.json()) else None
    return None


def old_bundles(path: _Path, instance: Instance, registry: Registry) -> Bundles:
    """Those of an earlier allocation, which may break the quotas, and name what is gone."""
    source = open_beside(path, instance.agents + instance.items, None)
    with placed_in(source):
        if _saved_lottery(source):
            raise InputError("this is a lottery. Keep what manna draw made of it.")
        bundles = OldBundles(_bundles(source, instance, registry, ForgivingFinder))
        bundles.file = source
        if not any(bundles.values()):
            raise InputError("it gives nobody anything. Check that it is the allocation to keep.")
    return bundles


def old_pairs(old: Old, instance: Instance, registry: Registry) -> OldPairs:
    if isinstance(old, str | os.PathLike):
        old = old_bundles(old, instance, registry)
    return pairs_by_name(old)


def _bundles(
    source: Source, instance: Instance, registry: Registry, finder: type[NameFinder]
) -> Bundles:
    with _without_advice_on_flags("allocation"):
        contents: list[Any] = [_exported(source, registry)]
        if contents[0] is None:
            contents = contents_of(source, registry)
    first, *others = (_bundles_in(content, instance, finder) for content in contents)
    for other in others:
        if differing := sorted(set(pairs_by_name(first)) ^ set(pairs_by_name(other))):
            raise InputError(
                f'only one of the sheets "{_BY_SIDE[0]}" and "{_BY_SIDE[1]}" gives '
                f'"{differing[0].item}" to "{differing[0].agent}". Make them agree, or delete the '
                "one that you did not edit."
            )
    return first


def contents_of(source: Source, registry: Registry, *, several: bool = False) -> list[Any]:
    """A JSON document, or each `Grid` that says who holds what.

    A list of objects is a table of records, unless the file may hold `several` allocations.
    """
    with _without_advice_on_flags("allocation"):
        opening = _OPENS_AN_OBJECT.match(source.data.replace(b"\0", b""))
        is_document = opening and (several or not opening["list"])
        return [source.json()] if is_document else _sheets_of_pairs(source, registry)


def _sheets_of_pairs(source: Source, registry: Registry) -> list[Grid]:
    """Manna's own workbook has the allocation twice, and either may have been edited."""
    try:
        return [_grid(source, registry, "allocation")]
    except InputError:
        grids = []
        for sheet in _BY_SIDE:
            with suppress(InputError):
                grids.append(_grid(source, registry, "allocation", sheet))
        if not grids:
            raise
        return grids


def _bundles_in(content: Any, instance: Instance, finder: type[NameFinder]) -> Bundles:
    guarded = isinstance(content, Grid)
    agents = finder(instance.agents, "agent", guarded=guarded, identifiers=instance.identifiers)
    items = finder(instance.items, "item", guarded=guarded)
    if not isinstance(content, Grid):
        return bundles_in_document(content, agents, items)
    shared = "quotas" in instance.features or finder is ForgivingFinder
    return bundles_in_grid(content, agents, items, shared=shared)


def _exported(source: Source, registry: Registry) -> Bundles | None:
    """What the first export that knows the file reads in it."""

    def read(reader: Reader) -> Bundles | None:
        found = reader(source)
        return None if found is None else {str(a): list(map(str, found[a])) for a in found}

    for export in reversed(registry.exports):
        try:
            found: Bundles | None = export.read and call_plugin(
                export.label, read, export.read, allow=(InputError,)
            )
        except PluginError as error:  # It must not keep other files from being read.
            warnings.warn(str(error), MannaWarning, stacklevel=2)
            continue
        if found is not None:
            return found
    return None


def table_in(beside: Source, kind: str, main: Source, registry: Registry) -> Grid:
    with placed_in(beside), _without_advice_on_flags("table"):
        try:
            grid = _grid(beside, registry, f"table of {kind}", sheet=kind)
        except InputError:  # A workbook need not have a sheet of that name.
            grid = _grid(beside, registry, f"table of {kind}")
    # Of a format's notes, only that on the encoding is true of a table that holds no utilities.
    main.notes.extend(f"{beside.name}: {note}" for note in beside.notes if "UTF-8" in note)
    return grid


def _grid(source: Source, registry: Registry, what: str, sheet: str | None = None) -> Grid:
    found, options = find_format(source, registry), ReadOptions(sheet=sheet)
    result = run_format(found, source, options)
    if not isinstance(result, Sheet) or result.agents is not None:
        raise InputError(f"this is no {what}. Give a table, as CSV or in a workbook.")
    return packed(found, result, source, options)


@contextmanager
def _without_advice_on_flags(what: str) -> Iterator[None]:
    """The reading options are for the utilities, so advice to pass one would not help."""
    try:
        yield
    except InputError as error:
        fault, *advised = re.split(r"(?<=\.) [^.]*?(?= --[a-z])", str(error), maxsplit=1)
        advice = f" Save the {what} by itself, as CSV in UTF-8." if advised else ""
        raise InputError(fault + advice) from None


@contextmanager
def placed_in(source: Source) -> Iterator[None]:
    """Put the file's name before an error that has none."""
    try:
        yield
    except InputError as error:
        placed = str(error).startswith((f"{source.name}:", f"{source.name},", f"{source.name} "))
        raise (error if placed else InputError(f"{source.name}: {error}")) from None
