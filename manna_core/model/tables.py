"""The shapes in which utilities arrive: nested lists, mappings, arrays and data frames."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.model.sparse import Sparse
from manna_core.model.wording import counted, excerpt

_NO_AGENTS = "There are no agents. Give one row of utilities for each agent."


class Table(NamedTuple):
    """A rectangle of values not yet read as numbers, and the names that came with it."""

    rows: Array | Sequence[Any]
    agents: Iterable[object] | None = None
    items: Iterable[object] | None = None


def as_table(utilities: Any) -> Table:
    if isinstance(utilities, Sparse):
        table = Table(utilities)
    elif hasattr(utilities, "columns") and hasattr(utilities, "iloc"):
        table = _from_frame(utilities)
    elif isinstance(utilities, Mapping):
        table = _from_mapping(utilities)
    elif isinstance(utilities, np.ndarray) and utilities.ndim == 2:
        # A masked array lists its gaps as None, which is then refused.
        table = Table(utilities.tolist() if hasattr(utilities, "mask") else np.asarray(utilities))
    elif is_ordered(utilities):
        table = Table(_rectangle(utilities))
    else:
        raise InputError(
            "Utilities must be a list of rows, a mapping by agent, an array or a data frame, "
            f"not {type(utilities).__name__}."
        )
    if len(table.rows) == 0:
        raise InputError(_NO_AGENTS)
    return table


def is_ordered(value: object) -> bool:
    """Whether this is a list or the like: not text, a set, a mapping or a lone number."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def canonical(name: object) -> str:
    """The form in which names are kept, so that composed and decomposed letters match."""
    return unicodedata.normalize("NFC", str(name))


def checked_names(names: Iterable[object], count: int, kind: str) -> tuple[str, ...]:
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"The {kind}s' names must be a list, with one name for each {kind}.")
    result = tuple(map(canonical, names))
    if len(result) != count:
        raise InputError(
            f"The utilities have {counted(count, kind)}, but {counted(len(result), 'name')} "
            f"came with them. Give one name for each {kind}."
        )
    seen: dict[str, int] = {}
    for position, name in enumerate(result, 1):
        if not name.strip():
            raise InputError(f"The name of {kind} {position} is empty. Give it one.")
        if seen.setdefault(name, position) != position:
            raise InputError(
                f'The name "{name}" is used for {kind}s {seen[name]} and {position}. Rename one.'
            )
    return result


def _rectangle(rows: Iterable[Any]) -> list[Any]:
    result: list[Any] = []
    for position, row in enumerate(rows, 1):
        if not is_ordered(row):
            raise InputError(
                f"Row {position} is not a list of utilities. Give one list for each agent."
            )
        result.append(row if isinstance(row, list | tuple | np.ndarray) else list(row))
        if len(result[-1]) != len(result[0]):
            raise InputError(
                f"Row {position} has {counted(len(result[-1]), 'value')}, but row 1 has "
                f"{len(result[0]):,}. Give every agent a utility for every item."
            )
    return result


def _from_mapping(utilities: Mapping[Any, Any]) -> Table:
    if not utilities or not all(isinstance(row, Mapping) for row in utilities.values()):
        return Table(_rectangle(utilities.values()), list(utilities))
    items = list(dict.fromkeys(item for row in utilities.values() for item in row))
    _check_no_bundles(items)
    for agent, row in utilities.items():
        if len(row) != len(items):
            absent = next(item for item in items if item not in row)
            raise InputError(f'{agent} has no utility for "{absent}". Give one, even if it is 0.')
    rows = [[row[item] for item in items] for row in utilities.values()]
    return Table(rows, list(utilities), items)


def _check_no_bundles(items: Sequence[object]) -> None:
    """Refuse a set function. A key such as `("Mon", "cook")` is only a name."""
    groups = [item for item in items if isinstance(item, tuple | frozenset)]
    singles = {member for group in groups if len(group) == 1 for member in group}
    singles |= {item for item in items if not isinstance(item, tuple | frozenset)}
    for group in groups:
        if len(group) != 1 and (isinstance(group, frozenset) or singles.issuperset(group)):
            raise InputError(
                f"The keys look like bundles, such as {excerpt(repr(group))}, but utilities are "
                "additive. Give each agent one utility for each single item."
            )


def _from_frame(frame: Any) -> Table:
    agents, items = _labels(frame.index), _labels(frame.columns)
    _check_no_bundles(items or ())
    if agents is None and items and frame.size and _holds_names(items[0], frame.iloc[:, 0]):
        raise InputError(
            f'The column "{items[0]}" holds names, not utilities. '
            f"Pass frame.set_index({items[0]!r})."
        )
    gaps = np.argwhere(frame.isna().to_numpy())
    if len(gaps):
        row, column = gaps[0]
        raise InputError(
            f'Row "{frame.index[row]}", column "{frame.columns[column]}": the value is missing. '
            "Fill it in, as with frame.fillna(0)."
        )
    rows: Array | Sequence[Any]
    if len(set(frame.dtypes)) <= 1:
        rows = frame.to_numpy()
    else:
        # One array for all would turn large integers into floats.
        columns = [frame.iloc[:, position].to_numpy() for position in range(frame.shape[1])]
        rows = list(zip(*columns, strict=True))
    return Table(rows, agents, items)


def _labels(index: Any) -> list[object] | None:
    """None for the numbering that a frame has by default. A missing label is an empty name."""
    if type(index).__name__ == "RangeIndex" and not index.name and index.start == 0:
        return None
    gaps = index.to_flat_index().isna()
    return ["" if missing else label for label, missing in zip(index, gaps, strict=True)]


def _holds_names(title: object, column: Iterable[object]) -> bool:
    words = (isinstance(cell, str) and cell[:1].isalpha() for cell in column)
    return str(title).lower() in ("agent", "name", "id", "unnamed: 0") or all(words)
