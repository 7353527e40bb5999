"""The skeleton shared by envy-freeness, proportionality and equitability.

Each has a *gap* that should not be positive, and *repairs*: single goods or chores whose removal
or addition narrows it by their size. An axiom forgives no gap, one that some repair closes, or one
that every repair closes. With entitlements, each bundle counts over its holder's, and so does a
repair to it.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from manna_axioms.entitlements import EVERYTHING, per_share, times_entitlements
from manna_axioms.moot import too_few_items
from manna_core import (
    Allocation,
    Array,
    Axiom,
    Batch,
    Condition,
    Exact,
    Instance,
    Term,
    Verdict,
    View,
)

Sides = tuple[Array, ...]
"""The agent of each gap, and perhaps the other agent, as arrays that broadcast to the gaps."""


class Repair(NamedTuple):
    size: Exact
    item: int
    is_chore: bool


@frozen
class Tolerance:
    """Which repairs must close a gap, and whether items worth 0 count as repairs."""

    repairs: Literal["none", "some", "every"]
    zero_goods: bool = False
    zero_chores: bool = False

    def is_good(self, utility: Any) -> Any:
        return utility >= 0 if self.zero_goods else utility > 0

    def is_chore(self, utility: Any) -> Any:
        return utility <= 0 if self.zero_chores else utility < 0

    def forgives(
        self,
        view: View,
        gap: Term,
        agent: int,
        valuer: int,
        holders: Iterable[int],
        *,
        adding: bool = False,
    ) -> Condition:
        """As a formula: the repairs are the agent's chores and the holders' goods.

        If `adding`, a good is one that she lacks, and joins her bundle instead of leaving theirs.
        """
        if self.repairs == "none":
            return gap <= 0

        def closes(counts: Condition, size: Term) -> Condition:
            if self.repairs == "some":
                return counts & (size >= gap)
            return view.implies(counts, size >= gap)

        def chore(item: int) -> Condition:
            utility = view.utility(agent, item)
            return closes(self.is_chore(utility), per_share(view, -utility, agent))

        def good(holder: int, item: int) -> Condition:
            utility = view.utility(valuer, item)
            counts = (
                self.is_good(utility) & ~view.owns(agent, item) if adding else self.is_good(utility)
            )
            return closes(counts, per_share(view, utility, agent if adding else holder))

        quantify = view.some_item if self.repairs == "some" else view.every_item
        parts = [quantify(chore, of=agent), *(quantify(partial(good, b), of=b) for b in holders)]
        return view.any([gap <= 0, *parts]) if self.repairs == "some" else view.all(parts)

    @property
    def pick(self) -> np.ufunc:
        """Chooses, of two repairs, the one that decides."""
        return np.maximum if self.repairs == "some" else np.minimum

    def neutral(self, gaps: Array) -> int:
        """A size that `pick` may stand in where there is no repair."""
        return 0 if self.repairs == "some" else max(0, int(gaps.max()))

    def chore_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, a]`: the deciding size among a's own chores."""

        def sizes(own: Array) -> Array:
            return _where(self.is_chore(own), -own, neutral)

        return batch.reduce_held(self.pick, sizes, neutral)

    def own_good_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, b]`: the deciding size among b's own goods."""
        return batch.reduce_held(self.pick, lambda own: self.goods_only(own, neutral), neutral)

    def good_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, a, b]`: the deciding size among the goods in b's bundle, as a sees them."""
        sizes = self.goods_only(batch.instance.stored_rows, neutral)
        return batch.reduce_bundles(self.pick, sizes, neutral)

    def envied_good_sizes(self, batch: Batch, neutral: int) -> Array:
        """`good_sizes`, by the batch's comparisons."""
        sizes = partial(self.goods_only, neutral=neutral)
        return batch.comparisons.reduce(self.pick, sizes, neutral)

    def less_repairs(
        self, instance: Instance, pairs: Sides, gaps: Array, goods: Array, chores: Array
    ) -> Array:
        """Take from each weighted gap of a toward b the deciding of b's goods and a's chores."""
        goods, (a, b) = times_entitlements(instance, goods, pairs[0]), pairs
        if self.repairs != "some" or chores.any():  # or else the goods decide
            goods = self.pick(goods, times_entitlements(instance, chores[:, a], b))
        gaps -= goods
        return gaps

    def goods_only(self, utilities: Array, neutral: int) -> Array:
        if self.repairs == "some":
            return utilities  # the maximum starts from 0, which passes over the rest
        return _where(self.is_good(utilities), utilities, neutral)

    def deciding_repair(
        self, allocation: Allocation, agent: int, valuer: int, outside: Iterable[int], holder: int
    ) -> Repair | None:
        """The repair that a witness shows: the largest if some must do, else the smallest.

        An `outside` good counts over the entitlement of `holder`.
        """
        if self.repairs == "none":
            return None
        instance = allocation.instance
        own, seen = (instance.stored.matrix[each].tolist() for each in (agent, valuer))
        options = [(-own[o], o, True) for o in allocation.bundles[agent] if self.is_chore(own[o])]
        options += [(seen[o], o, False) for o in outside if self.is_good(seen[o])]
        choose = max if self.repairs == "some" else min
        if not options:
            return None
        weights = {True: instance.entitlements[holder], False: instance.entitlements[agent]}
        size, item, is_chore = choose(options, key=lambda option: option[0] * weights[option[2]])
        return Repair(instance.unscale(size), item, is_chore)

    @property
    def even(self) -> str:
        return "even " if self.repairs == "some" else ""


