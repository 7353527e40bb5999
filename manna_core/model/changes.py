"""An earlier allocation, set against the agents and items of today."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from attrs import field, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.storage import table_like
from manna_core.model.tables import canonical
from manna_core.model.wording import listing, suggestion

_MOST_NAMES_DOUBTED = 20  # each is compared with every new name


class Pair(NamedTuple):
    agent: str
    item: str


class OldBundles(dict[str, list[str]]):
    """Item names by agent name. The `file` that held them may say more, for an export to keep."""

    file: Any = None


class OldPairs(list[Pair]):
    file: Any = None


@frozen
class Changes:
    """The pairs that an allocation has lost and gained, and how many it has `kept`."""

    removed: tuple[Pair, ...]
    added: tuple[Pair, ...]
    kept: int
    file: Any = field(default=None, eq=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        removed, added = ([pair._asdict() for pair in x] for x in (self.removed, self.added))
        return {"removed": removed, "added": added, "kept": self.kept}


def pairs_by_name(old: Allocation | Mapping[str, Iterable[str]]) -> OldPairs:
    bundles = old.to_dict() if isinstance(old, Allocation) else old
    if not isinstance(bundles, Mapping) or any(
        isinstance(bundle, str | Mapping) or not isinstance(bundle, Iterable)
        for bundle in bundles.values()
    ):
        raise InputError(
            'Give the allocation to keep as an Allocation, a path, or names: {"Ann": ["piano"]}.'
        )
    pairs = (
        Pair(canonical(agent), canonical(item)) for agent in bundles for item in bundles[agent]
    )
    result = OldPairs(dict.fromkeys(pairs))
    result.file = old.file if isinstance(old, OldBundles) else None
    return result


def still_there(old: list[Pair], instance: Instance) -> Array:
    """By agent and item, the old pairs of which neither side is gone."""
    agents, items = (
        {x: k for k, x in enumerate(side)} for side in (instance.agents, instance.items)
    )
    known = [(agents[a], items[o]) for a, o in old if a in agents and o in items]
    if old and not known:
        raise InputError(
            f'The allocation to keep has no pair that the utilities know: it gives "{old[0].item}" '
            f'to "{old[0].agent}", but the agents are {listing(instance.agents, most=3)} and the '
            f"items {listing(instance.items, most=3) or 'none'}. Check that it is the right one."
        )
    return table_like(instance.stored.matrix, *np.array(known, dtype=np.intp).reshape(-1, 2).T)


def misspellings(old: list[Pair], instance: Instance) -> Iterator[str]:
    """A sentence for each name that is gone, while one like it is new."""
    for side, names in enumerate((instance.agents, instance.items)):
        earlier, now = dict.fromkeys(pair[side] for pair in old), set(names)
        new = [name for name in names if name not in earlier]
        for name in islice((x for x in earlier if x not in now), _MOST_NAMES_DOUBTED):
            # Numbered names are all alike.
            alike = [x for x in new if re.findall(r"\d+", x) == re.findall(r"\d+", name)]
            if hint := suggestion(name, alike):
                yield f'The allocation to keep has "{name}", which counts as gone.{hint}'


def changes_from(old: OldPairs, allocation: Allocation) -> Changes:
    new = pairs_by_name(allocation)
    kept = set(old).intersection(new)
    removed, added = (tuple(pair for pair in pairs if pair not in kept) for pairs in (old, new))
    return Changes(removed, added, len(kept), old.file)
