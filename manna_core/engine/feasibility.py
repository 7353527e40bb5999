"""Whether quotas can be met, for the verbs that ask it of many instances with the same quotas."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from manna_core.model.errors import InfeasibleError
from manna_core.model.feasible import region_of
from manna_core.model.instance import Instance
from manna_core.solvers.feasible_sets.infeasibility import infeasible
from manna_core.solvers.feasible_sets.optimum import some_pairs

_REMEMBERED = 64  # sets of quotas: more than the sizes of one search


def is_feasible(instance: Instance) -> bool:
    return "quotas" not in instance.features or _can_be_met(_blank(instance))


def why_infeasible(instance: Instance) -> str | None:
    return None if is_feasible(instance) else str(_conflict(_blank(instance)))


def _blank(instance: Instance) -> Instance:
    return instance.replace(np.broadcast_to(0, instance.shape))


@lru_cache(maxsize=_REMEMBERED)
def _can_be_met(blank: Instance) -> bool:
    return some_pairs(region_of(blank)) is not None


@lru_cache(maxsize=_REMEMBERED)
def _conflict(blank: Instance) -> InfeasibleError:
    return infeasible(blank, offer_soft=False)
