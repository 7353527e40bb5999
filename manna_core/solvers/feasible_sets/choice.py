"""The one place where the search asks whether an instance has quotas."""

from __future__ import annotations

from manna_core.model.instance import Instance
from manna_core.solvers.feasible_sets.interface import FeasibleSet
from manna_core.solvers.feasible_sets.partitions import Partitions


def feasible_set(instance: Instance) -> FeasibleSet:
    if "quotas" not in instance.features:
        return Partitions(instance)
    from manna_core.solvers.feasible_sets.under_quotas import UnderQuotas

    return UnderQuotas(instance)


def require_feasible(instance: Instance) -> None:
    """Raises `InfeasibleError`, which says why, if the instance admits no allocation."""
    if (feasible := feasible_set(instance)).may_be_empty:
        feasible.some()
