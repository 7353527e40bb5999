"""Other allocations, for when the first one asks too much of somebody's budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from manna_core.engine.settle.payments import Budgets, least_without_envy, shares_of
from manna_core.formulas.expressions import Condition, Term, as_term
from manna_core.formulas.view import View
from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation
from manna_core.model.constraints import FEATURES
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.runtime.clock import check_time
from manna_core.solvers.linear.shortest_paths import shortest_paths


def swapped_for_budgets(allocation: Allocation, budgets: Budgets) -> Allocation:
    """Agents who are indifferent trade bundles, so that the dearest go to those who can pay.

    Among those who can trade, prices rise and fall together, and only the tightest budget counts.
    So this is a bottleneck matching, by alternating cycles (Procaccia, Velez and Yu).
    """
    instance, n_agents = allocation.instance, len(budgets)
    left = least_without_envy(allocation, [0] * n_agents)
    scaled = np.array([int(amount * instance.denominator) for amount in left], dtype=object)
    prices = allocation.values.diagonal() - scaled
    is_open = allocation.values - prices == scaled[:, None]
    is_open &= ~(instance.forbidden @ allocation.holds.T)
    overs = {
        (agent, bundle): prices[bundle] - budget * instance.denominator
        for agent, bundle in np.argwhere(is_open).tolist()
        if (budget := budgets[agent]) is not None
    }
    ranks = {over: rank for rank, over in enumerate(sorted(set(overs.values())), 1)}
    strain = np.where(is_open, 0, len(ranks) + 1)
    for pair, over in overs.items():
        strain[pair] = ranks[over]
    held, is_stuck = np.arange(n_agents), np.zeros(n_agents, dtype=bool)
    while (own := np.where(is_stuck, 0, strain[np.arange(n_agents), held])).any():
        check_time()
        is_stuck[worst := int(own.argmax())] = True
        if cycle := _cycle_through(worst, strain[:, held] < own[worst]):
            traded = held.copy()
            traded[np.roll(cycle, -1)] = held[cycle]
            with suppress(InputError):  # The quotas may not allow it.
                _with_bundles(allocation, traded)
                held, is_stuck[worst] = traded, False
    return _with_bundles(allocation, held)


def _cycle_through(start: int, arcs: Array) -> list[int]:
    """Against the arcs, and empty if there is none."""
    far = len(arcs) + 1
    distances = np.where(arcs[start], 1, far)
    steps, _ = shortest_paths(distances, np.where(arcs, 1, far), until=np.arange(far - 1) == start)
    cycle = [start] if distances[start] < far else []
    while cycle and steps[cycle[-1]] >= 0:
        cycle.append(int(steps[cycle[-1]]))
    return cycle


def _with_bundles(allocation: Allocation, held: Array) -> Allocation:
    return Allocation.from_holds(
        allocation.instance, allocation.holds[held], method=allocation.method
    )


def affordable(instance: Instance, total: Exact, budgets: Budgets) -> Axiom:
    """That fair payments exist within the budgets: the highest such reach the total."""

    def without_envy(view: View) -> Condition:
        limited = {a: as_term(x) for a, x in enumerate(budgets) if x is not None}
        most = limited or {0: as_term(0)}

        def bounds(a: int) -> Iterator[Term]:
            for b, payment in most.items():
                yield payment if a == b else payment + view.value(a, a) - view.value(a, b)

        for _ in range(max(1, view.n_agents - 1)):  # Bellman and Ford's passes
            most = {a: view.min(bounds(a)) for a in view.agents}
        is_settled = view.all(most[a] <= bound for a in view.agents for bound in bounds(a))
        return is_settled & (view.sum(most.values()) >= total) if limited else is_settled

    def with_shares(view: View) -> Condition:
        most = []
        for a, (share, budget) in enumerate(zip(shares_of(instance), budgets, strict=True)):
            due = share * (view.sum(view.value(a, b) for b in view.agents) - total)
            spare = view.value(a, a) - due
            most.append(spare if budget is None else view.min([spare, budget]))
        return view.sum(most) >= total

    formula = with_shares if "entitlements" in instance.features else without_envy
    return Axiom("affordable", formula=formula, handles=FEATURES)
