"""Annealing on the size of the violation. It finds allocations, and never shows there is none."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from manna_core import Allocation, Array, Batch, Condition, Exact, Problem, solver, spend
from manna_solvers.branch_and_bound.search import promising_goal
from manna_solvers.shared import EVERYTHING, is_opening, log_of

_FIRST_RUN = 60  # steps, besides four an item: short, since most starts are near an answer
_RUN_GROWTH, _LAST_GROWING_RUN = 1.5, 20  # by which a run takes about a minute
_HEATS = (0.0, 0.3, 0.1, 1.0)  # in turn, of the mean violation, since no one heat suits all
_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS = 16, 256  # enough to be worth the calls, and no more
_MOST_REMEMBERED_BYTES = 8 * 10**6  # of the allocations that have been tried
_ZERO_PENALTY = 50.0  # for a factor of 0, in logarithms: more than any usual gap between products


def _share(problem: Problem, seconds: float) -> float:
    if promising_goal(problem) is not None:
        # A short walk before branch and bound, since ties often let it reach the bound at once.
        return 0.02 / seconds if is_opening(seconds) else 0.2
    # What a few seconds of walking have not found, a solver that proves is likelier to.
    return 0 if is_opening(seconds) else 1 if seconds < 2 else 0.4


@solver(
    "local-search",
    share=_share,
    handles=EVERYTHING,
    source="Kirkpatrick, Gelatt and Vecchi, Optimization by simulated annealing, 1983",
)
def local_search(problem: Problem) -> Iterator[Allocation | None]:
    """Walk by moves and swaps, with restarts. To beat the best so far is one more requirement."""
    walk, instance = _Walk(problem), problem.instance
    for run in count():
        is_fresh = problem.best is None or run % 3 == 2
        walk.present = (
            problem.best.batch
            if problem.best and not is_fresh
            else problem.feasible.random_member(walk.rng, run)
        )
        length = int(_FIRST_RUN * _RUN_GROWTH ** min(run, _LAST_GROWING_RUN)) + 4 * instance.n_items
        for step in range(length):
            yield from walk.step(_HEATS[run % len(_HEATS)] * (1 - step / length))


class _Walk:
    present: Batch

    def __init__(self, problem: Problem) -> None:
        self._problem, self.rng = problem, np.random.default_rng(problem.seed)
        self._tried: set[bytes] = set()
        self._bar: tuple[Exact | None, list[Condition]] = (None, [])

    def step(self, heat: float) -> Iterator[Allocation | None]:
        problem, instance, beating = self._problem, self._problem.instance, self._beating()
        fixed, one = (problem.seconds_for_violations(count, *beating) for count in (0, 1))
        each = one - fixed + 1e-7 + 1e-8 * instance.n_items
        size = min(max(_FEWEST_NEIGHBOURS, int(3 * (fixed + 1e-4) / each)), _MOST_NEIGHBOURS)
        batch = problem.feasible.neighbours(self.present, size, self.rng)
        spend(1e-4 + 1e-8 * instance.n_items * len(batch))
        sizes = problem.violations(batch, *beating) + _product_shortfall(problem, batch)
        for position in np.flatnonzero(sizes == 0)[:_FEWEST_NEIGHBOURS].tolist():
            if self._is_new(holds := batch[[position]].holds[0]):
                yield (allocation := Allocation.from_holds(instance, holds))
                if problem.best is allocation:
                    self.present = batch[[position]]
                    return
        noise = (1e-9 + heat * sizes[0] / instance.n_agents) * self.rng.gumbel(size=len(sizes))
        self.present = batch[[(sizes - noise).argmin()]]
        yield None

    def _is_new(self, holds: Array) -> bool:
        key = np.packbits(holds).tobytes()
        if len(self._tried) * key.__sizeof__() > _MOST_REMEMBERED_BYTES:
            self._tried.clear()
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _beating(self) -> list[Condition]:
        objective, score = self._problem.objective, self._problem.score
        if objective and objective.combine != "product" and score not in (None, self._bar[0]):
            assert score is not None
            self._bar = (score, [objective.above(score)])
        return self._bar[1]


def _product_shortfall(problem: Problem, batch: Batch) -> Array | float:
    """How far each product is from beating the best, in logarithms. This only steers."""
    objective, score, denominator = problem.objective, problem.score, problem.instance.denominator
    if not (objective and objective.hint and objective.combine == "product") or score is None:
        return 0.0
    spend(5e-5 + 2e-8 * len(batch) * sum(problem.instance.matrix.shape))
    factors = -batch.utilities if objective.hint.negated else batch.utilities
    if objective.hint.floor is not None:
        factors = np.maximum(factors, math.ceil(objective.hint.floor * denominator))
    largest, zeros = max(1, int(np.abs(factors).max())), (factors == 0).sum(axis=1)
    sizes = np.maximum((np.abs(factors) / largest).astype(float), 1e-300)
    logs = np.log(np.where(factors == 0, 1.0, sizes)).sum(axis=1)
    logs += factors.shape[1] * (log_of(largest) - log_of(denominator))
    positive = ((factors < 0).sum(axis=1) % 2 == 0) == (objective.direction > 0)
    if score < 0:
        gaps = np.where(positive | (zeros > 0), 0.0, logs - log_of(-score) + 1e-9)
    else:
        gaps = np.maximum(log_of(score) - logs + 1e-9, 0) if score else np.zeros(len(batch))
        gaps += _ZERO_PENALTY * (zeros + ~positive)
    shortfalls: Array = np.maximum(gaps, 0)
    return shortfalls
