"""Pareto optimality of a lottery, in expectation."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from manna_axioms.entitlements import EVERYTHING
from manna_axioms.pareto.exchanges import shares_traded, wasted_item, weights_or_cycle
from manna_axioms.pareto.improvements import supported_by
from manna_axioms.pareto.under_quotas import beaten_by, weights_or_rivals
from manna_axioms.phrases import series
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Exact,
    Instance,
    Lottery,
    Verdict,
    View,
    format_value,
    to_exact,
)

_LARGEST_DENOMINATOR = 100  # past which a sentence reads better with a decimal


def _check(instance: Instance, lottery: Lottery) -> Verdict:
    """No other lottery is as good for all in expectation, and better for one.

    It holds when the same positive weights make every outcome a highest weighted sum. On one
    allocation this is fPO.
    """
    if "quotas" in instance.features:
        found = weights_or_rivals(lottery)
        if isinstance(found, list):
            return supported_by(instance, found)
        return beaten_by(
            lottery, found, [partial(_beats_somewhere, x) for x, _ in lottery.outcomes]
        )
    # An item for each pair that has a chance: the same weights must support them all.
    agents, items = lottery.counts.nonzero()
    apart = Allocation.from_owners(Instance(instance.matrix[:, items]), agents)
    if waste := wasted_item(apart):
        return _by_trades(lottery, [(agents[waste[0]], items[waste[0]], waste[1], 1)])
    cycle = weights_or_cycle(apart)
    if isinstance(cycle, list):
        return supported_by(instance, cycle)
    trades = [
        (agents[x.item], items[x.item], x.payer + x.earner - agents[x.item], share)
        for x, share in zip(cycle, shares_traded(cycle), strict=True)
    ]
    return _by_trades(lottery, trades)


def _by_trades(lottery: Lottery, trades: Sequence[tuple[int, int, int, Exact]]) -> Verdict:
    """Each is a giver, an item, a taker and a share. They shrink to the chances that there are."""
    instance, gains = lottery.instance, np.zeros(lottery.instance.n_agents, dtype=object)
    scale = min(Fraction(lottery.chances[giver][item]) / share for giver, item, _, share in trades)
    moves, witness = [], []
    for giver, item, taker, share in trades:
        gains[giver] -= (chance := to_exact(share * scale)) * instance.utility(giver, item)
        gains[taker] += chance * instance.utility(taker, item)
        moves.append(
            f"a chance of {_told(chance)} of {instance.item_label(item)} from "
            f"{instance.agent_label(giver)} to {instance.agent_label(taker)}"
        )
        names = {"from": instance.agents[giver], "to": instance.agents[taker]}
        witness.append({"item": instance.items[item], **names, "chance": chance})
    winners = [
        f"{_told(gain)} more to {instance.agent_label(agent)}"
        for agent, gain in enumerate(gains)
        if gain
    ]
    return Verdict(
        "fails",
        explanation=(
            f"Moving {series(moves)} brings {series(winners)} on average, and nobody loses."
        ),
        witness={"trades": witness},
        cut=[partial(_lacks, int(giver), int(item)) for giver, item, _, _ in trades],
    )


def _told(amount: Exact) -> str:
    return format_value(amount, brief=True, spoken=amount.denominator > _LARGEST_DENOMINATOR)


def _lacks(agent: int, item: int, view: View) -> Condition:
    return ~view.owns(agent, item)


def _beats_somewhere(outcome: Allocation, view: View) -> Condition:
    """A lottery with an outcome that is no better, for each of a dominated one's, is dominated."""
    return view.any(view.value(a, a) > utility for a, utility in enumerate(outcome.utilities))


ex_ante_pareto_optimal = Axiom(
    "ex-ante:PO",
    aliases=["ex-ante:fPO"],
    check=_check,
    implies=["ex-post:fPO"],
    symmetric=True,
    handles=EVERYTHING,
    ex_ante=True,
)
