"""Values as JSON holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery, outcome_keys
from manna_core.model.numbers import format_exact, to_exact
from manna_core.model.ranges import is_optional
from manna_core.model.roots import Root, format_value

SCHEMA = 1
QUOTA_SCHEMA = 2
OPTIONAL_SCHEMA = 3


def schema_of(*instances: Instance | None) -> int:
    """The layout of a document about these instances: the earliest that can say their quotas."""
    limited = [instance for instance in instances if instance and instance.keywords]
    for instance in limited:
        ranges = (*instance.copies, *instance.load, *(quota.bounds for quota in instance.quotas))
        if any(map(is_optional, ranges)):
            return OPTIONAL_SCHEMA
    return QUOTA_SCHEMA if limited else SCHEMA


def jsonable(value: Any) -> Any:
    """A copy made of dicts, lists, strings, booleans and None. Numbers become exact strings."""
    if isinstance(value, np.ndarray | np.bool_):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Root):
        return format_value(value)
    if isinstance(value, Real | Decimal):
        try:
            return format_exact(to_exact(value))
        except InputError:
            return str(value)
    if isinstance(value, Allocation | Instance):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): jsonable(entry) for key, entry in value.items()}
    if isinstance(value, Set):
        return sorted(map(jsonable, value), key=str)
    if isinstance(value, Iterable):
        return [jsonable(entry) for entry in value]
    return str(value)


def division_keys(allocation: Allocation | None) -> dict[str, Any]:
    """The keys `allocation` and `utilities`, as every document that shows a division has them."""
    if allocation is None:
        return {"allocation": None, "utilities": None}
    utilities = zip(allocation.instance.agents, allocation.utilities, strict=True)
    return {"allocation": allocation.to_dict(), "utilities": jsonable(dict(utilities))}


def lottery_keys(lottery: Lottery | None) -> dict[str, Any]:
    """The keys `outcomes` and `expected`, which a document has only where it shows a lottery."""
    if lottery is None:
        return {}
    expected = zip(lottery.instance.agents, lottery.utilities, strict=True)
    return {**outcome_keys(lottery), "expected": jsonable(dict(expected))}


def quotas_of(instance: Instance | None) -> dict[str, Any]:
    """The keys of an instance's document that hold its quotas and entitlements."""
    if instance is None or not instance.keywords:
        return {}
    return {key: value for key, value in instance.to_dict().items() if key in instance.keywords}
