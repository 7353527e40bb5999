"""The skeleton shared by envy-freeness, proportionality and equitability.

Each has a *gap* that should not be positive, and *repairs*: single goods or chores whose removal
or addition narrows it by their size. An axiom forgives no gap, one that some repair closes, or one
that every repair closes.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import frozen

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
        self, view: View, gap: Term, agent: int, valuer: int, holders: Iterable[int]
    ) -> Condition:
        """As a formula: the repairs are the agent's chores and the holders' goods."""
        if self.repairs == "none":
            return gap <= 0

        def closes(counts: Condition, size: Term) -> Condition:
            if self.repairs == "some":
                return counts & (size >= gap)
            return view.implies(counts, size >= gap)

        def chore(item: int) -> Condition:
            return closes(self.is_chore(view.utility(agent, item)), -view.utility(agent, item))

        def good(item: int) -> Condition:
            return closes(self.is_good(view.utility(valuer, item)), view.utility(valuer, item))

        quantify = view.some_item if self.repairs == "some" else view.every_item
        parts = [quantify(chore, of=agent), *(quantify(good, of=holder) for holder in holders)]
        return view.any([gap <= 0, *parts]) if self.repairs == "some" else view.all(parts)

    @property
    def pick(self) -> np.ufunc:
        """Chooses, of two repairs, the one that decides."""
        return np.maximum if self.repairs == "some" else np.minimum

    def neutral(self, gaps: Array) -> int:
        """A size that `pick` may stand in where there is no repair."""
        return 0 if self.repairs == "some" else int(gaps.max())

    def chore_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, a]`: the deciding size among a's own chores."""
        sizes = np.where(self.is_chore(batch.own_entries), -batch.own_entries, neutral)
        return batch.reduce_own(self.pick, sizes, neutral)

    def own_good_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, b]`: the deciding size among b's own goods."""
        return batch.reduce_own(self.pick, self._goods_only(batch.own_entries, neutral), neutral)

    def good_sizes(self, batch: Batch, neutral: int) -> Array:
        """`[k, a, b]`: the deciding size among the goods in b's bundle, as a sees them."""
        sizes = self._goods_only(batch.instance.stored_rows, neutral)
        return batch.reduce_bundles(self.pick, sizes, neutral)

    def _goods_only(self, utilities: Array, neutral: int) -> Array:
        if self.repairs == "some":
            return utilities  # the maximum starts from 0, which passes over the rest
        return np.where(self.is_good(utilities), utilities, neutral)

    def deciding_repair(
        self, allocation: Allocation, agent: int, valuer: int, outside: Iterable[int]
    ) -> Repair | None:
        """The repair that a witness shows: the largest if some must do, else the smallest."""
        if self.repairs == "none":
            return None
        instance = allocation.instance
        own, seen = instance.matrix[agent].tolist(), instance.matrix[valuer].tolist()
        options = [(-own[o], o, True) for o in allocation.bundles[agent] if self.is_chore(own[o])]
        options += [(seen[o], o, False) for o in outside if self.is_good(seen[o])]
        choose = max if self.repairs == "some" else min
        size, item, is_chore = choose(options, key=lambda option: option[0])
        return Repair(instance.unscale(size), item, is_chore)

    @property
    def even(self) -> str:
        return "even " if self.repairs == "some" else ""


@frozen
class Family:
    """One kind of gap: as a formula, as what is left of it after repairs, and in words."""

    formula: Callable[[Tolerance, View], Condition]
    excess: Callable[[Tolerance, Batch], Array]
    explain: Callable[..., Verdict]

    def axiom(self, name: str, tolerance: Tolerance, description: str, **options: Any) -> Axiom:
        return Axiom(
            name,
            description=description,
            check=partial(self._check, tolerance),
            formula=partial(self.formula, tolerance),
            violations=partial(self._violations, tolerance),
            symmetric=True,
            **options,
        )

    def _check(self, tolerance: Tolerance, _: Instance, allocation: Allocation) -> Verdict | bool:
        excess = self.excess(tolerance, allocation.batch)[0]
        worst = int(excess.argmax())
        if excess.item(worst) <= 0:
            return True
        agents = divmod(worst, len(excess)) if excess.ndim == 2 else (worst,)
        return self.explain(tolerance, allocation, *agents)

    def _violations(self, tolerance: Tolerance, batch: Batch) -> Array:
        excess = self.excess(tolerance, batch)
        # Floats cannot overflow in the sum, and a positive integer never rounds to 0.
        kind = object if excess.dtype == object else np.float64
        total: Array = np.maximum(excess, 0).sum(axis=tuple(range(1, excess.ndim)), dtype=kind)
        return total
