"""EF2, EF3 and on: envy that a given number of repairs ends."""

from functools import partial
from itertools import groupby

import numpy as np

from manna_axioms import envy
from manna_axioms.entitlements import per_share, shown, whole_entitlements
from manna_axioms.moot import too_few_items
from manna_axioms.phrases import series
from manna_axioms.repairs import Gap, Tolerance, compared, others
from manna_core import Allocation, Array, Axiom, Batch, Condition, Term, Verdict, View, check_time

_NO_REPAIR = Tolerance("none")


def envy_free_up_to(count: int) -> Axiom:
    return Gap.given(count, _formula, _excess, _explain, _moot, is_envy=True).axiom(
        f"EF{count}",
        Tolerance("some"),
        f"Nobody envies anyone by more than {count} items.\n\nAny envy ends after at most {count} "
        "repairs. Each takes a good out of the envied bundle, or a chore out of one's own.",
    )


def _moot(count: int, tolerance: Tolerance, allocation: Allocation, verdict: Verdict) -> str | None:
    if verdict.status == "holds":
        return too_few_items(allocation, count)
    return envy.moot(partial(_excess, count), tolerance, allocation, verdict)


def _formula(count: int, _: Tolerance, view: View, a: int) -> Condition:
    def good(b: int, item: int) -> Term:
        return per_share(view, view.max([view.utility(a, item), 0]), b)

    def chore(item: int) -> Term:
        return per_share(view, view.max([-view.utility(a, item), 0]), a)

    def content(b: int) -> Condition:
        gap = per_share(view, view.value(a, b), b) - per_share(view, view.value(a, a), a)

        # The largest repairs add up to the least, over all levels, of this bound.
        def within(level: Term | int) -> Condition:
            goods = view.sum_items(lambda o: view.max([good(b, o) - level, 0]), of=b)
            chores = view.sum_items(lambda o: view.max([chore(o) - level, 0]), of=a)
            return gap <= count * level + goods + chores

        return (
            within(0)
            & view.every_item(lambda o: within(good(b, o)), of=b)
            & view.every_item(lambda o: within(chore(o)), of=a)
        )

    return view.all(map(content, others(view, a)))


def _excess(count: int, _: Tolerance, batch: Batch) -> Array:
    instance, left = batch.instance, envy.excess(_NO_REPAIR, batch)
    weights, shape, left = whole_entitlements(instance), left.shape, left.reshape(len(batch), -1)
    agents, rivals = (side.ravel() for side in np.broadcast_arrays(*compared(batch)))
    envious = np.flatnonzero((left > 0).any(axis=0)).tolist()
    for a, run in groupby(envious, key=agents.item):
        check_time()
        row, b = instance.stored.matrix[a], rivals[places := list(run)]
        goods = _largest(batch, row, count)[:, b] * weights[a : a + 1]
        chores = _largest(batch, -row, count)[:, a, None] * weights[b, None]
        repairs = np.sort(np.concatenate([goods, chores], axis=2), axis=2)
        left[:, places] -= repairs[:, :, -count:].sum(axis=2)
    return left.reshape(shape)


def _largest(batch: Batch, row: Array, count: int) -> Array:
    """`[k, b, j]`: the j-th largest of the row's positive entries in b's bundle, or 0."""
    holders, items = batch.pairs
    n_agents, count = batch.instance.n_agents, min(count, len(row))
    ranks = np.argsort(np.argsort(-row))
    order = np.lexsort((ranks[items], holders))
    holders, items = (np.take_along_axis(x, order, axis=1) for x in (holders, items))
    places = np.arange(holders.shape[1])
    begins = np.diff(holders, axis=1, prepend=-1) != 0
    depths = places - np.maximum.accumulate(places * begins, axis=1)
    k, s = ((depths < count) & (holders < n_agents)).nonzero()
    largest = np.zeros((len(batch), n_agents, count), dtype=row.dtype)
    largest[k, holders[k, s], depths[k, s]] = np.maximum(row[items[k, s]], 0)
    return largest


def _explain(count: int, _: Tolerance, allocation: Allocation, a: int, b: int) -> Verdict:
    instance, weights = allocation.instance, allocation.instance.entitlements
    row = instance.stored.matrix[a].tolist()
    sizes = {o: row[o] * weights[a] for o in allocation.bundles[b] if row[o] > 0}
    sizes |= {o: -row[o] * weights[b] for o in allocation.bundles[a] if row[o] < 0}
    items = sorted(sizes, key=sizes.__getitem__, reverse=True)[:count]
    plain = envy.explain(_NO_REPAIR, allocation, a, b)
    mine, yours = (sum(row[o] for o in allocation.bundles[holder]) for holder in (a, b))
    own = instance.unscale(mine - sum(min(row[o], 0) for o in items))
    theirs = instance.unscale(yours - sum(max(row[o], 0) for o in items))
    return Verdict(
        "fails",
        explanation=(
            f"{plain.explanation[:-1]}, and even without "
            f"{series(list(map(instance.item_label, items)))} they would be worth "
            f"{shown(instance, own, a)} and {shown(instance, theirs, b)}."
        ),
        witness={**(plain.witness or {}), "items": [instance.items[o] for o in items]},
    )
