"""The capacities, conflicts, weights and categories of fairpyx, as keywords of `Instance`."""

from collections.abc import Iterator, Sequence
from typing import Any

from manna_core import InputError

KEYS = (
    "agent_capacities",
    "agent_category_capacities",
    "agent_conflicts",
    "agent_entitlements",
    "agent_target_weights",
    "category_capacities",
    "item_capacities",
    "item_categories",
    "item_conflicts",
    "item_weights",
)


class _Side:
    """The agents or the items. Where a file gives no names, fairpyx counts them from 0."""

    def __init__(self, kind: str, names: Sequence[str], *, named: bool) -> None:
        self._kind, self.names = kind, names
        self._by_key = {name if named else str(at): name for at, name in enumerate(names)}

    def name(self, key: object, where: str) -> str:
        """A name that is unknown is passed on, for `Instance` to suggest the right one."""
        if str(key) in self._by_key:
            return self._by_key[str(key)]
        if not isinstance(key, str) or key in self.names:
            raise InputError(f'"{where}" has {key!r:.40}, which is no {self._kind}. Correct it.')
        return key

    def values(self, document: dict[str, Any], key: str) -> dict[str, Any]:
        """By name, from a mapping, a list, or one value for all."""
        given = document.get(key)
        if given in (None, {}, []):
            return {}
        if isinstance(given, dict):
            return {self.name(name, key): value for name, value in given.items()}
        if not isinstance(given, list):
            return dict.fromkeys(self.names, given)
        if len(given) != len(self.names):
            raise InputError(
                f'"{key}" has {len(given):,} entries for {len(self.names):,} {self._kind}s. '
                "Give one for each."
            )
        return dict(zip(self.names, given, strict=True))

    def listed(self, given: object, where: str) -> list[str]:
        if not isinstance(given, list):
            raise InputError(f'"{where}" must hold lists of {self._kind}s, not {given!r:.40}.')
        return [self.name(key, where) for key in given]


def with_items_listed(document: dict[str, Any]) -> dict[str, Any]:
    """In fairpyx an item that nobody values may still have a capacity."""
    rows = document["valuations"]
    if not isinstance(rows, dict) or not all(isinstance(row, dict) for row in rows.values()):
        return document
    seats = document.get("item_capacities")
    items = [
        *(item for row in rows.values() for item in row),
        *(seats if type(seats) is dict else ()),
    ]
    return document | {"items": document.get("items") or list(dict.fromkeys(items))}


def constraints_of(
    document: dict[str, Any],
    agents: Sequence[str],
    items: Sequence[str],
    named: tuple[bool, bool],
    notes: list[str],
) -> dict[str, Any]:
    """A capacity is an upper limit. Where there is one, an item without its own has one of 1.

    An agent's capacity counts her items. Their weights count only against her target weight.
    """
    who, what = _Side("agent", agents, named=named[0]), _Side("item", items, named=named[1])
    counts, targets = (who.values(document, f"agent_{x}") for x in ("capacities", "target_weights"))
    seats, weights = (what.values(document, f"item_{x}") for x in ("capacities", "weights"))
    conflicts = who.values(document, "agent_conflicts")
    categories = list(_category_quotas(document, who, what))
    if targets:
        notes.append(
            "Read the target weights as upper limits. In fairpyx a last item may pass one."
        )
    elif weights:
        notes.append("Left out item_weights, which count only against agent_target_weights.")
    is_limited = counts or targets or seats or categories
    keywords = {
        "entitlements": who.values(document, "agent_entitlements"),
        "copies": _at_most(dict.fromkeys(items, 1) | seats) if is_limited else {},
        "load": _at_most(targets or counts),
        "sizes": weights if targets else {},
        "forbidden": [
            (agent, item)
            for agent, barred in conflicts.items()
            for item in what.listed(barred, "agent_conflicts")
        ],
        "quotas": [
            *_clashes(document, what),
            *categories,
            *_quotas(who, "all", counts if targets else {}, "capacity"),
        ],
    }
    return {key: value for key, value in keywords.items() if value}


def _at_most(capacities: dict[str, Any]) -> dict[str, str]:
    return {name: "0.." if most is None else f"0..{most}" for name, most in capacities.items()}


def _clashes(document: dict[str, Any], items: _Side) -> Iterator[dict[str, Any]]:
    pairs = {
        tuple(sorted((item, other))): None
        for item, others in items.values(document, "item_conflicts").items()
        for other in items.listed(others, "item_conflicts")
        if other != item
    }
    for pair in pairs:
        yield {"agents": "each", "items": pair, "most": 1, "name": " or ".join(pair)}


def _category_quotas(
    document: dict[str, Any], agents: _Side, items: _Side
) -> Iterator[dict[str, Any]]:
    categories = document.get("item_categories") or {}
    if isinstance(categories, dict) and all(type(x) in (str, int) for x in categories.values()):
        by_item, categories = categories, {}
        for item, category in by_item.items():
            categories.setdefault(str(category), []).append(item)
    by_agent = agents.values(document, "agent_category_capacities")
    if shared := document.get("category_capacities"):
        by_agent = dict.fromkeys(agents.names, shared) | by_agent
    if not all(isinstance(entry, dict) for entry in (categories, *by_agent.values())) or (
        bool(categories) != bool(by_agent)
    ):
        raise InputError(
            'give "item_categories" as in {"piano": "c1"}, together with "category_capacities" as '
            'in {"c1": 2}.'
        )
    for capacities in by_agent.values():
        if unknown := [category for category in capacities if category not in categories]:
            raise InputError(f'"{unknown[0][:40]}" is not in "item_categories". Add it there.')
    for category, listed in categories.items():
        if members := items.listed(listed, "item_categories"):
            limits = {agent: own[category] for agent, own in by_agent.items() if category in own}
            yield from _quotas(agents, members, limits, category)


def _quotas(
    agents: _Side, items: object, limits: dict[str, Any], name: str
) -> Iterator[dict[str, Any]]:
    """One for each agent, or one for all if their limits are alike."""
    sides: list[tuple[object, object]] = [([agent], most) for agent, most in limits.items()]
    if sides and limits.keys() == set(agents.names) and all(x == sides[0][1] for _, x in sides):
        sides = [("each", sides[0][1])]
    for side, most in sides:
        yield {"agents": side, "items": items, "most": most, "name": name}
