"""The entitlements and quotas of an instance: read from what a caller gives, and checked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from attrs import asdict, frozen

from manna_core.model.errors import InputError
from manna_core.model.limits import Limit, limit, one_by_one, together
from manna_core.model.matrices import Array
from manna_core.model.names import Names
from manna_core.model.numbers import Exact, format_exact, to_exact
from manna_core.model.quota import ALL, EACH, Quota, Side, as_quota, reference
from manna_core.model.ranges import Range, to_range
from manna_core.model.sparse import Sparse
from manna_core.model.storage import mask_like, pairs_of, table_like
from manna_core.model.tables import is_ordered
from manna_core.model.wording import counted, excerpt

FEATURES = ("entitlements", "quotas")
MASKS = ("forbidden", "required")
ONE_COPY, ANY_LOAD = Range(1, 1), Range(0, None)

_Value = TypeVar("_Value")


@frozen(eq=False, slots=False)
class Constraints:
    """The arguments of `Instance` past the utilities. What is the default is None."""

    entitlements: tuple[Exact, ...] | None = None
    copies: tuple[Range, ...] | None = None
    load: tuple[Range, ...] | None = None
    sizes: tuple[Exact, ...] | None = None
    forbidden: Array | None = None
    required: Array | None = None
    quotas: tuple[Quota, ...] | None = None
    """With names on their sides, in the instance's order."""

    @cached_property
    def keywords(self) -> dict[str, Any]:
        return {
            key: value for key, value in asdict(self, recurse=False).items() if value is not None
        }

    def same_as(self, other: Constraints) -> bool:
        mine, theirs = self.keywords, other.keywords
        equal = (mine[key] == theirs[key] for key in mine)
        return mine.keys() == theirs.keys() and all(
            x if type(x) is bool else x.all() for x in equal
        )

    def restricted_to(self, items: Array) -> Constraints:
        """What a part keeps: entitlements, copies and forbidden pairs."""
        copies = self.copies and tuple(self.copies[item] for item in items.tolist())
        return Constraints(
            self.entitlements,
            _unless_all(ONE_COPY, copies),
            forbidden=None if self.forbidden is None else _unless_empty(self.forbidden[:, items]),
        )

    def limits(self, agents: Names, items: Names) -> tuple[Limit, ...]:
        n, m = len(agents), len(items)
        limits = [limit("copies", together(n), one_by_one(m), self.copies or [ONE_COPY], None)]
        if self.load and m:
            limits.append(limit("load", one_by_one(n), together(m), self.load, self.sizes))
        for number, quota in enumerate(self.quotas or (), 1):
            name = f"quota {number}" if quota.name is None else f'the quota "{quota.name}"'
            sides = _parts(quota.agents, agents), _parts(quota.items, items)
            limits.append(limit(name, *sides, [quota.bounds], self.sizes if quota.sized else None))
        return tuple(limits)

    def to_dict(self, agents: Names, items: Names) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for key, value in self.keywords.items():
            if key == "quotas":
                document[key] = [quota.to_dict() for quota in value]
            elif key in MASKS:
                pairs = np.transpose(pairs_of(value)).tolist()
                document[key] = [[agents[a], items[o]] for a, o in pairs]
            else:
                texts = [str(x) if isinstance(x, Range) else format_exact(x) for x in value]
                document[key] = texts[0] if len(set(texts)) == 1 else texts
        return document


PLAIN = Constraints()


def read_constraints(
    agents: Names, items: Names, given: Mapping[str, Any], matrix: Array
) -> Constraints:
    """From the keywords of `Instance`. Pairs are stored as the matrix is."""
    weights = given["entitlements"]
    if isinstance(weights, str):
        weights = _listed_entitlements(weights)
    weights = _for_each(agents, weights, "entitlement", 1, partial(_amount, positive=True))
    forbidden, required = (_pairs(agents, items, given[key], key, matrix) for key in MASKS)
    if forbidden is not None and required is not None and (forbidden & required).any():
        agent, item = (side[0] for side in pairs_of(forbidden & required))
        raise InputError(
            f"The pair of {agents.label(agent)} and {items.label(item)} is both forbidden and "
            "required. Take it off one of the two lists."
        )
    quotas = given["quotas"]
    if quotas is not None and not is_ordered(quotas):
        raise InputError("Give quotas as a list, even if there is only one.")
    constraints = Constraints(
        weights and _unless_all(weights[0], weights),
        _for_each(items, given["copies"], "copies", ONE_COPY, partial(to_range, whole=True)),
        _for_each(agents, given["load"], "load", ANY_LOAD, partial(to_range, whole=False)),
        _for_each(items, given["sizes"], "size", 1, partial(_amount, positive=False)),
        forbidden,
        required,
        tuple(_named(as_quota(q), k, agents, items) for k, q in enumerate(quotas or (), 1)) or None,
    )
    if not len(items) and (constraints.quotas or any(x.least for x in constraints.load or ())):
        raise InputError("There are no items, so there is nothing for a quota or a load to count.")
    return constraints if constraints.keywords else PLAIN


