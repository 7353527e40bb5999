"""Proportionality and its relaxations by one item."""

from fractions import Fraction
from typing import Any

import numpy as np

from manna_axioms.entitlements import per_share, whole_entitlements
from manna_axioms.moot import too_few_items
from manna_axioms.phrases import sentence
from manna_axioms.repairs import Gap, Tolerance, others
from manna_core import (
    Allocation,
    Array,
    Batch,
    Condition,
    Instance,
    Verdict,
    View,
    format_value,
    to_exact,
)


def _formula(tolerance: Tolerance, view: View, agent: int) -> Condition:
    everyone = sum(map(view.entitlement, view.agents))
    shortfall = view.total(agent) / everyone - per_share(view, view.value(agent, agent), agent)
    return tolerance.forgives(view, shortfall, agent, agent, others(view, agent), adding=True)


def excess(tolerance: Tolerance, batch: Batch) -> Array:
    """All is multiplied by the sum of the entitlements, to stay in integers."""
    instance = batch.instance
    weights = whole_entitlements(instance)
    everyone = weights.sum(keepdims=True)
    shortfall: Array = totals(instance) * weights - everyone * batch.utilities
    if tolerance.repairs == "none" or shortfall.max() <= 0:
        return shortfall
    neutral = tolerance.neutral(shortfall // everyone + 1)
    if "quotas" in instance.features:
        goods = tolerance.goods_only(instance.stored.matrix, neutral)
        goods = np.where(batch.stored_holds, neutral, goods)
        if not (is_held := instance.limits[0].least > 0).all():
            goods = goods.take(np.flatnonzero(is_held), axis=-1)
    else:
        goods = np.where(
            np.eye(len(weights), dtype=bool), neutral, tolerance.good_sizes(batch, neutral)
        )
    goods = tolerance.pick.reduce(goods, axis=-1, initial=neutral)
    shortfall -= everyone * tolerance.pick(goods, tolerance.chore_sizes(batch, neutral))
    return shortfall


def totals(instance: Instance) -> Array:
    """Each agent's utility for all the bundles together."""
    rows = instance.stored.rows
    totals: Array = (
        rows @ instance.limits[0].least if "copies" in instance.keywords else rows.sum(axis=1)
    )
    return np.broadcast_to(totals, instance.n_agents)


def varying_copies(instance: Instance) -> str | None:
    for item, copies in enumerate(instance.keywords.get("copies", ())):
        if copies.least != copies.most:
            return f"{instance.item_label(item)} has {copies.words} holders, so no share is fixed."
    return None


def _alike_in_load(instance: Instance) -> bool:
    """A share takes no account of loads, so it says little where they differ."""
    return all(len(set(x.ranges)) == 1 for x in instance.binding_limits if x.name == "load")


def explain(tolerance: Tolerance, allocation: Allocation, agent: int) -> Verdict:
    instance = allocation.instance
    own, total = allocation.utilities[agent], instance.unscale(totals(instance)[agent])
    weight, everyone = instance.entitlements[agent], sum(instance.entitlements)
    share = to_exact(Fraction(total * weight, everyone))
    times = f" × {format_value(weight)}" * ("entitlements" in instance.features)
    said = format_value(share, spoken=True)
    text = (
        f"{instance.agent_label(agent)} has {format_value(own)}, less than a share of "
        f"{format_value(total)}{times} ÷ {format_value(everyone)}"
    ) + (f" ({said})" if said == format_value(share) else f", {said}")
    witness = {"agent": instance.agents[agent], "own_value": own, "total": total, "share": share}
    outside = (item for item, held in enumerate(allocation.holders) if held and agent not in held)
    if repair := tolerance.deciding_repair(allocation, agent, agent, outside, agent):
        text += (
            f", and {tolerance.even}{'without' if repair.is_chore else 'with'} "
            f"{instance.item_label(repair.item)} would have only {format_value(own + repair.size)}"
        )
        witness |= {"item": instance.items[repair.item], "repair": repair.size}
    return Verdict("fails", explanation=sentence(f"{text}."), witness=witness)


def _moot(tolerance: Tolerance, allocation: Allocation, verdict: Verdict) -> str | None:
    """Her best item is worth an equal share of as many as there are agents, and 0 one of chores."""
    if tolerance.repairs == "none" or verdict.status != "holds":
        return None
    is_equal = "entitlements" not in allocation.instance.features
    return too_few_items(allocation, goods=is_equal and tolerance.repairs == "some")


_WHERE: dict[str, Any] = {
    "default": True,
    "default_when": _alike_in_load,
    "undefined": varying_copies,
}
_SHARE = Gap(_formula, excess, explain, _moot)

AXIOMS = [
    _SHARE.axiom(
        "PROP",
        Tolerance("none"),
        "Everyone gets at least an equal share of what all the items are worth to them."
        "\n\nProportionality: each has at least her utility for all items, divided by n.",
        aliases=["proportional"],
        implies=["PROPX", "APS"],
        **_WHERE,
    ),
    _SHARE.axiom(
        "PROP1",
        Tolerance("some"),
        "Everyone is within one item of an equal share.\n\nProportional up to one item: each "
        "reaches her share with some one more good, or some one chore fewer.",
        **_WHERE,
    ),
    _SHARE.axiom(
        "PROPX",
        Tolerance("every"),
        "Anyone short of an equal share reaches it with any one more good, or any one chore fewer."
        "\n\nProportional up to any item. Items worth 0 do not count.",
        implies=["PROP1", "PROPavg"],
        **_WHERE,
    ),
]
