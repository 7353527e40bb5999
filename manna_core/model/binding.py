"""Whether a limit can bind: whether an allocation could meet the others and break it.

The test is quick, and errs on the side of keeping a limit. It looks at the copies, the forbidden
and the required pairs, and the loads.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from manna_core.model.limits import Limit, merged
from manna_core.model.matrices import Array


def binding(limits: tuple[Limit, ...], forbidden: Array, required: Array) -> tuple[Limit, ...]:
    """The copies, and those of the other limits that can bind."""
    copies, *others = limits
    load = next((x for x in others if x.name == "load" and (x.sizes == 1).all()), None)

    def reaches(limit: Limit) -> Iterator[tuple[Array, Array]]:
        """For each part of the agents, the least and the most that its blocks can hold."""
        items = np.flatnonzero(limit.item_parts >= 0)
        sizes, parts = limit.sizes[items], limit.item_parts[items]
        takers = len(forbidden) - forbidden[:, items].sum(axis=0) if limit.least.any() else None
        for part in range(limit.shape[0]):
            members = np.flatnonzero(limit.agent_parts == part)
            cells = np.ix_(members, items)
            inside, fewest = len(members) - forbidden[cells].sum(axis=0), required[cells].sum(0)
            if takers is not None:
                fewest = np.maximum(fewest, copies.least[items] - (takers - inside))
            most = np.bincount(parts, np.minimum(inside, copies.most[items]) * sizes)
            if load is not None and limit is not load:
                most = np.minimum(most, load.most[members].sum() * sizes.max(initial=0))
            yield np.bincount(parts, fewest * sizes), most

    def can_bind(limit: Limit) -> bool:
        bounds = (side.reshape(limit.shape) for side in (limit.least, limit.most))
        return limit.is_optional or any(
            (lowest < least).any() or (highest > most).any()
            for least, most, (lowest, highest) in zip(*bounds, reaches(limit), strict=True)
        )

    return (copies, *merged(filter(can_bind, others)))