def _for_each(
    names: Names, given: Any, noun: str, default: _Value, read: Callable[[Any, str], _Value]
) -> tuple[_Value, ...] | None:
    """A value for each name, from one for all, a list, or a mapping that may leave some out."""
    if given is None:
        return None
    if hasattr(given, "to_dict") and type(given.index).__name__ != "RangeIndex":
        given = given.to_dict()  # a labelled column of a data frame
    values = [default] * len(names)
    if isinstance(given, Mapping):
        where = f"The {noun} by name"
        positions = [names.position(reference(key, where), where) for key in given]
        if len(set(positions)) < len(positions):
            twice = next(p for p in positions if positions.count(p) > 1)
            raise InputError(f"{names.label(twice)} is given the {noun} twice. Keep one.")
        entries = list(zip(positions, given.values(), strict=True))
    elif is_ordered(given) and not isinstance(given, Range):
        entries = list(enumerate(given))
        if len(entries) != len(names):
            hint = ' A range is text, such as "2..4".' if isinstance(default, Range) else ""
            raise InputError(
                f"The {noun}: {counted(len(entries), 'value')} for "
                f"{counted(len(names), names.kind)}. Give one for all, or one for each.{hint}"
            )
    else:
        values, entries = [read(given, f"The {noun}")] * len(names), []
    for position, value in entries:
        if value is not None:
            values[position] = read(value, f"The {noun} of {names.label(position)}")
    return _unless_all(default, tuple(values))


def _amount(value: object, what: str, *, positive: bool) -> Exact:
    wanted = "above 0" if positive else "of 0 or more"
    try:
        number = to_exact(value)
    except InputError as error:
        raise InputError(f"{what}: {error}. Give a number {wanted}.") from None
    if number < 0 or (positive and number == 0):
        raise InputError(f"{what} is {format_exact(number)}. Give a number {wanted}.")
    return number


def _listed_entitlements(text: str) -> object:
    """`2,1,1` or `Ann=2,Ben=1`. A name may hold commas."""
    if "=" not in text:
        return text.split(",") if "," in text else text
    by_name: dict[str, str] = {}
    name, *rest = text.split("=")
    for piece in rest:
        value, _, following = piece.partition(",")
        if name.strip() in by_name:
            raise InputError(f"{name.strip()} is given the entitlement twice. Keep one.")
        by_name[name.strip()], name = value, following
    if name.strip():
        raise InputError(f'The entitlement: "{excerpt(name)}" has no value. Write Ann=2,Ben=1.')
    return by_name


def _pairs(agents: Names, items: Names, given: Any, adjective: str, like: Array) -> Array | None:
    if given is None:
        return None
    where = f"The {adjective} pairs"
    if isinstance(given, np.ndarray | Sparse) and given.dtype == bool:
        if given.shape != like.shape:
            raise InputError(f"{where}: the array has the shape {given.shape}, not {like.shape}.")
        return _unless_empty(mask_like(like, given))
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f'{where} must be a list, such as [("Ann", "piano")].')
    pairs = set()
    for pair in given:
        if not is_ordered(pair) or len(pair := list(pair)) != 2:
            raise InputError(f"{where}: {excerpt(repr(pair))} is not an agent and an item.")
        agent, item = (reference(member, where) for member in pair)
        pairs.add((agents.position(agent, where), items.position(item, where)))
    return _unless_empty(table_like(like, *np.array([*pairs]).T)) if pairs else None


def _named(quota: Quota, number: int, agents: Names, items: Names) -> Quota:
    where = f"Quota {number}" if quota.name is None else f'The quota "{quota.name}"'

    def by_name(side: Side, names: Names) -> Side:
        if isinstance(side, str):
            return side
        return tuple(names[p] for p in sorted({names.position(x, where) for x in side}))

    sides: dict[str, Any] = {
        "agents": by_name(quota.agents, agents),
        "items": by_name(quota.items, items),
    }
    return Quota(**asdict(quota, recurse=False) | sides)


def _parts(side: Side, names: Names) -> Array:
    if side == EACH:
        return one_by_one(len(names))
    return together(len(names), None if side == ALL else [names.position(x, "") for x in side])


def _unless_all(default: _Value, values: Sequence[_Value] | None) -> tuple[_Value, ...] | None:
    return None if values is None or all(x == default for x in values) else tuple(values)


def _unless_empty(mask: Array) -> Array | None:
    mask.setflags(write=False)
    return mask if mask.any() else None
