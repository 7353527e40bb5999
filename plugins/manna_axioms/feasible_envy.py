"""Envy toward only what an agent could hold herself: FEF and FEF1.

A *stand-in* for b's bundle is a subset that keeps every item that b dislikes, that a may hold under
the quotas that concern her alone, and that no larger such subset contains.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np

from manna_axioms import envy
from manna_axioms.cuts import not_these_bundles
from manna_axioms.entitlements import EVERYTHING, per_share, whole_entitlements
from manna_axioms.repairs import (
    Sides,
    Tolerance,
    compared,
    failing,
    for_everyone,
    single_items,
    worst_of,
)
from manna_axioms.stand_ins import OwnLimits, limits_differ
from manna_core import Allocation, Array, Axiom, Condition, Instance, Verdict, View, check_time


def _formula(tolerance: Tolerance, view: View, a: int) -> Condition:
    subsets = [
        frozenset(s) for k in range(len(view.items) + 1) for s in combinations(view.items, k)
    ]

    def conditions() -> Iterator[Condition]:
        admitted = dict.fromkeys(s for s in subsets if view.may_hold(a, sorted(s)))
        # An optional quota may admit several more items, though no single one.
        smallest = min(map(len, admitted), default=0)
        leaps = [
            s
            for s in admitted
            if len(s) >= smallest + 2 and sum(s - {o} not in admitted for o in s) >= 2
        ]
        for b in view.agents:
            for subset in admitted if b != a else ():
                check_time()
                inside = view.all(view.owns(b, o) for o in sorted(subset))
                complete = view.all(
                    ~view.owns(b, o) | (subset | {o} not in admitted and view.utility(b, o) >= 0)
                    for o in view.items
                    if o not in subset
                )
                for more in (leap - subset for leap in leaps if subset < leap):
                    complete &= view.any(~view.owns(b, o) for o in sorted(more))
                yield view.implies(inside & complete, _content(tolerance, view, a, b, subset))

    return view.all(conditions())


def _content(tolerance: Tolerance, view: View, a: int, b: int, subset: frozenset[int]) -> Condition:
    goods = [per_share(view, view.utility(a, o), b) for o in sorted(subset)]
    gap = view.sum(goods) - per_share(view, view.value(a, a), a)
    by_chore = tolerance.forgives(view, gap, a, a, [])
    return by_chore if tolerance.repairs == "none" else by_chore | view.any(x >= gap for x in goods)


def _relaxation(tolerance: Tolerance, view: View) -> Condition:
    """One who may hold anything compares herself with whole bundles."""
    telling = [(), view.items, *([o] for o in view.items)]
    free = [a for a in view.agents if all(view.may_hold(a, bundle) for bundle in telling)]
    return view.all(envy.content(tolerance, view, a, b) for a, b in view.pairs if a in free)


def _check(tolerance: Tolerance, instance: Instance, allocation: Allocation) -> Verdict:
    batch, limits = allocation.batch, OwnLimits(instance)
    excess, sides = envy.excess(tolerance, batch)[0], compared(batch)
    chores = tolerance.chore_sizes(batch, 0)[0] * (tolerance.repairs != "none")
    is_compared, overflows = (x & (sides[0] != sides[1]) for x in limits.admit(allocation))
    for b, who, places in _by_holder(overflows, sides):
        check_time()
        for agents, subsets in limits.stand_ins(b, allocation.bundles[b], who):
            left = _excess_over(tolerance, allocation, chores, agents, b, subsets)
            at = np.unravel_index(places[who.searchsorted(agents)], excess.shape)
            excess[at] = np.where(is_compared[at], np.maximum(excess[at], left), left)
            is_compared[at] = True
    excess[~is_compared] = 0
    n_compared = int((is_compared * batch.comparisons.counts).sum())
    counts = {"compared": n_compared, "pairs": instance.n_agents * (instance.n_agents - 1)}
    scope = f"{counts['compared']:,} of {counts['pairs']:,} ordered pairs could be compared."
    if excess.max() <= 0:
        return Verdict("holds", explanation=scope, witness=counts)
    a, b = worst_of(excess, sides)
    stand_in = _worst_stand_in(tolerance, allocation, limits, chores, a, b)
    verdict = envy.explain(tolerance, allocation, a, b, stand_in)
    return Verdict(
        "fails",
        explanation=f"{verdict.explanation} {scope}",
        witness={
            **(verdict.witness or {}),
            "stand_in": [instance.items[o] for o in stand_in],
            **counts,
        },
        agents=failing(instance, excess, sides),
        cut=partial(not_these_bundles, {a: allocation.bundles[a], b: allocation.bundles[b]}),
    )


def _by_holder(marked: Array, sides: Sides) -> Iterator[tuple[int, Array, Array]]:
    """Each other agent of the marked comparisons, with their agents in order and their places."""
    agents, others = (np.broadcast_to(side, marked.shape)[marked] for side in sides)
    places, order = np.flatnonzero(marked), np.lexsort((agents, others))
    for run in np.split(order, np.flatnonzero(np.diff(others[order])) + 1) if len(order) else ():
        yield int(others[run[0]]), agents[run], places[run]


def _excess_over(
    tolerance: Tolerance, allocation: Allocation, chores: Array, agents: Array, b: int, kept: Array
) -> Array:
    """What `envy.excess` would be, if each of these agents saw only her row of b's items."""
    instance = allocation.instance
    weights = whole_entitlements(instance)
    cells = np.broadcast_arrays(agents[:, None], np.array(allocation.bundles[b], dtype=np.intp))
    seen = np.where(kept, instance.stored.matrix[*cells], 0)
    good = seen.max(axis=1, initial=0) * (tolerance.repairs != "none")
    theirs, own = weights[agents], weights[b : b + 1]
    gap = seen.sum(axis=1) * theirs - allocation.batch.utilities[0, agents] * own
    left: Array = gap - np.maximum(good * theirs, chores[agents] * own)
    return left


