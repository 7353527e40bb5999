"""A bound on how much of one block of agents × items an allocation holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from manna_core.model.errors import InputError
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.ranges import Range, bounded, range_from
from manna_core.model.tables import canonical
from manna_core.model.wording import excerpt

EACH, ALL = "each", "all"

Side: TypeAlias = str | tuple[str | int, ...]

_KEYS = ("agents", "items", "least", "most", "sized", "name", "optional")


@frozen(init=False, repr=False)
class Quota:
    """At `least` and at `most` so many pairs of these agents and items, or so much if `sized`.

    A side is `"each"` (one at a time), `"all"` (together), or a list (together). In a list, an int
    is a position and a str a name. If it is `optional`, a block may also hold nothing.

    >>> Quota("each", ["Mon cook", "Mon wash"], most=1, name="Monday evening")
    Quota('each', ['Mon cook', 'Mon wash'], most=1, name='Monday evening')
    """

    agents: Side
    items: Side
    least: Exact
    most: Exact | None
    sized: bool
    name: str | None
    optional: bool

    def __init__(
        self,
        agents: str | Iterable[str | int],
        items: str | Iterable[str | int],
        *,
        least: object = 0,
        most: object = None,
        sized: bool = False,
        name: str | None = None,
        optional: bool = False,
    ) -> None:
        what = "A quota" if name is None else f'The quota "{excerpt(str(name))}"'
        for key, flag in (("sized", sized), ("optional", optional)):
            if not isinstance(flag, bool | np.bool_):
                raise InputError(f"{what}: {key} must be true or false, not {excerpt(repr(flag))}.")
        bounds = bounded(least, most, what, whole=not sized)
        self.__attrs_init__(
            _side(agents, f"{what}: its agents"),
            _side(items, f"{what}: its items"),
            *bounds,
            bool(sized),
            None if name is None else canonical(name),
            bool(optional and bounds.least),
        )

    @property
    def bounds(self) -> Range:
        return range_from(self.least, self.most, optional=self.optional)

    def to_dict(self) -> dict[str, Any]:
        """Its arguments as JSON holds them, less those that are the default."""
        sides = {"agents": self.agents, "items": self.items}
        document: dict[str, Any] = {
            k: s if isinstance(s, str) else list(s) for k, s in sides.items()
        }
        document |= {"least": format_exact(self.least)} if self.least else {}
        document |= {} if self.most is None else {"most": format_exact(self.most)}
        document |= {"sized": True} if self.sized else {}
        document |= {"optional": True} if self.optional else {}
        return document | ({} if self.name is None else {"name": self.name})

    def __repr__(self) -> str:
        options = self.to_dict()
        sides = [repr(options.pop(side)) for side in ("agents", "items")]
        options |= {k: int(options[k]) for k in ("least", "most") if options.get(k, "").isdigit()}
        return f"Quota({', '.join([*sides, *(f'{k}={v!r}' for k, v in options.items())])})"


def as_quota(value: object) -> Quota:
    """Take a quota, or its arguments by name."""
    if isinstance(value, Quota):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{excerpt(repr(value))} is no quota. Give Quota(agents, items, most=1).")
    if unknown := [key for key in value if key not in _KEYS]:
        raise InputError(f'A quota has no "{unknown[0]}". It takes {", ".join(_KEYS)}.')
    if "agents" not in value or "items" not in value:
        raise InputError('A quota needs "agents" and "items": each is "each", "all" or a list.')
    return Quota(**value)


def _side(side: object, what: str) -> Side:
    if isinstance(side, str) and side in (EACH, ALL):
        return side
    if isinstance(side, str | Mapping) or not isinstance(side, Iterable):
        raise InputError(
            f'{what} must be "each", "all" or a list, not {excerpt(repr(side))}. '
            "Put even one name in a list."
        )
    members = [reference(member, what) for member in side]
    if not members:
        raise InputError(f"{what} are an empty list. Name at least one.")
    return tuple(sorted(members, key=repr) if isinstance(side, set | frozenset) else members)


def reference(value: object, what: str) -> str | int:
    """A name or a position."""
    if isinstance(value, str):
        return canonical(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{what}: {excerpt(repr(value))} is neither a name nor a position.")
    return int(value)
