"""α-EF, α-EF1, α-EFX and α-PROP: having α times what one compares with."""

import numpy as np

from manna_axioms import envy, proportionality
from manna_axioms.entitlements import per_share, shown, times_entitlements, whole_entitlements
from manna_axioms.repairs import Gap, Tolerance, compared, others
from manna_axioms.shares import Factor
from manna_core import Allocation, Array, Axiom, Batch, Condition, Term, Verdict, View

_NO_REPAIR = Tolerance("none")
_HEADROOM = 2**62


def approximately_envy_free(
    name: str, factor: Factor, description: str, tolerance: Tolerance
) -> Axiom:
    family = Gap.given(factor, _envy_formula, _envy_excess, _explain_envy, is_envy=True)
    return family.axiom(name, tolerance, description)


def approximately_proportional(name: str, factor: Factor, description: str) -> Axiom:
    family = Gap.given(factor, _share_formula, _share_excess, _explain_share)
    return family.axiom(name, _NO_REPAIR, description, undefined=proportionality.varying_copies)


def _envy_formula(factor: Factor, tolerance: Tolerance, view: View, a: int) -> Condition:
    own = view.value(a, a)

    def content(b: int) -> Condition:
        theirs = view.value(a, b)

        def meets(mine: Term, yours: Term) -> Condition:
            return factor.meets(per_share(view, mine, a), per_share(view, yours, b))

        def chore(item: int) -> tuple[Condition, Condition]:
            return view.utility(a, item) < 0, meets(own - view.utility(a, item), theirs)

        def good(item: int) -> tuple[Condition, Condition]:
            return view.utility(a, item) > 0, meets(own, theirs - view.utility(a, item))

        if tolerance.repairs == "none":
            return meets(own, theirs)
        if tolerance.repairs == "some":
            by_chore = view.some_item(lambda o: view.all(chore(o)), of=a)
            return meets(own, theirs) | by_chore | view.some_item(lambda o: view.all(good(o)), of=b)
        by_chores = view.every_item(lambda o: view.implies(*chore(o)), of=a)
        return by_chores & view.every_item(lambda o: view.implies(*good(o)), of=b)

    return view.all(map(content, others(view, a)))


def _short_by(factor: Factor, own: Array, amount: Array) -> Array:
    """Above 0 where `own` is less than the factor of the amount, and in about its units."""
    above, below = factor.alpha.numerator, factor.alpha.denominator
    largest = max(int(np.abs(x).max(initial=1)) for x in (own, amount))
    if largest * below >= _HEADROOM:
        own, amount = own.astype(object), amount.astype(object)
    short: Array = -(
        np.maximum(own * below - amount * above, own * above - amount * below) // below
    )
    return short


def _envy_left(factor: Factor, batch: Batch, chores: Array | int, goods: Array | int) -> Array:
    instance, (a, b) = batch.instance, compared(batch)
    own = times_entitlements(instance, (batch.utilities + chores)[:, a], b)
    return _short_by(factor, own, times_entitlements(instance, batch.comparisons.values - goods, a))


def _after_repairs(factor: Factor, tolerance: Tolerance, batch: Batch) -> tuple[Array, Array]:
    """The envy that is left without the deciding chore, and without the deciding good."""
    # Where every repair must do, a size above all others says that there is none.
    neutral = tolerance.neutral(np.abs(batch.instance.stored.rows).max(axis=1, initial=0) + 1)
    chores = tolerance.chore_sizes(batch, neutral)
    goods = tolerance.envied_good_sizes(batch, neutral)
    by_chore, by_good = _envy_left(factor, batch, chores, 0), _envy_left(factor, batch, 0, goods)
    if tolerance.repairs == "some":
        return by_chore, by_good
    return by_chore * (chores < neutral)[:, batch.comparisons.agents], by_good * (goods < neutral)


def _envy_excess(factor: Factor, tolerance: Tolerance, batch: Batch) -> Array:
    if tolerance.repairs == "none":
        return _envy_left(factor, batch, 0, 0)
    pick = np.minimum if tolerance.repairs == "some" else np.maximum
    left: Array = pick(*_after_repairs(factor, tolerance, batch))
    return left


def _explain_envy(
    factor: Factor, tolerance: Tolerance, allocation: Allocation, a: int, b: int
) -> Verdict:
    instance, plain = allocation.instance, envy.explain(_NO_REPAIR, allocation, a, b)
    row, (agents, rivals) = instance.stored.matrix[a].tolist(), compared(allocation.batch)
    own = allocation.utilities[a]
    theirs = instance.unscale(sum(row[item] for item in allocation.bundles[b]))
    text, witness = plain.explanation[:-1], dict(plain.witness or {})
    if tolerance.repairs != "none":
        after = _after_repairs(factor, tolerance, allocation.batch)
        by_chore, by_good = (x[0][(agents == a) & (rivals == b)].item() for x in after)
        chores = [(o, by_chore) for o in allocation.bundles[a] if row[o] < 0]
        goods = [(o, by_good) for o in allocation.bundles[b] if row[o] > 0]
        choose = min if tolerance.repairs == "some" else max
        item, _ = choose(chores + goods, key=lambda x: (x[1], -abs(row[x[0]])))
        utility = instance.utility(a, item)
        own, theirs = own - min(utility, 0), theirs - max(utility, 0)
        text += (
            f", and {tolerance.even}without {instance.item_label(item)} they would be worth "
            f"{shown(instance, own, a)} and {shown(instance, theirs, b)}"
        )
        witness |= {"item": instance.items[item], "repair": abs(utility)}
    text += f". That is less than {factor.words(theirs)} as much."
    return Verdict("fails", explanation=text, witness=witness)


def _share_formula(factor: Factor, _: Tolerance, view: View, agent: int) -> Condition:
    share = view.total(agent) / sum(map(view.entitlement, view.agents))
    return factor.meets(per_share(view, view.value(agent, agent), agent), share)


def _share_excess(factor: Factor, _: Tolerance, batch: Batch) -> Array:
    weights = whole_entitlements(batch.instance)
    shares = proportionality.totals(batch.instance) * weights
    return _short_by(factor, batch.utilities * weights.sum(keepdims=True), shares)


def _explain_share(factor: Factor, _: Tolerance, allocation: Allocation, agent: int) -> Verdict:
    plain = proportionality.explain(_NO_REPAIR, allocation, agent)
    assert plain.witness is not None
    share = plain.witness["share"]
    return Verdict(
        "fails",
        explanation=f"{plain.explanation[:-1]}{factor.remark(share)}.",
        witness={**plain.witness, **factor.witness(share)},
    )
