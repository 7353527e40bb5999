"""PROPm and PROPavg: proportionality up to the least goods in the others' bundles."""

from fractions import Fraction
from functools import partial

import numpy as np

from manna_axioms import proportionality
from manna_axioms.entitlements import per_share, whole_entitlements
from manna_axioms.phrases import series
from manna_axioms.repairs import Gap, Tolerance, others
from manna_core import (
    Allocation,
    Array,
    Axiom,
    Batch,
    Condition,
    Verdict,
    View,
    format_value,
    to_exact,
)

_NO_REPAIR = Tolerance("none")
_SOURCE = "as Garg and Sharma extend it, arXiv:2502.02815"


def _formula(is_mean: bool, tolerance: Tolerance, view: View, a: int) -> Condition:
    share = view.total(a) * view.entitlement(a) / sum(map(view.entitlement, view.agents))
    gap = share - view.value(a, a)

    def is_good(item: int) -> Condition:
        return (view.utility(a, item) > 0) & ~view.owns(a, item)

    def closes(item: int) -> Condition:
        return view.implies(is_good(item), view.utility(a, item) >= gap)

    offers = {b: view.some_item(is_good, of=b) for b in others(view, a)}
    if is_mean:
        least = {b: view.min_item(partial(view.utility, a), of=b, where=is_good) for b in offers}
        by_goods = view.sum(view.if_else(offers[b], least[b] - gap, 0) for b in offers) >= 0
    else:
        by_one = view.any(offers[b] & view.every_item(closes, of=b) for b in offers)
        by_goods = by_one | ~view.any(offers.values())
    return by_goods & tolerance.forgives(view, per_share(view, gap, a), a, a, [])


def _least_goods(tolerance: Tolerance, batch: Batch, neutral: int) -> Array:
    """`[k, a, b]`: the least good in b's bundle that a lacks, or 0."""
    instance = batch.instance
    if "copies" in instance.keywords:
        sizes, holds = tolerance.goods_only(instance.matrix, neutral), batch.holds
        lacking = (holds & ~holds[:, a, None] for a in range(instance.n_agents))
        rows = [
            np.where(x, row, neutral).min(axis=2, initial=neutral)
            for x, row in zip(lacking, sizes, strict=True)
        ]
        least = np.stack(rows, axis=1)
    else:
        least = tolerance.good_sizes(batch, neutral)
    found: Array = least * (least < neutral) * ~np.eye(instance.n_agents, dtype=bool)
    return found


def _shortfalls(is_mean: bool, tolerance: Tolerance, batch: Batch) -> tuple[Array, Array]:
    """After her least chore, and after the others' goods: times the sum of the entitlements."""
    instance = batch.instance
    everyone = whole_entitlements(instance).sum(keepdims=True)
    gaps = proportionality.excess(_NO_REPAIR, batch)
    neutral = int(np.abs(instance.stored_rows).max(initial=0)) + 1
    chores, least = tolerance.chore_sizes(batch, neutral), _least_goods(tolerance, batch, neutral)
    counts = (least > 0).sum(axis=2)
    # A whole gap is at most a mean just if it is at most that mean rounded down.
    gains = everyone * least.max(axis=2)
    if is_mean:
        gains = everyone * least.sum(axis=2) // np.maximum(counts, 1)
    return (gaps - everyone * chores) * (chores < neutral), (gaps - gains) * (counts > 0)


def _excess(is_mean: bool, tolerance: Tolerance, batch: Batch) -> Array:
    left: Array = np.maximum(*_shortfalls(is_mean, tolerance, batch))
    return left


def _explain(is_mean: bool, tolerance: Tolerance, allocation: Allocation, a: int) -> Verdict:
    instance, own = allocation.instance, allocation.bundles[a]
    row, plain = instance.matrix[a].tolist(), proportionality.explain(_NO_REPAIR, allocation, a)
    if _shortfalls(is_mean, tolerance, allocation.batch)[0][0, a] > 0:
        items = [max((o for o in own if row[o] < 0), key=row.__getitem__)]
        gain, change = -instance.utility(a, items[0]), f"without {instance.item_label(items[0])}"
    else:
        goods = (
            [o for o in bundle if row[o] > 0 and o not in own] for bundle in allocation.bundles
        )
        items = [min(some, key=row.__getitem__) for some in goods if some]
        sizes = [instance.utility(a, o) for o in items]
        gain = to_exact(Fraction(sum(sizes), len(sizes))) if is_mean else max(sizes)
        change = (
            f"with the {'mean' if is_mean else 'largest'} of the least goods in the other bundles "
            f"({series(list(map(instance.item_label, items)))})"
        )
    reached = format_value(allocation.utilities[a] + gain, spoken=True)
    return Verdict(
        "fails",
        explanation=f"{plain.explanation[:-1]}, and {change} would have only {reached}.",
        witness={
            **(plain.witness or {}),
            "items": [instance.items[o] for o in items],
            "repair": gain,
        },
    )


def _axiom(name: str, is_mean: bool, implies: str, source: str) -> Axiom:
    return Gap.given(is_mean, _formula, _excess, _explain).axiom(
        name,
        Tolerance("every"),
        f"Everyone reaches an equal share by adding the {'mean' if is_mean else 'largest'} of the "
        "least goods in the others' bundles.\n\nAn item worth 0 is no good, and a bundle without a "
        "good is left out. She must also reach it without any one of her chores.",
        implies=[implies],
        undefined=proportionality.varying_copies,
        source=f"{source}, {_SOURCE}",
    )


AXIOMS = [
    _axiom("PROPavg", True, "PROPm", "Kobayashi and Mahara"),
    _axiom("PROPm", False, "PROP1", "Baklanov, Garimidi, Gkatzelis and Schoepflin"),
]
