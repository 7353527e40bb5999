"""The allocation that `settle` prices by default."""

from collections.abc import Sequence
from fractions import Fraction

from manna_core import (
    Allocation,
    Axiom,
    DomainError,
    Instance,
    Metric,
    Term,
    UndecidedError,
    View,
    rule,
    solve,
    time_left,
)
from manna_rules.optimal.welfare import max_utilitarian

_EVERYTHING = ("entitlements", "quotas")
_EFFORT = 50  # about five seconds, for an allocation that can be paid for
_EFFORT_ON_TIES = 3  # a courtesy: it only makes the payments smaller
_MOST_SEARCHED = 2_000  # utilities, past which that effort changes little


@rule("fair-settlement", domain="additive", handles=_EVERYTHING, fast=False, default_for="settle")
def fair_settlement(instance: Instance, *, require: Sequence[Axiom] = ()) -> Allocation:
    """Seek the highest sum, which payments can make fair, and break ties so that they are small.

    Where budgets or quotas rule that allocation out, `settle` asks again, with what to `require`.

    >>> sorted(fair_settlement(Instance([[5, 3, 2], [5, 3, 2]])).utilities)
    [5, 5]
    """
    if not require:
        return _evenest(max_utilitarian(instance))
    solution = solve(
        instance, require=require, maximize=_SUM, effort=_EFFORT, time_limit=time_left() / 2
    )
    if solution.status == "none":
        raise DomainError("No allocation can be paid for.")
    if solution.allocation is None:
        raise UndecidedError(solution.explanation)
    how = "the highest sum" + " found" * (solution.status != "optimal")
    return Allocation(instance, solution.allocation.bundles, method=f"{how} that can be paid for")


def _sum(view: View) -> Term:
    return view.sum(view.value(a, a) for a in view.agents)


_SUM = Metric("sum", formula=_sum, handles=_EVERYTHING)


def _evenest(best: Allocation) -> Allocation:
    instance, weights = best.instance, best.instance.entitlements
    may_tie = "quotas" in instance.features or ((instance.matrix == instance.top).sum(0) > 1).any()
    if may_tie and instance.matrix.size <= _MOST_SEARCHED and max(map(len, best.bundles)) > 1:
        dues = [
            Fraction(weight * instance.unscale(whole), sum(weights))
            for weight, whole in zip(weights, best.values.sum(axis=1), strict=True)
        ]
        highest = sum(best.utilities)

        def most_over_share(view: View) -> Term:
            return view.max(view.value(a, a) - due for a, due in enumerate(dues))

        solution = solve(
            instance,
            require=Axiom("best", formula=lambda view: _sum(view) >= highest, handles=_EVERYTHING),
            minimize=Metric("most over a share", formula=most_over_share, handles=_EVERYTHING),
            start=best,
            effort=_EFFORT_ON_TIES,
            time_limit=time_left() / 2,
        )
        best = solution.allocation or best
    return Allocation(instance, best.bundles, method="the highest sum")
