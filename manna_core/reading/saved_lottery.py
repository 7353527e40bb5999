"""A lottery as `manna lottery` saves it, with or without the utilities."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import fields_dict

from manna_core.kinds.format import Source
from manna_core.model.allocation import Allocation
from manna_core.model.constraints import Constraints
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.lottery import LOTTERY_SCHEMA, Lottery
from manna_core.model.rotation import as_allocations, at_equal_chances
from manna_core.model.storage import filled_like, mask_of
from manna_core.reading.bundles import bundles_in_document
from manna_core.reading.names import NameFinder

_SHAPE = '{"chance": "1/2", "allocation": {"Ann": ["piano"], "Ben": []}}'
_AGAIN = "Save one with manna lottery FILE -o LOTTERY.json."


def is_lottery(document: Any) -> bool:
    """An agent called "outcomes" has a list of names, and her document has no schema."""
    if not isinstance(document, dict) or "outcomes" not in document:
        return False
    listed = document["outcomes"] if isinstance(document["outcomes"], list) else []
    return type(document.get("schema")) is int or any(isinstance(x, dict) for x in listed)


def lottery_in(document: Any, instance: Instance) -> Lottery:
    """The outcomes keep their order and their numbers, on which a draw rests."""
    agents = NameFinder(instance.agents, "agent", guarded=False, identifiers=instance.identifiers)
    items = NameFinder(instance.items, "item", guarded=False)
    outcomes, numbers = [], dict[bytes, int]()
    for number, entry in enumerate(_entries(document), 1):
        try:
            allocation = Allocation.from_names(instance, bundles_in_document(entry, agents, items))
        except InputError as error:
            raise InputError(f"outcome {number}: {error}") from None
        if (
            first := numbers.setdefault(np.concatenate(allocation.pairs).tobytes(), number)
        ) < number:
            raise InputError(
                f"outcomes {first} and {number} are the same. List it once, and add the chances."
            )
        outcomes.append((allocation, entry["chance"]))
    method = document.get("method")
    return Lottery(instance, outcomes, method=method if isinstance(method, str) else None)


def rounds_in(document: Any, instance: Instance) -> Lottery | None:
    """The lottery of a saved rotation, if this is one."""
    if not isinstance(document, dict) or not are_rounds(document.get("rounds")):
        return None
    history = document["history"] if are_rounds(document.get("history")) else []
    new = [Allocation.from_names(instance, bundles) for bundles in document["rounds"]]
    return at_equal_chances([*as_allocations(instance, history), *new])


def are_rounds(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def lottery_alone(source: Source) -> Lottery:
    """Of the instance that the file holds. Without utilities they are 0, and copies may be any."""
    is_json = source.text.lstrip().startswith("{") or '"outcomes"' in source.text
    document: Any = source.json() if is_json else None
    bundles = [entry["allocation"] for entry in _entries(document)]
    agents = _names(document, "agents", [agent for each in bundles for agent in each])
    lists = (x if isinstance(x, list) else [x] for each in bundles for x in each.values())
    items = _names(document, "items", [item for bundle in lists for item in bundle])
    limits = {key: document[key] for key in fields_dict(Constraints) if key in document}
    if (utilities := document.get("utilities")) is None:
        utilities = filled_like(mask_of((len(agents), len(items)), ()), 0)
        limits.setdefault("copies", f"0..{len(agents)}")
    return lottery_in(document, Instance(utilities, agents=agents, items=items, **limits))


def _entries(document: Any) -> list[dict[str, Any]]:
    if not is_lottery(document):
        raise InputError(f'this is no saved lottery: it has no "outcomes". {_AGAIN}')
    if type(schema := document.get("schema")) is int and schema > LOTTERY_SCHEMA:
        raise InputError(f'"schema": {schema} is not known. Upgrade Manna to read this file.')
    if (entries := document["outcomes"]) is None:
        raise InputError("the document holds no lottery, since none was found. Give one that does.")
    if not isinstance(entries, list) or not entries:
        raise InputError(f'"outcomes" must be a list of one or more, each like {_SHAPE}.')
    for number, entry in enumerate(entries, 1):
        for key, kinds in (("chance", (str, int)), ("allocation", (dict,))):
            if not isinstance(entry, dict) or type(entry.get(key)) not in kinds:
                raise InputError(
                    f'outcome {number} has no "{key}" that can be read. Write it as {_SHAPE}.'
                )
    return entries


def _names(document: dict[str, Any], key: str, used: list[Any]) -> list[str]:
    """Those listed, or else those that the outcomes use."""
    names = document.get(key)
    if names is None:
        return list(dict.fromkeys(map(str, used)))
    if not isinstance(names, list) or any(type(name) not in (str, int) for name in names):
        raise InputError(f'"{key}" must be a list of names.')
    return list(map(str, names))