def _where(counts: Array, sizes: Array, neutral: int) -> Array:
    # A neutral size may be a weighted gap, which need not fit the matrix's integers.
    return np.where(counts, sizes if neutral < 2**63 else sizes.astype(object), neutral)


def for_everyone(formula: Callable[[View, int], Condition], view: View) -> Condition:
    return view.all(formula(view, agent) for agent in view.agents)


def others(view: View, agent: int) -> list[int]:
    return [other for other in view.agents if other != agent]


def single_items(tolerance: Tolerance, allocation: Allocation, verdict: Verdict) -> str | None:
    """One repair closes any gap between two bundles of one item, unless it is a zero's."""
    if tolerance.repairs == "none" or verdict.status != "holds":
        return None
    goods, chores = not tolerance.zero_chores, not tolerance.zero_goods
    return too_few_items(allocation, goods=goods, chores=chores)


def compared(batch: Batch) -> Sides:
    pairs = batch.comparisons
    return pairs.agents, pairs.others


def worst_of(excess: Array, sides: Sides) -> list[int]:
    """Who has the greatest excess, and toward whom. Ties go to the earlier."""
    if excess.ndim == len(sides):
        return list(map(int, np.unravel_index(excess.argmax(), excess.shape)))
    tied = [side[excess == excess.max()] for side in sides]
    return [int(side[np.lexsort(tied[::-1])[0]]) for side in tied]


def failing(instance: Instance, excess: Array, sides: Sides) -> list[str]:
    fails = (excess > 0).any(axis=1) if excess.ndim == 2 else excess > 0
    agents = np.flatnonzero(np.bincount(sides[0].ravel()[fails]))
    return [instance.agents[agent] for agent in agents.tolist()]


@frozen
class Gap:
    """One kind of gap: as one agent's formula, as what is left of it after repairs, in words."""

    formula: Callable[[Tolerance, View, int], Condition]
    excess: Callable[[Tolerance, Batch], Array]
    explain: Callable[..., Verdict]
    moot: Callable[[Tolerance, Allocation, Verdict], str | None] = single_items
    is_envy: bool = field(default=False, kw_only=True)
    """Whether the excess is by the batch's comparisons, and not by agent or by all pairs."""

    @staticmethod
    def given(option: object, *parts: Callable[..., Any], is_envy: bool = False) -> "Gap":
        """The gap whose parts all take this option first."""
        return Gap(*(partial(part, option) for part in parts), is_envy=is_envy)

    def axiom(self, name: str, tolerance: Tolerance, description: str, **options: Any) -> Axiom:
        return Axiom(
            name,
            description=description,
            check=partial(self._check, tolerance),
            formula=partial(for_everyone, partial(self.formula, tolerance)),
            agent_check=partial(self._check_agent, tolerance),
            agent_formula=partial(self.formula, tolerance),
            violations=partial(self._violations, tolerance),
            moot=partial(self.moot, tolerance),
            symmetric=True,
            handles=EVERYTHING,
            **options,
        )

    def _check(
        self, tolerance: Tolerance, instance: Instance, allocation: Allocation
    ) -> Verdict | bool:
        excess = self.excess(tolerance, allocation.batch)[0]
        if excess.max() <= 0:
            return True
        sides = self._sides(allocation, excess)
        verdict = self.explain(tolerance, allocation, *worst_of(excess, sides))
        return evolve(verdict, agents=failing(instance, excess, sides))

    def _check_agent(
        self, tolerance: Tolerance, instance: Instance, allocation: Allocation, agent: int
    ) -> Verdict | bool:
        excess = self.excess(tolerance, allocation.batch)[0]
        sides = self._sides(allocation, excess)
        hers = np.where(sides[0] == agent, excess, 0)
        return bool(hers.max() <= 0) or self.explain(tolerance, allocation, *worst_of(hers, sides))

    def _sides(self, allocation: Allocation, excess: Array) -> Sides:
        return compared(allocation.batch) if self.is_envy else np.indices(excess.shape, sparse=True)

    def _violations(self, tolerance: Tolerance, batch: Batch) -> Array:
        excess = self.excess(tolerance, batch)
        if self.is_envy and excess.ndim == 2:  # a list, in which some stand for many
            excess = excess * batch.comparisons.counts
        # Floats cannot overflow in the sum, and a positive integer never rounds to 0.
        kind = object if excess.dtype == object else np.float64
        total: Array = np.maximum(excess, 0).sum(axis=tuple(range(1, excess.ndim)), dtype=kind)
        return total
