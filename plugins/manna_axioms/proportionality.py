"""Proportionality and its relaxations by one item."""

from fractions import Fraction

import numpy as np

from manna_axioms.phrases import sentence
from manna_axioms.repairs import Family, Tolerance
from manna_core import Allocation, Array, Batch, Condition, Verdict, View, format_value, to_exact


def _formula(tolerance: Tolerance, view: View) -> Condition:
    def content(agent: int) -> Condition:
        shortfall = view.total(agent) / view.n_agents - view.value(agent, agent)
        others = (other for other in view.agents if other != agent)
        return tolerance.forgives(view, shortfall, agent, agent, others)

    return view.all(map(content, view.agents))


def _excess(tolerance: Tolerance, batch: Batch) -> Array:
    """All is multiplied by the number of agents, to stay in integers."""
    n_agents = batch.instance.n_agents
    shortfall: Array = batch.instance.stored_rows.sum(axis=1) - n_agents * batch.utilities
    if tolerance.repairs == "none" or shortfall.max() <= 0:
        return shortfall
    neutral = tolerance.neutral(shortfall // n_agents + 1)
    goods = np.where(np.eye(n_agents, dtype=bool), neutral, tolerance.good_sizes(batch, neutral))
    chores = tolerance.chore_sizes(batch, neutral)
    shortfall -= n_agents * tolerance.pick(tolerance.pick.reduce(goods, axis=2), chores)
    return shortfall


def _explain(tolerance: Tolerance, allocation: Allocation, agent: int) -> Verdict:
    instance = allocation.instance
    own, total = allocation.utilities[agent], instance.unscale(instance.matrix[agent].sum())
    share = to_exact(Fraction(total, instance.n_agents))
    text = (
        f"{instance.agent_label(agent)} has {format_value(own)}, less than a share of "
        f"{format_value(total)} ÷ {instance.n_agents} ({format_value(share)})"
    )
    witness = {"agent": instance.agents[agent], "own_value": own, "total": total, "share": share}
    outside = (item for item, owner in enumerate(allocation.owners) if owner != agent)
    if repair := tolerance.deciding_repair(allocation, agent, agent, outside):
        text += (
            f", and {tolerance.even}{'without' if repair.is_chore else 'with'} "
            f"{instance.item_label(repair.item)} would have only {format_value(own + repair.size)}"
        )
        witness |= {"item": instance.items[repair.item], "repair": repair.size}
    return Verdict("fails", explanation=sentence(f"{text}."), witness=witness)


_SHARE = Family(_formula, _excess, _explain)

AXIOMS = [
    _SHARE.axiom(
        "PROP",
        Tolerance("none"),
        "Everyone gets at least an equal share of what all the items are worth to them."
        "\n\nProportionality: each has at least her utility for all items, divided by n.",
        aliases=["proportional"],
        implies=["PROPX"],
        default=True,
    ),
    _SHARE.axiom(
        "PROP1",
        Tolerance("some"),
        "Everyone is within one item of an equal share.\n\nProportional up to one item: each "
        "reaches her share with some one more good, or some one chore fewer.",
        default=True,
    ),
    _SHARE.axiom(
        "PROPX",
        Tolerance("every"),
        "Anyone short of an equal share reaches it with any one more good, or any one chore fewer."
        "\n\nProportional up to any item. Items worth 0 do not count.",
        implies=["PROP1"],
        default=True,
    ),
]
