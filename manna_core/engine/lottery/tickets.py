"""The best lottery of so many equal tickets that meets some linear rows: an integer programme.

The linear programme is rounded, a local search changes one ticket at a time, and CP-SAT deals the
tickets anew among the outcomes met on the way. Only if those are all there are is that a proof.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from manna_core.engine.lottery.columns import Outcomes
from manna_core.engine.lottery.demands import Row
from manna_core.engine.lottery.pool import SLACK, Pool, times
from manna_core.engine.solve import solve
from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array, narrowed
from manna_core.model.numbers import Exact, ratio
from manna_core.runtime.clock import deadline, report_progress, time_left
from manna_core.runtime.effort import effort_left, metered, spend
from manna_core.solvers.feasible_sets.choice import feasible_set
from manna_core.solvers.or_tools import has_ortools
from manna_core.solvers.problem import Problem

_SHARE = 0.6  # of the time and effort left, for one step, so that the next ones still get some
_PRICING_EFFORT = 0.5  # for `solve` to find an outcome that climbing does not reach
_PRICE_STEPS = 1000  # since `solve` takes whole gains
_PATIENCE = 150  # looks of the local search that bring nothing, before it gives up
_MOST_LOOKS = 800  # since the last gains are many, and far below a thousandth in all
_STUCK = 4  # looks without a step, which count as a local optimum
_BREAKOUT = 1.5  # the factor by which a weight then grows
_MOST_JUMPS = 300  # outcomes of the pool to try at a look, beside the neighbours
_MOST_COLUMNS = 400  # for CP-SAT at first, by their prices; with more it finds less in its time
_MOST_FOR_A_PROOF = 5_000  # columns
_SECONDS_TO_TRY_ALL = 1  # CP-SAT takes longer than that to prove anything of so many deals
_MOST_TICKETS_TRIED = 60  # past which only one or two outcomes would be few enough
_SECONDS = 0.4  # of CP-SAT's work
_LARGEST_SUM = 2**30  # that CP-SAT adds up safely


class Tickets(Outcomes):
    """`Outcomes` whose chances are multiples of 1/`tickets`. The first so many known are tried."""

    def __init__(
        self,
        instance: Instance,
        axioms: Sequence[Axiom],
        seed: int,
        known: Sequence[Allocation],
        tickets: int,
    ) -> None:
        super().__init__(instance, axioms, None, seed, known)
        self._tickets, self._first = tickets, [x for x in known[:tickets] if x in self.known]

    def best(self, rows: Sequence[Row]) -> tuple[Lottery, Exact | None] | None:
        if any(row.mean for row in rows):
            raise InputError("With tickets, ask for a sum over pairs, or for a metric ex ante.")
        if not self.known and self.next([], [], 0, is_strict=False) is None:
            return None
        upper_bound = self._upper_bound([row for row in rows if row.level])
        pool = Pool(Problem(self.instance, self.axioms, seed=self.seed), rows, self._admits)
        numbers = pool.add(np.array([x.holds.ravel() for x in (*self._first, *self.known)]))
        deal = _Deal(pool, rows, np.resize(numbers, self._tickets), upper_bound)
        relax = partial(deal.round, self._best_for)
        searches = (relax, deal.improve, deal.recombine, deal.improve, deal.prove)
        for step in (pool.list_all, deal.try_all, *searches):
            with (
                suppress(UndecidedError),
                deadline(time_left() * _SHARE),
                metered(effort_left() * _SHARE),
            ):
                if not deal.is_settled:
                    report_progress(f"choosing among {len(pool.holds):,} outcomes")
                    step()
        self.is_exact &= deal.is_settled
        if deal.best is None:
            return None
        counts = Counter(deal.best.tolist()).items()
        outcomes = [(pool.allocation(pool.holds[x]), ratio(n, self._tickets)) for x, n in counts]
        if not all(self._admits(allocation) for allocation, _ in outcomes):
            raise UndecidedError("An axiom's check refuses what its violations let pass.")
        return Lottery(
            self.instance, [(self._keep(x), chance) for x, chance in outcomes]
        ), deal.level

    def _upper_bound(self, rows: Sequence[Row]) -> Exact | None:
        """Of the level, from a row that is constant, or from the best that a lone row allows."""
        feasible = feasible_set(self.instance)
        if len(rows) == 1 and feasible.seconds_for_best < math.inf:
            gains = np.zeros(self.instance.shape, dtype=object)
            gains.flat[rows[0].pairs] = rows[0].gains
            best = feasible.best(narrowed(gains, self.instance.n_agents))
            return ratio(rows[0].at(best, 0), rows[0].level)
        return min((ratio(x.constant, x.level) for x in rows if not len(x.pairs)), default=None)

    def _best_for(self, gains: Array) -> Allocation | None:
        whole = np.rint(gains * (_PRICE_STEPS / abs(gains).max())).astype(np.int64)
        return solve(
            self.instance,
            require=self.axioms,
            maximize=self._worth(whole.reshape(self.instance.shape), 0),
            seed=self.seed,
            effort=_PRICING_EFFORT,
        ).allocation


class _Deal:
    """A deal gives each ticket the number of an outcome. The `best` meets the rows, exactly."""

    def __init__(
        self, pool: Pool, rows: Sequence[Row], first: Array, upper_bound: Exact | None
    ) -> None:
        self._upper_bound = upper_bound
        self._scale = math.lcm(*(row.level for row in rows if row.level))
        self._pool, self._rows, self._tickets, self._present = pool, rows, len(first), first
        self._aim, self._prices = math.inf, np.zeros(len(rows))
        self.best: Array | None = None
        self.level: Exact | None = None
        self.is_settled = False
        self._offer(first)

    def _offer(self, deal: Array) -> bool:
        """Keep it if it is better."""
        counts = self._pool.holds[deal].sum(axis=0).astype(object)
        levels = []
        for row in self._rows:
            total = counts[row.pairs].dot(row.gains) + row.constant * self._tickets
            if row.level:
                levels.append(ratio(total, row.level * self._tickets))
            elif total < row.is_strict:
                return False
        level = min(levels, default=None)
        if level is not None and self.level is not None and level <= self.level:
            return False
        self.best, self.level, self.is_settled = deal.copy(), level, level == self._upper_bound
        return True

    def _table(self, columns: Array) -> Array:
        """The rows' left sides at these outcomes, exactly, with the level in one unit."""
        holds, table = self._pool.holds[columns], np.zeros((len(self._rows), len(columns)), object)
        for entries, row in zip(table, self._rows, strict=True):
            spend(5e-8 * len(columns) * len(row.pairs))
            entries += holds[:, row.pairs].astype(object).dot(row.gains) + row.constant
            entries *= self._scale // row.level if row.level else 1
        return table

    def try_all(self) -> None:
        """Every deal, if they are few, with all choices of the last ticket at once."""
        pool, count = self._pool, len(self._pool.holds)
        if not pool.is_complete or self._tickets > _MOST_TICKETS_TRIED:
            return
        looks = math.comb(count + self._tickets - 2, self._tickets - 1)
        seconds = looks * (2e-5 + 2e-9 * count * len(self._rows))
        if seconds > _SECONDS_TO_TRY_ALL:
            return
        spend(seconds)
        table = narrowed(self._table(np.arange(count)), self._tickets)
        hard, levelled = table[~pool.levelled], table[pool.levelled]
        least = np.array([row.is_strict for row in self._rows], dtype=bool)[~pool.levelled, None]
        highest = None
        for first in map(list, combinations_with_replacement(range(count), self._tickets - 1)):
            start = first[-1] if first else 0
            totals = hard[:, start:] + hard[:, first].sum(axis=1, keepdims=True)
            if not len(last := start + np.flatnonzero((totals >= least).all(axis=0))):
                continue
            totals = levelled[:, last] + levelled[:, first].sum(axis=1, keepdims=True)
            levels = totals.min(axis=0) if len(totals) else np.zeros(1)
            if highest is None or levels.max() > highest:
                highest = levels.max()
                self._offer(np.array([*first, last[levels.argmax()]]))
                if self.is_settled:
                    return
        self.is_settled = True

    def round(self, best_for: Callable[[Array], Allocation | None]) -> None:
        """By largest remainders."""
        chances, self._aim, self._prices = self._pool.relax(best_for)
        counts, remainders = np.divmod(chances * self._tickets + SLACK, 1)
        deal = np.repeat(np.arange(len(counts)), counts.astype(int))
        self._present = np.resize(np.append(deal, np.argsort(-remainders)), self._tickets)
        self._offer(self._present)

    def improve(self) -> None:
        """Lower what the rows lack, and then what the level does, by the sum of their squares.

        At a local optimum the rows that lack something come to weigh more (Morris's breakout).
        """
        pool, deal, rng = self._pool, self._present.copy(), self._pool.rng
        highest = pool.entries[:, pool.levelled].max(initial=0) + 1
        aims = np.where(pool.levelled, min(self._aim, highest) * self._tickets, 0)
        weights = np.where(pool.levelled, 1.0, 2.0)
        idle, stuck, nearest = 0, 0, math.inf
        for _ in range(_MOST_LOOKS):
            if idle >= _PATIENCE or self.is_settled:
                return
            ticket = int(rng.integers(self._tickets))
            jumps = np.append(deal[ticket], rng.permutation(len(pool.holds))[:_MOST_JUMPS])
            options = np.vstack([pool.holds[jumps], near := pool.near(pool.holds[deal[ticket]])])
            entries = np.vstack([pool.entries[jumps], pool.entries_of(near)])
            spend(3e-4 + 1e-8 * (entries.size + len(deal) * len(aims)))
            others = pool.entries[deal].sum(axis=0) - entries[0]
            lacks = np.maximum(aims - SLACK - others - entries, 0)
            if not lacks[0].any():
                return
            costs, unmet = times(lacks * (1 + lacks), weights), times(lacks, ~pool.levelled)
            idle, nearest = (0, unmet[0]) if unmet[0] < nearest else (idle + 1, nearest)
            # The best that meets the rows is worth a look, even if the walk goes elsewhere.
            passing = int(np.where(unmet > 0, math.inf, lacks.max(axis=1)).argmin())
            if passing and self._offer(self._changed(deal, ticket, options[passing])):
                idle = 0
            if costs.min() < costs[0] - SLACK:
                deal, stuck = self._changed(deal, ticket, options[costs.argmin()]), 0
            elif (stuck := stuck + 1) % _STUCK == 0:
                worst = (lacks[0] > 0) & ~pool.levelled if unmet[0] else lacks[0] == lacks[0].max()
                weights[worst] *= _BREAKOUT
                weights /= weights.mean()

    def _changed(self, deal: Array, ticket: int, holds: Array) -> Array:
        changed = deal.copy()
        changed[ticket] = next(iter(self._pool.add(holds[None])), deal[ticket])
        return changed

    def recombine(self) -> None:
        self._by_cp_sat(_MOST_COLUMNS)
        self._present = self._present if self.best is None else self.best

    def prove(self) -> None:
        if self._pool.is_complete and len(self._pool.holds) > _MOST_COLUMNS:
            self._by_cp_sat(_MOST_FOR_A_PROOF)

    def _by_cp_sat(self, most_columns: int) -> None:
        if not has_ortools("sat.python.cp_model"):
            return
        from ortools.sat.python import cp_model

        from manna_core.solvers.cpsat.run import run

        pool, tickets = self._pool, self._tickets
        known = self._present if self.best is None else self.best
        ranked = np.argsort(-times(pool.entries, self._prices), kind="stable")
        columns = np.union1d(ranked[:most_columns], known)
        is_whole = pool.is_complete and len(columns) == len(pool.holds)
        spend(3e-6 * len(columns) * len(self._rows))
        model = cp_model.CpModel()
        counts = [model.new_int_var(0, tickets, "") for _ in columns]
        model.add(cp_model.LinearExpr.sum(counts) == tickets)
        table = self._table(columns)
        largest = [int(abs(entries).max()) * tickets for entries in table]
        top = max((x for x, row in zip(largest, self._rows, strict=True) if row.level), default=0)
        level = model.new_int_var(-2 * _LARGEST_SUM, _LARGEST_SUM * bool(top), "")
        for row, entries, own in zip(self._rows, table, largest, strict=True):
            unit = 1 + (top if row.level else own) // _LARGEST_SUM  # rounding down asks for more
            is_whole &= unit == 1
            total = cp_model.LinearExpr.weighted_sum(counts, (entries // unit).tolist())
            model.add(total >= (level if row.level else row.is_strict))
        if self.level is not None:
            model.add(level > int(self.level * self._scale * tickets) // (1 + top // _LARGEST_SUM))
        model.maximize(level)
        solver, status = run(model, {}, patience=_SECONDS)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._offer(np.repeat(columns, list(map(solver.value, counts))))
        self.is_settled |= is_whole and status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
