"""The fairest payments for one allocation, or why there are none.

Each agent is left with her bundle's value less her payment. That is a floor, which budgets set, or
else rises with one level for all; the level is where the payments add up to the total.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.errors import InfeasibleError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact, ratio
from manna_core.model.roots import format_value
from manna_core.model.wording import listing
from manna_core.solvers.linear.shortest_paths import shortest_paths

Budgets = Sequence[Exact | None]

CENTS = 100


class NoPaymentsError(InfeasibleError):
    """The allocation is feasible, but no payments make it fair."""


def payments_for(allocation: Allocation, total: Exact, budgets: Budgets) -> tuple[Exact, ...]:
    instance, own = allocation.instance, allocation.utilities
    shares, in_all = shares_of(instance), sum(own) - total
    most = _or_ample(budgets, allocation, total)
    floors = [value - budget for value, budget in zip(own, most, strict=True)]
    if "entitlements" in instance.features:  # after Knaster
        whole = map(instance.unscale, allocation.values.sum(axis=1))
        starts = [share * (value - total) for share, value in zip(shares, whole, strict=True)]
        loss = max(0, sum(starts) - in_all)
        lowest = [start - share * loss for start, share in zip(starts, shares, strict=True)]
        floors = list(map(max, floors, lowest))
    else:  # Gal, Mash, Procaccia and Zick; with budgets, Procaccia, Velez and Yu
        starts = least_without_envy(allocation, [0] * len(own))
        floors = least_without_envy(allocation, floors)
        lowest = [floor - max(0, sum(floors) - in_all) for floor in floors]
    is_short = sum(floors) > in_all
    if is_short:  # To see by how much, all budgets give way alike.
        floors, starts, shares = lowest, floors, [1] * len(own)
    left = _filled(in_all, floors, starts, shares)
    payments = tuple(ratio(value - rest, 1) for value, rest in zip(own, left, strict=True))
    if is_short:
        raise _over_budget(instance, payments, most)
    return payments


def shares_of(instance: Instance) -> list[Exact]:
    whole = sum(instance.entitlements)
    return [ratio(entitlement, whole) for entitlement in instance.entitlements]


def least_without_envy(allocation: Allocation, floors: Sequence[Exact]) -> list[Exact]:
    """The least that each is left with, if nobody envies and nobody is below her floor."""
    instance, values = allocation.instance, allocation.values
    scale = math.lcm(instance.denominator, *(floor.denominator for floor in floors))
    costs: Array = (values.diagonal() - values).T.astype(object) * (scale // instance.denominator)
    distances = np.array([int(-floor * scale) for floor in floors], dtype=object)
    # A cycle is seen within a few passes over all agents, so this leaves room for every sum.
    if (abs(costs).max() + abs(distances).max()) * (len(floors) + 8) ** 2 < 2**63:
        costs, distances = costs.astype(np.int64), distances.astype(np.int64)
    if cycle := shortest_paths(distances, costs)[1]:
        raise _cycle_of_envy(allocation, cycle)
    return [ratio(-distance, scale) for distance in distances.tolist()]


def _or_ample(budgets: Budgets, allocation: Allocation, total: Exact) -> list[Exact]:
    """Where there is no budget, one that no fair payment reaches."""
    values = allocation.instance.unscale(abs(allocation.values.astype(object)).sum())
    ample = math.ceil(max(total, -total) + 4 * values + 1)
    return [ample if budget is None else budget for budget in budgets]


def _filled(
    total: Exact, floors: Sequence[Exact], starts: Sequence[Exact], slopes: Sequence[Exact]
) -> list[Exact]:
    """Water-filling: each `max(floor, start + slope * level)`, at the level that gives the total.

    >>> _filled(10, [0, 6, 0], [1, 0, 0], [1, 1, 2])
    [2, 6, 2]
    """
    lines = list(zip(floors, starts, slopes, strict=True))
    rest, rate, levels = total - sum(floors), Fraction(0), []
    for floor, start, slope in sorted(lines, key=lambda x: ratio(x[0] - x[1], x[2])):
        rest, rate = rest + floor - start, rate + slope
        levels.append(rest / rate)
    level = min(levels)
    return [max(floor, ratio(start + slope * level, 1)) for floor, start, slope in lines]


def _cycle_of_envy(allocation: Allocation, cycle: list[int]) -> NoPaymentsError:
    instance, values = allocation.instance, allocation.values
    steps = list(zip(cycle, [*cycle[1:], cycle[0]], strict=True))
    gains = [instance.unscale(values[a, b] - values[a, a]) for a, b in steps]
    parts = [
        f"{instance.agent_label(a)} would {'gain' if gain >= 0 else 'lose'} "
        f"{format_value(max(gain, -gain))} with {instance.agent_label(b)}'s items"
        for (a, b), gain in zip(steps, gains, strict=True)
    ]
    return NoPaymentsError(
        f"No payments end all envy in this division: {listing(parts, most=len(parts))}. Whatever "
        f"is paid, the envy around this cycle adds up to {format_value(sum(gains))}."
    )


def _over_budget(
    instance: Instance, payments: Sequence[Exact], budgets: Sequence[Exact]
) -> NoPaymentsError:
    def up(amount: Exact) -> str:  # so that the advice works as it is written
        return format_exact(ratio(math.ceil(amount * CENTS), CENTS))

    parts = [
        f"{instance.agent_label(agent)} would pay {up(payment)}, which is {up(payment - budget)} "
        f"over the budget of {format_exact(budget)}"
        for agent, (payment, budget) in enumerate(zip(payments, budgets, strict=True))
        if payment > budget
    ]
    return NoPaymentsError(
        f"No fair payments for this division keep within the budgets. At the nearest, "
        f"{'; '.join(parts)}. Raise {'these budgets' if parts[1:] else 'that budget'} so far."
    )