def _worst_stand_in(
    tolerance: Tolerance, allocation: Allocation, limits: OwnLimits, chores: Array, a: int, b: int
) -> list[int]:
    bundle = np.array(allocation.bundles[b], dtype=np.intp)
    options = limits.stand_ins(b, allocation.bundles[b], np.array([a]))
    _, kept = max(
        options, key=lambda x: _excess_over(tolerance, allocation, chores, x[0], b, x[1])[0]
    )
    return list(bundle[kept[0]].tolist())


def _moot(tolerance: Tolerance, allocation: Allocation, verdict: Verdict) -> str | None:
    if verdict.witness and not verdict.witness["compared"]:
        return "Nobody could hold another's bundle, so nothing was compared."
    return single_items(tolerance, allocation, verdict)


def _feasible(name: str, tolerance: Tolerance, description: str, implies: list[str]) -> Axiom:
    return Axiom(
        name,
        description=(
            f"{description}\n\nFeasible envy: she compares her bundle with each largest part of "
            "another's that her own quotas admit, and that keeps what its holder dislikes. Where "
            "there is no such part, there is no envy."
        ),
        check=partial(_check, tolerance),
        formula=partial(for_everyone, partial(_formula, tolerance)),
        agent_formula=partial(_formula, tolerance),
        relaxation=partial(_relaxation, tolerance),
        implies=implies,
        symmetric=True,
        default_when=limits_differ,
        moot=partial(_moot, tolerance),
        advice=partial(envy.ways_out, feasible=True) if tolerance.repairs == "none" else None,
        handles=EVERYTHING,
    )


AXIOMS = [
    _feasible("FEF", Tolerance("none"), "Nobody envies what they could hold themselves.", ["FEF1"]),
    _feasible(
        "FEF1",
        Tolerance("some"),
        "Nobody envies what they could hold themselves by more than one item.",
        [],
    ),
]
