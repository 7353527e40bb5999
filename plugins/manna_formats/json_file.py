"""JSON: Manna's own layout, the usual bare ones, and fairpyx's."""

import re
import warnings
from typing import Any

from attrs import evolve

from manna_core import InputError, MannaWarning, ReadOptions, Sheet, Source, file_format
from manna_formats import fairpyx

_MATRIX_KEYS = ("utilities", "valuations")
_OWN_CONSTRAINTS = ("entitlements", "copies", "load", "sizes", "forbidden", "required", "quotas")
_SCHEMAS = (1, 2, 3)
_SHAPE = 'Give {"agents": [...], "items": [...], "utilities": [[...], ...]}.'


def _opens_like_json(source: Source) -> float:
    return 0.8 if re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{])', source.text) else 0


@file_format(
    "json",
    extensions=[".json"],
    detect=_opens_like_json,
    options=["ignore_constraints"],
    aliases=["fairpyx"],
)
def read_json(source: Source, options: ReadOptions) -> Sheet:
    """Utilities as JSON: Manna's layout, a nested mapping, a bare matrix, or fairpyx's layout."""
    document = source.json()
    if isinstance(document, dict) and type(document.get("schema")) is int:
        document = _own_instance(document)
    key = _matrix_key(document)
    if key is None:
        return _sheet(source, document, None, None)
    _warn_of_the_rest(source, document, key)
    absent = 0 if key == "valuations" and options.missing is None else None
    document = fairpyx.with_items_listed(document) if key == "valuations" else document
    names = _names(document, "agents"), _names(document, "items")
    sheet = _sheet(source, document[key], *names, absent)
    own = {name: document[name] for name in _OWN_CONSTRAINTS if document.get(name) is not None}
    foreign = [name for name in fairpyx.KEYS if document.get(name) not in (None, {}, [])]
    if options.ignore_constraints:
        if own or foreign:
            source.notes.append(f"Ignored {', '.join([*own, *foreign])}.")
        return sheet
    if foreign:
        own = _with_those_of_fairpyx(own, document, key, sheet, source.notes)
        if "forbidden" in own and "forbidden" not in document:
            sheet = evolve(sheet, rows=_with_conflicts_filled(sheet, own["forbidden"]))
        if "copies" in own and "copies" not in document:
            source.notes.append("Read the capacities as upper limits (see --ignore-constraints).")
    return evolve(sheet, constraints=own)


def _with_those_of_fairpyx(
    own: dict[str, Any], document: dict[str, Any], key: str, sheet: Sheet, notes: list[str]
) -> dict[str, Any]:
    if sheet.agents is None or sheet.items is None:
        raise InputError(f'with capacities or conflicts, "{key}" must name each agent. {_SHAPE}')
    rows = document[key]
    first = next(iter(rows.values() if isinstance(rows, dict) else rows), None)
    named = (
        isinstance(rows, dict) or document.get("agents") is not None,
        isinstance(first, dict) or document.get("items") is not None,
    )
    foreign = fairpyx.constraints_of(document, sheet.agents, sheet.items, named, notes)
    if twice := sorted(own.keys() & foreign.keys()):
        raise InputError(f'"{twice[0]}" is also given by the keys of fairpyx. Keep to one layout.')
    return own | foreign


def _with_conflicts_filled(sheet: Sheet, pairs: list[tuple[str, str]]) -> list[list[object]]:
    """A forbidden pair needs no value."""
    barred, rows = set(pairs), list(map(list, sheet.rows))
    for agent, row in zip(sheet.agents or (), rows, strict=False):
        for column, (item, cell) in enumerate(zip(sheet.items or (), row, strict=False)):
            if cell is None and (agent, item) in barred:
                row[column] = 0
    return rows


def _own_instance(document: dict[str, Any]) -> Any:
    if document["schema"] not in _SCHEMAS:
        raise InputError('only "schema": 1, 2 and 3 are known. Upgrade Manna to read this file.')
    results = document.get("results")
    holders = [document, *(results if isinstance(results, list) else ())]
    found = [h["instance"] for h in holders if isinstance(h, dict) and h.get("instance")]
    if len(found) == 1:
        return found[0]
    if "utilities" not in document or "allocation" in document:
        raise InputError(f"this is a result, and does not hold just one instance. {_SHAPE}")
    if "outcomes" in document:  # a lottery, which also holds what was found of it
        own = ("agents", "items", "utilities", *_OWN_CONSTRAINTS)
        return {key: document[key] for key in own if key in document}
    return document


def _matrix_key(document: Any) -> str | None:
    """The key of the utilities. An agent of that name has numbers under it, not rows."""
    for key in _MATRIX_KEYS if isinstance(document, dict) else ():
        if isinstance(rows := document.get(key), dict | list):
            inner = rows.values() if isinstance(rows, dict) else rows
            if isinstance(document.get("agents"), list) or any(
                isinstance(row, dict | list) for row in inner
            ):
                return key
            if not rows and len(document) == 1:
                return key
    return None


def _warn_of_the_rest(source: Source, document: dict[str, Any], key: str) -> None:
    known = {key, "agents", "items", "schema", *_OWN_CONSTRAINTS, *fairpyx.KEYS}
    if others := [f'"{name[:40]}"' for name in document if name not in known]:
        message = f"ignored {', '.join(others[:8])}{' and more' if others[8:] else ''}"
        warnings.warn(f"{source.name}: {message}.", MannaWarning, stacklevel=2)


def _names(document: dict[str, Any], key: str) -> list[str] | None:
    names = document.get(key)
    if names is None:
        return None
    if not isinstance(names, list) or any(type(name) not in (str, int) for name in names):
        raise InputError(f'"{key}" must be a list of names. {_SHAPE}')
    return list(map(str, names))


def _sheet(
    source: Source,
    data: Any,
    agents: list[str] | None,
    items: list[str] | None,
    absent: int | None = None,
) -> Sheet:
    if not isinstance(data, dict | list):
        raise InputError(f"there are no utilities. {_SHAPE}")
    if isinstance(data, dict):
        agents = _in_order(list(data), agents, "agents")
        data = [data.get(agent, {}) for agent in agents]
    kind = type(data[0]) if data else list
    for position, row in enumerate(data):
        if type(row) is not kind or kind not in (dict, list):
            which = (
                f'"{agents[position][:40]}"'
                if position < len(agents or ()) and agents
                else f"row {position + 1}"
            )
            raise InputError(f"{which} is not a row of utilities like the others. {_SHAPE}")
    if kind is dict:
        keys = _in_order(list(dict.fromkeys(key for row in data for key in row)), items, "items")
        source.check_size(len(data), len(keys))
        gaps = len(data) * len(keys) - sum(map(len, data))
        if gaps and absent is not None:
            source.notes.append(f"An absent value is 0, as in fairpyx: {gaps:,} (see --missing).")
        data, items = [[row.get(key, absent) for key in keys] for row in data], keys
        if agents is None and any(key[:1].isalpha() for key in keys):
            # Records are a table: one of their keys may hold names, or each may be a bid.
            return Sheet([keys, *data], decimal_point=True)
    agents = _numbered(len(data)) if agents is None else agents
    items = _numbered(len(data[0]) if data else 0) if items is None else items
    return Sheet(data, agents=agents, items=items)


def _in_order(keys: list[str], listed: list[str] | None, kind: str) -> list[str]:
    known = set(keys if listed is None else listed)
    for key in keys:
        if key not in known:
            raise InputError(f'"{key[:40]}" has utilities but is not in "{kind}". Add it there.')
    return keys if listed is None else listed


def _numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]
