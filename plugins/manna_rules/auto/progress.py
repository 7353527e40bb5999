"""The best allocation that `auto` has so far, and what has been verified of it."""

import warnings
from fractions import Fraction
from functools import cached_property

from manna_core import (
    Allocation,
    Exact,
    Instance,
    MannaWarning,
    check_axiom,
    format_value,
    time_left,
)

STRONGER = ("EF", "EFX")
"""Than EF1. They often do not exist, so they are sought only where that is cheap."""

_MANY_FORBIDDEN = (
    0.1  # of the pairs with chores: past that, EF1 mostly fails through no one's fault
)
_TIME_TO_SPARE = 0.15  # of the time limit, left for whoever checks the result


class Progress:
    best: Allocation
    method: str | None
    """None for what came of weighing the agents, which is told by its share of the best total."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.size = instance, instance.n_agents * instance.n_items
        self.fairness: str | None = None
        """The first of the `goals` that `best` was seen to meet."""
        self.is_efficient = self.is_started = self.is_cut_short = False
        self.highest: Allocation | None = None
        """One with the highest total, once that has been sought."""
        self._spare_seconds = _TIME_TO_SPARE * min(time_left(), 1e9)

    @cached_property
    def goals(self) -> list[str]:
        """EF1 is not chased where bundles that an agent could never hold would look the best."""
        instance = self.instance
        own = [limit for limit in instance.binding_limits[1:] if limit.is_personal]
        differ = any(x.shape[0] < instance.n_agents or len(set(x.ranges)) > 1 for x in own)
        if "forbidden" in instance.keywords:
            barred = instance.stored.forbidden.sum(axis=0)[instance.stored.rows.min(axis=0) < 0]
            differ |= bool(barred.sum() > _MANY_FORBIDDEN * instance.n_agents * len(barred))
        has_stand_ins = differ or "forbidden" in instance.keywords
        return [*["EF1"] * (not differ), *["FEF1"] * has_stand_ins, "EF1+1"]

    @property
    def seconds(self) -> float:
        """That may still be used."""
        return max(0.0, time_left() - self._spare_seconds)

    def keep(
        self, best: Allocation, method: str | None, fairness: str | None, *, is_efficient: bool
    ) -> None:
        self.best, self.method, self.fairness = best, method, fairness
        self.is_efficient, self.is_started = is_efficient, True

    def result(self) -> Allocation:
        method = self.method or self._by_its_total()
        if self.is_cut_short:
            verified = " and ".join(filter(None, [self.fairness, "PO" * self.is_efficient]))
            method += f"; time ran out with {verified or 'only feasibility'} verified"
        holds, weights = self.best.stored_holds, self.best.weights
        return Allocation.from_holds(self.instance, holds, method=method, weights=weights)

    def _by_its_total(self) -> str:
        assert self.highest is not None
        if self.fairness != "EF1" and not self.is_cut_short and holds(self.best, "EF1"):
            self.fairness = "EF1"
        total: Exact = sum(self.best.utilities)
        possible: Exact = sum(self.highest.utilities)
        share = f"a total of {_rounded(total)} against the best possible, "
        if total == possible:
            share = "all of the best possible total, "
        elif possible > 0 and total >= 0:
            percent = 1000 * total // possible / 10
            share = f"{percent:g}% of the best possible total, {_rounded(total)} of "
        fairness = self.fairness or "the least envy found"
        return f"{'PO with ' * self.is_efficient}{fairness}, and {share}{_rounded(possible)}"


def holds(allocation: Allocation, axiom: str) -> bool:
    return check_axiom(allocation, axiom).status == "holds"


def strength(allocation: Allocation) -> list[bool]:
    """Higher is fairer."""
    return [holds(allocation, axiom) for axiom in STRONGER]


def warn(problem: str) -> None:
    warnings.warn(f"{problem} auto went on without it.", MannaWarning, stacklevel=2)


def _rounded(value: Exact) -> str:
    near = Fraction(round(value * 100), 100)
    return "≈" * (near != value) + format_value(near, brief=True)
