"""Column generation (Dantzig and Wolfe): the best lottery that meets some linear rows.

The simplex method mixes the outcomes known so far, and its prices say what a further one must be
worth. `solve` finds that one under the requirements ex post, or shows that there is none.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from manna_core.engine.lottery.demands import Row
from manna_core.engine.solve import solve
from manna_core.formulas.expressions import Term
from manna_core.formulas.view import View
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.constraints import FEATURES
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array, narrowed
from manna_core.model.numbers import Exact, ratio
from manna_core.model.roots import Root
from manna_core.runtime.clock import report_progress
from manna_core.runtime.effort import spend
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.linear.simplex import Simplex
from manna_core.solvers.readers.evaluator import judge, trusted, value_of

_PRICING_EFFORT = 1  # for the best next outcome, before any that helps will do


class Outcomes:
    """The allocations met so far that meet the `axioms`. The `metric` is what `Row.mean` weighs."""

    def __init__(
        self,
        instance: Instance,
        axioms: Sequence[Axiom],
        metric: Metric | None,
        seed: int,
        known: Iterable[Allocation],
    ) -> None:
        self.instance, self.axioms, self.metric, self.seed = instance, axioms, metric, seed
        self.known: dict[Allocation, Exact] = {}
        """Each with its value of the metric."""
        self.is_exact = True
        """Whether all that `best` has said is proved."""
        for allocation in dict.fromkeys(known):
            if self._admits(allocation):
                self._keep(allocation)

    def mean(self, lottery: Lottery) -> Exact:
        return sum(self.known[allocation] * chance for allocation, chance in lottery.outcomes)

    def best(self, rows: Sequence[Row]) -> tuple[Lottery, Exact | None] | None:
        """One that meets the rows, with the highest level if they bound that. None if none does."""
        if not self.known and self.next([], [], 0, is_strict=False) is None:
            return None
        if (found := self._feasible([row for row in rows if not row.level])) is None:
            return None
        if not any(row.level for row in rows):
            return found, None
        best, level = self._highest(rows, found)
        if any(row.is_strict for row in rows):
            attained = self._feasible([_at_level(row, level) for row in rows])
            if attained is None:
                raise UndecidedError(
                    "Under a strict inequality, lotteries come ever closer to a best value that "
                    "none may reach.",
                    allocation=found,
                )
            best = attained
        return best, level

    def next(
        self, rows: Sequence[Row], prices: Sequence[int], bar: Exact, *, is_strict: bool
    ) -> Allocation | None:
        """A further outcome whose rows, at these prices, reach the bar, or pass it if strict."""
        instance, gains = self.instance, np.zeros(self.instance.matrix.size, dtype=object)
        mean = sum(price * row.mean for row, price in zip(rows, prices, strict=True))
        for row, price in zip(rows, prices, strict=True):
            gains[row.pairs] += price * row.gains
            bar -= price * row.constant
        divisor = math.gcd(*gains, mean) or 1
        table = narrowed(gains.reshape(instance.shape) // divisor, instance.n_agents)
        worth, bar = self._worth(table, mean // divisor), ratio(bar, divisor)

        def helps(amount: Any) -> Any:
            return amount is not None and (amount > bar if is_strict else amount >= bar)

        question, found = partial(solve, instance, seed=self.seed), None
        if not mean:
            found = feasible_set(instance).best(table)
            if not helps(sum(table[found.pairs].tolist())):
                return None
        if found is None or not self._admits(found):
            found = None
            if is_strict:
                solution = question(require=self.axioms, maximize=worth, effort=_PRICING_EFFORT)
                found = solution.allocation if helps(solution.value) else None
                if found is None and solution.status != "unknown":
                    return None
        if found is None:
            term = worth.formula
            helping = Axiom(
                "worth its price",
                check=lambda _, allocation: helps(worth(instance, allocation)),
                formula=term and (lambda view: helps(term(view))),
                handles=FEATURES,
            )
            solution = question(require=[helping, *self.axioms])
            if solution.status == "unknown":
                raise UndecidedError(solution.explanation)
            found = solution.allocation
        return found and self._keep(found)

    def _feasible(self, rows: Sequence[Row]) -> Lottery | None:
        """Raise the lowest row to 0, and then the lowest strict one above that."""
        first = Lottery(self.instance, [(next(iter(self.known)), 1)])
        found, level = self._highest([row._replace(level=1) for row in rows], first, enough=0)
        if level >= 0 and any(row.is_strict for row in rows):
            margins = [row._replace(level=int(row.is_strict)) for row in rows]
            found, level = self._highest(margins, found, enough=0, is_strict=True)
            return found if level > 0 else None
        return found if level >= 0 else None

    def _highest(
        self,
        rows: Sequence[Row],
        start: Lottery,
        enough: Exact | None = None,
        *,
        is_strict: bool = False,
    ) -> tuple[Lottery, Exact]:
        """The highest level, or one that is enough. `start` meets the rows that have no level.

        Rows count from the start's level, so all their limits are 0, and a gain of 1 for each
        outcome makes the chances add up.
        """
        reached = (
            ratio(sum(row.at(x, self.known[x]) * chance for x, chance in start.outcomes), row.level)
            for row in rows
            if row.level
        )
        floor = math.floor(min(reached, default=0))
        if not any(row.level for row in rows):
            return start, floor
        rows = [row._replace(constant=row.constant - row.level * floor) for row in rows]
        simplex, columns = Simplex([0] * len(rows) + [1]), []
        simplex.add([*(row.level for row in rows), 0], gain=1)
        waiting = [*self.known, *(allocation for allocation, _ in start.outcomes)]
        while waiting:
            entries = [1, *(row.at(waiting[-1], self.known[waiting[-1]]) for row in rows)]
            scale = math.lcm(*(entry.denominator for entry in entries))
            simplex.add([*(int(-entry * scale) for entry in entries[1:]), scale], gain=scale)
            columns.append((waiting.pop(), scale))
            level, prices = floor + simplex.value - 1, simplex.prices[:-1]
            if (
                enough is not None
                and simplex.value
                and (level > enough if is_strict else level >= enough)
            ):
                break
            if not waiting:
                report_progress(f"mixing {len(self.known):,} outcomes")
                bar = ((level if enough is None else enough) - floor) * simplex.scale
                found = self.next(rows, prices, bar, is_strict=is_strict or enough is None)
                waiting += filter(None, [found])
        used = ((*columns[number - 1], x) for number, x in simplex.amounts.items() if number)
        return Lottery(self.instance, [(each, x * scale) for each, scale, x in used]), level

    def _worth(self, gains: Array, mean: int) -> Metric:
        """It has no value where the metric has none, even if that has no weight here."""
        metric = self.metric and trusted(self.metric, self.instance)
        rows, stated = gains.tolist(), metric and metric.formula

        def function(_: Instance, allocation: Allocation) -> Exact | None:
            measured = self._measured(allocation) if metric else 0
            return (
                None
                if measured is None
                else sum(gains[allocation.pairs].tolist()) + mean * measured
            )

        def formula(view: View) -> Term:
            held = (view.sum_items(row.__getitem__, of=agent) for agent, row in enumerate(rows))
            return view.sum([*held, mean * stated(view) if stated else 0])

        is_stated = metric is None or stated is not None
        return Metric(
            "price", function=function, formula=formula if is_stated else None, handles=FEATURES
        )

    def _admits(self, allocation: Allocation) -> bool:
        spend(len(self.axioms) * (2e-4 + 1e-7 * allocation.instance.matrix.size))
        is_fair = all(judge(axiom, allocation).status == "holds" for axiom in self.axioms)
        return is_fair and self._measured(allocation) is not None

    def _measured(self, allocation: Allocation) -> Exact | None:
        value = value_of(self.metric, allocation) if self.metric else 0
        if isinstance(value, Root):
            raise InputError(
                f"{self.metric and self.metric.name} is a root, which has no exact mean."
            )
        return value

    def _keep(self, allocation: Allocation) -> Allocation:
        self.known[allocation] = self._measured(allocation) or 0
        return allocation


def _at_level(row: Row, level: Exact) -> Row:
    scale = level.denominator
    constant = row.constant * scale - row.level * level.numerator
    return Row(row.pairs, row.gains * scale, constant, row.mean * scale, 0, row.is_strict)
