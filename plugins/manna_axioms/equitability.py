"""Equitability and its relaxations by one item."""

import numpy as np

from manna_axioms.entitlements import per_share, shown, times_entitlements, witnessed
from manna_axioms.phrases import sentence
from manna_axioms.repairs import Gap, Tolerance, others
from manna_core import Allocation, Array, Batch, Condition, Verdict, View


def _formula(tolerance: Tolerance, view: View, a: int) -> Condition:
    return view.all(
        tolerance.forgives(
            view,
            per_share(view, view.value(b, b), b) - per_share(view, view.value(a, a), a),
            a,
            b,
            [b],
        )
        for b in others(view, a)
    )


def _excess(tolerance: Tolerance, batch: Batch) -> Array:
    instance, utilities = batch.instance, batch.utilities
    a, b = pairs = np.indices((instance.n_agents,) * 2, sparse=True)
    theirs = times_entitlements(instance, utilities[:, b], a)
    lead: Array = theirs - times_entitlements(instance, utilities[:, a], b)
    if tolerance.repairs != "none":
        neutral = tolerance.neutral(lead)
        sizes = (
            tolerance.own_good_sizes(batch, neutral)[:, b],
            tolerance.chore_sizes(batch, neutral),
        )
        return tolerance.less_repairs(instance, pairs, lead, *sizes)
    return lead


def _explain(tolerance: Tolerance, allocation: Allocation, agent: int, other: int) -> Verdict:
    instance = allocation.instance
    low, high = allocation.utilities[agent], allocation.utilities[other]
    poorer, richer = instance.agent_label(agent), instance.agent_label(other)
    text = f"{poorer} has {shown(instance, low, agent)}"
    text += f" while {richer} has {shown(instance, high, other)}"
    text += ", over their entitlements" * ("entitlements" in instance.features)
    witness = {
        "agent": instance.agents[agent],
        "other": instance.agents[other],
        "own_value": low,
        "other_value": high,
        **witnessed(instance, agent, other),
    }
    if repair := tolerance.deciding_repair(
        allocation, agent, other, allocation.bundles[other], other
    ):
        text += f", and {tolerance.even}without {instance.item_label(repair.item)} "
        if repair.is_chore:
            text += f"{poorer} would have only {shown(instance, low + repair.size, agent)}"
        else:
            text += f"{richer} would still have {shown(instance, high - repair.size, other)}"
        witness |= {"item": instance.items[repair.item], "repair": repair.size}
    return Verdict("fails", explanation=sentence(f"{text}."), witness=witness)


_LEAD = Gap(_formula, _excess, _explain)

AXIOMS = [
    _LEAD.axiom("EQ", Tolerance("none"), "Everyone has the same utility.", implies=["EQX"]),
    _LEAD.axiom(
        "EQ1",
        Tolerance("some"),
        "Nobody's utility trails another's by more than one item.\n\nEquitable up to one item: "
        "the gap closes when the richer drops some good, or the poorer some chore.",
    ),
    _LEAD.axiom(
        "EQX",
        Tolerance("every"),
        "Any gap in utility closes when the richer drops any one good, or the poorer any one chore."
        "\n\nEquitable up to any item. Items worth 0 to their owner do not count.",
        implies=["EQ1"],
    ),
]
