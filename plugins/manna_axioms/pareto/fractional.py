"""Pareto optimality against fractional allocations."""

from collections.abc import Sequence
from functools import partial

from manna_axioms.entitlements import EVERYTHING
from manna_axioms.pareto.candidates.search import candidates
from manna_axioms.pareto.exchanges import Exchange, shares_traded, wasted_item, weights_or_cycle
from manna_axioms.pareto.improvements import dominated, nothing_wasted, supported_by, transferred
from manna_axioms.pareto.under_quotas import quick_verdict, verdict_on_lotteries
from manna_axioms.phrases import series
from manna_core import Allocation, Condition, Instance, Verdict, View, axiom, format_value, to_exact


@axiom(
    "fPO",
    relaxation=nothing_wasted,
    candidates=candidates,
    implies=["PO"],
    symmetric=True,
    handles=EVERYTHING,
)
def fractionally_pareto_optimal(instance: Instance, allocation: Allocation) -> Verdict:
    """No other division helps someone without hurting another, even if items can be split.

    It holds when some positive weights make each item's owner a highest weighted valuer. The
    witness is those weights, or a circle of trades that gains. Under quotas the rivals are the
    lotteries over feasible allocations.

    >>> instance = Instance([[3, 1], [3, 2]])
    >>> fractionally_pareto_optimal(instance, Allocation(instance, [[1], [0]])).status
    'fails'
    """
    if "quotas" in instance.features:
        verdict = quick_verdict(allocation)
        return verdict_on_lotteries(allocation) if verdict is None else verdict
    if waste := wasted_item(allocation):
        return dominated(allocation, transferred(allocation, dict([waste])))
    found = weights_or_cycle(allocation)
    if isinstance(found, list):
        return supported_by(instance, found)
    return _gaining_circle(allocation, found)


def _gaining_circle(allocation: Allocation, cycle: tuple[Exchange, ...]) -> Verdict:
    instance, shares = allocation.instance, shares_traded(cycle)
    gain = (shares[-1] * cycle[-1].gain - shares[0] * cycle[0].loss) / instance.denominator
    moves, trades, holdings = [], [], []
    for step, share in zip(cycle, shares, strict=True):
        giver = allocation.owners[step.item]
        taker = step.payer + step.earner - giver
        holdings.append((giver, step.item))
        moves.append(
            f"{'all' if share == 1 else share} of {instance.item_label(step.item)} from "
            f"{instance.agent_label(giver)} to {instance.agent_label(taker)}"
        )
        trades.append(
            {
                "item": instance.items[step.item],
                "from": instance.agents[giver],
                "to": instance.agents[taker],
                "share": to_exact(share),
            }
        )
    winner = cycle[0].payer
    return Verdict(
        "fails",
        explanation=(
            f"Moving {series(moves)} brings {instance.agent_label(winner)} "
            f"{format_value(gain)} more, and nobody loses."
        ),
        witness={"trades": trades, "agent": instance.agents[winner], "gain": to_exact(gain)},
        cut=partial(_not_all_held, holdings),
    )


def _not_all_held(holdings: Sequence[tuple[int, int]], view: View) -> Condition:
    return view.any(~view.owns(agent, item) for agent, item in holdings)
