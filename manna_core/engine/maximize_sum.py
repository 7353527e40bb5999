"""Which feasible allocation has the highest sum of given gains?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from manna_core.model.allocation import Allocation, as_allocation, checked_weights
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.matrices import weighted
from manna_core.model.sparse import Sparse
from manna_core.model.storage import filled_like
from manna_core.runtime.clock import deadline
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import feasible_set


def maximize_sum(
    instance: Instance,
    gains: Any,
    *,
    weights: Sequence[int] | None = None,
    start: Allocation | Any = None,
    effort: float | None = None,
    time_limit: float | None = None,
) -> Allocation:
    """The feasible allocation whose pairs' `gains` add up to the most, exactly.

    `gains` has a whole number of any size for each agent and item, and `weights` one for each
    agent, by which hers are multiplied. If `start` is optimal, it is the result.

    Raises `InfeasibleError` if nothing meets the quotas, and `UndecidedError` if
    `effort`, as in `solve`, or time runs out; that error has the best so far as its `allocation`.

    >>> maximize_sum(Instance([[0, 0], [0, 0]], load=1), [[5, 4], [4, 1]]).bundles
    ((1,), (0,))
    """
    table: Any = gains if isinstance(gains, np.ndarray | Sparse) else np.array(gains, dtype=object)
    entries = table.entries if isinstance(table, Sparse) else table
    kinds = {int} if table.dtype.kind in "bi" else set(map(type, entries.flat)) | {int}
    is_whole = all(issubclass(kind, int | np.integer) for kind in kinds)
    if table.shape != instance.shape or not is_whole:
        raise InputError("The gains must be a whole number for each agent and item.")
    if table.dtype.kind in "bi":
        table = table.astype(np.int64, copy=False)
    elif kinds != {int}:
        table = _as_ints(table)
    if (
        isinstance(table, np.ndarray)
        and table.size
        and not any(table.strides)
        and table.dtype != object
    ):
        table = filled_like(instance.stored.matrix, table.item(0))
    if weights is not None and set(checked_weights(instance, weights) or ()) != {1}:
        table = weighted(table, weights)
    given = None if start is None else as_allocation(instance, start)
    with deadline(time_limit), metered(effort):
        return feasible_set(instance).best(table, given)


_as_ints: Any = np.frompyfunc(int, 1, 1)
