"""The view before a draw, in which every sum over a bundle stands for its expectation."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.formulas.expressions import Condition, Term, as_term
from manna_core.formulas.view import View
from manna_core.model.errors import DomainError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import ratio
from manna_core.runtime.guard import call_plugin
from manna_core.runtime.size import TooLarge, at_most

_MOST_PROBED_NODES = 2_000  # a formula that asks who holds an item does so in its first clauses


class AsksWhoHoldsError(DomainError):
    """A formula's condition on single items has no expectation."""


@frozen(eq=False, repr=False)
class Expectations(View):
    _lottery: Lottery | None = None
    """None while the chances are variables."""

    def owns(self, agent: int, item: int) -> Condition:
        if self._bundles is None:
            raise AsksWhoHoldsError(
                "it asks who holds single items, and only whole bundles' values have an "
                "expectation. Ask it of each outcome instead."
            )
        return super().owns(agent, item)  # in another allocation, which a quantifier tries

    def _held(self, owner: int, weights: Array, denominator: int) -> Term:
        if self._lottery is None:
            return super()._held(owner, weights, denominator)
        counts = self._lottery.counts[self._agent(owner)]
        if ("possible", owner) not in self._cache:
            self._cache["possible", owner] = np.flatnonzero(counts)
        items = self._cache["possible", owner]
        total = int(weights[items] @ counts[items])
        return as_term(ratio(total, denominator * self._lottery.denominator))


def view_before(instance: Instance, lottery: Lottery | None = None) -> View:
    everyone, everything = range(instance.n_agents), range(instance.n_items)
    return Expectations(everyone, everything, instance, True, None, lottery=lottery)


@lru_cache(maxsize=4)  # it is asked again for each check, and costs more than most
def lacks_expectation(label: str, formula: Callable[[View], Any], instance: Instance) -> str | None:
    """Why the formula cannot be read before a draw, if it cannot."""
    try:
        with suppress(TooLarge, UndecidedError), at_most(_MOST_PROBED_NODES):
            call_plugin(label, formula, view_before(instance), allow=(AsksWhoHoldsError,))
    except AsksWhoHoldsError as error:
        return str(error)
    return None
