"""An instance with some of its agents and items, in another order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import asdict

from manna_core.model.constraints import MASKS
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.quota import Quota, Side
from manna_core.model.storage import pairs_of


def rearranged(
    instance: Instance, *, agents: Iterable[int] | None = None, items: Iterable[int] | None = None
) -> Instance:
    """The instance with only the agents and items at these positions, in this order.

    Each keeps its name, and its part in the quotas. A quota keeps its bounds while anyone and
    anything that it lists is left.

    >>> rearranged(Instance([[1, 2], [3, 4]], agents=["Ann", "Ben"], load=[2, 0]), agents=[1, 0])
    Instance([[3, 4], [1, 2]], agents=['Ben', 'Ann'], load=['0', '2'])
    """
    rows = _positions(agents, instance.n_agents, "agents")
    columns = _positions(items, instance.n_items, "items")
    return Instance(
        instance.stored.matrix[np.ix_(rows, columns)],
        denominator=instance.denominator,
        agents=[instance.agents[agent] for agent in rows],
        items=[instance.items[item] for item in columns],
        identifiers=instance.identifiers,
        **_keywords_among(instance, rows, columns),
    )


def keywords_by_position(
    instance: Instance, agents: Sequence[int] | None = None, items: Sequence[int] | None = None
) -> dict[str, Any]:
    """The quotas and entitlements of these agents and items, as lists that hold no names."""
    agents = range(instance.n_agents) if agents is None else agents
    items = range(instance.n_items) if items is None else items
    return {
        key: np.transpose(pairs_of(value)).tolist() if key in MASKS else value
        for key, value in _keywords_among(instance, agents, items).items()
    }


def _keywords_among(
    instance: Instance, agents: Sequence[int], items: Sequence[int]
) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for key, value in instance.keywords.items():
        if key == "quotas":
            names = [instance.agents[a] for a in agents], [instance.items[o] for o in items]
            keywords[key] = list(_quotas_among(value, *names))
        elif key in MASKS:
            keywords[key] = value[np.ix_(agents, items)]
        else:
            keywords[key] = [value[k] for k in (items if key in ("copies", "sizes") else agents)]
    return keywords


def _positions(given: Iterable[int] | None, count: int, what: str) -> list[int]:
    positions = list(range(count) if given is None else given)
    if len(set(positions).intersection(range(count))) < len(positions):
        raise InputError(f"Give the {what} as positions below {count:,}, from 0, and none twice.")
    return positions


def _quotas_among(quotas: Iterable[Quota], agents: list[str], items: list[str]) -> Iterator[Quota]:
    def kept(side: Side, names: list[str]) -> Side:
        listed = set(side)
        return (
            side if isinstance(side, str) else tuple(k for k, x in enumerate(names) if x in listed)
        )

    for quota in quotas:
        sides: dict[str, Any] = {
            "agents": kept(quota.agents, agents),
            "items": kept(quota.items, items),
        }
        if all(sides.values()):
            yield Quota(**asdict(quota, recurse=False) | sides)
