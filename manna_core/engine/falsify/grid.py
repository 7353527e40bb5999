"""Every instance of one size whose utilities come from a list of values."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, ClassVar

import numpy as np
from attrs import frozen

from manna_core.engine.generate.projection import is_member
from manna_core.formulas.expressions import as_condition
from manna_core.formulas.view import View
from manna_core.kinds.domain import Domain
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.runtime.clock import check_time
from manna_core.runtime.guard import call_plugin

Choices = tuple[int, ...]
"""Positions in the list of values, for the first utilities, item by item."""

_POINTS_A_PART = 750
"""A worker's task: worth sending, and soon over once a counterexample is found."""
_WORTH_PRUNING = 20
"""Points below a beginning. Fewer are quicker tested one by one than ruled out by the formula."""


@frozen
class Grid:
    """With `symmetric`, one instance stands for all reorderings of its agents and items."""

    n_agents: int
    n_items: int
    values: Sequence[Exact]
    domain: Domain | None
    symmetric: bool = False

    def parts(self) -> Iterator[Choices]:
        """Beginnings that split the grid into pieces of bounded size."""
        cells = self.n_agents * self.n_items
        length = next(k for k in range(cells + 1) if self._points_after(k) <= _POINTS_A_PART)
        return self._extended((), length)

    def members(self, beginning: Choices = ()) -> Iterator[tuple[Instance, int]]:
        """The domain's instances that begin so, each with the number that it stands for."""
        levels = Instance([self.values])
        for choices in self._extended(beginning, self.n_agents * self.n_items):
            if weight := self._reorderings(choices) if self.symmetric else 1:
                places = np.array(choices, dtype=np.intp).reshape(self.n_items, self.n_agents)
                instance = Instance(levels.matrix[0][places.T], denominator=levels.denominator)
                if is_member(instance, self.domain):
                    yield instance, weight

    def _points_after(self, length: int) -> int:
        return int(len(self.values) ** (self.n_agents * self.n_items - length))

    def _extended(self, beginning: Choices, length: int) -> Iterator[Choices]:
        waiting = [beginning]
        while waiting:
            check_time()
            choices = waiting.pop()
            if self._is_unsorted(choices) or self._is_ruled_out(choices):
                continue
            if len(choices) == length:
                yield choices
            else:
                waiting += [(*choices, k) for k in reversed(range(len(self.values)))]

    def _is_unsorted(self, choices: Choices) -> bool:
        n = self.n_agents
        complete = self.symmetric and len(choices) >= 2 * n and len(choices) % n == 0
        return complete and choices[-n:] < choices[-2 * n : -n]

    def _is_ruled_out(self, choices: Choices) -> bool:
        """Whether the domain's formula is false already, whatever the other utilities are."""
        domain = self.domain
        if not domain or not domain.formula or self._points_after(len(choices)) < _WORTH_PRUNING:
            return False
        partly_known: Any = _PartlyKnown(self.n_agents, [self.values[k] for k in choices])
        view, formula = (
            View(range(self.n_agents), range(self.n_items), partly_known, True, None),
            domain.formula,
        )
        known = call_plugin(domain.label, lambda: as_condition(formula(view)).known)
        return known is not None and not known

    def _reorderings(self, choices: Choices) -> int:
        """How many instances differ from this only in order, or 0 if an earlier one does."""
        n = self.n_agents
        columns = [choices[start : start + n] for start in range(0, len(choices), n)]
        forms = set()
        for order in permutations(range(n)):
            form = sorted(tuple(column[agent] for agent in order) for column in columns)
            if form < columns:
                return 0
            forms.add(tuple(form))
        repeats = math.prod(map(math.factorial, Counter(columns).values()))
        return len(forms) * math.factorial(self.n_items) // repeats


@frozen
class _PartlyKnown:
    """Stands in for an instance in a view, which takes a utility of None for a variable."""

    features: ClassVar[frozenset[str]] = frozenset()

    n_agents: int
    utilities: Sequence[Exact]

    def utility(self, agent: int, item: int) -> Exact | None:
        cell = item * self.n_agents + agent
        return self.utilities[cell] if cell < len(self.utilities) else None


def sizes_within(agents: range, items: range) -> list[tuple[int, int]]:
    """Every size, the smallest first."""
    return sorted(((n, m) for n in agents for m in items), key=lambda size: (sum(size), size))
