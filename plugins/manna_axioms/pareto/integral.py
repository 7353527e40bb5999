"""Pareto optimality.

The check tries, in turn: an item that someone else would gladly take; weights that prove fPO;
swaps; a pruned enumeration; rings of trades; and CP-SAT.
"""

from functools import partial

from manna_axioms.entitlements import EVERYTHING
from manna_axioms.pareto.branch_and_bound import TooLargeError, improvement_by_enumeration
from manna_axioms.pareto.candidates.search import candidates
from manna_axioms.pareto.exchanges import wasted_item, weights_or_cycle
from manna_axioms.pareto.improvements import dominated, nothing_wasted, supported_by, transferred
from manna_axioms.pareto.swaps import (
    improvement_by_ring,
    improvement_by_swap,
)
from manna_axioms.pareto.under_quotas import FEW_AGENTS, quick_verdict, verdict_on_lotteries
from manna_axioms.phrases import PAPER
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Instance,
    UndecidedError,
    Verdict,
    View,
    axiom,
    solve,
)


def _no_improvement(view: View, other: View) -> Condition:
    gains = [other.value(agent, agent) - view.value(agent, agent) for agent in view.agents]
    return view.any(gain < 0 for gain in gains) | (view.sum(gains) <= 0)


@axiom(
    "PO",
    formula=lambda view: view.every_allocation(partial(_no_improvement, view)),
    relaxation=nothing_wasted,
    candidates=partial(candidates, nearly=True),
    aliases=["pareto-optimal"],
    symmetric=True,
    default=True,
    handles=EVERYTHING,
    source=f"{PAPER}, Definition 5",
)
def pareto_optimal(instance: Instance, allocation: Allocation) -> Verdict:
    """No other division helps someone without hurting another.

    Pareto optimality. Weights that show fPO settle it at any size. Otherwise it is a search, which
    may run out of time. The witness of a failure is the better allocation.

    >>> instance = Instance([[3, 1], [3, 2]])
    >>> pareto_optimal(instance, Allocation(instance, [[1], [0]])).status
    'holds'
    """
    if "quotas" in instance.features:
        return _under_quotas(allocation)
    if waste := wasted_item(allocation):
        return dominated(allocation, transferred(allocation, dict([waste])))
    found = weights_or_cycle(allocation)
    if isinstance(found, list):
        return supported_by(instance, found)
    better = improvement_by_swap(allocation) or _improvement_by_search(allocation)
    return Verdict("holds") if better is None else dominated(allocation, better)


def _under_quotas(allocation: Allocation) -> Verdict:
    verdict = quick_verdict(allocation)
    if verdict is None and allocation.instance.n_agents <= FEW_AGENTS:
        verdict = verdict_on_lotteries(allocation)
    if verdict is not None and "lottery" not in (verdict.witness or ()):
        return verdict
    better = _improvement_by_solver(allocation, None)
    return Verdict("holds") if better is None else dominated(allocation, better)


def _improvement_by_search(allocation: Allocation) -> Allocation | None:
    try:
        return improvement_by_enumeration(allocation)
    except TooLargeError:
        return improvement_by_ring(allocation) or _improvement_by_solver(allocation)


def _improvement_by_solver(
    allocation: Allocation, solver: str | None = "cp-sat"
) -> Allocation | None:
    def improves(view: View) -> Condition:
        gains = [view.value(a, a) - utility for a, utility in enumerate(allocation.utilities)]
        return view.all(gain >= 0 for gain in gains) & (view.sum(gains) > 0)

    # If there is an improvement, there is one that wastes nothing.
    wanted = Axiom(
        "improvement", formula=lambda x: improves(x) & nothing_wasted(x), handles=EVERYTHING
    )
    solution = solve(allocation.instance, require=wanted, solver=solver)
    if solution.status == "unknown":
        raise UndecidedError(
            f"{solution.explanation} No better allocation was found, but no weights rule one out, "
            "so there may be one."
        )
    return solution.allocation
