"""Efficient allocations with little envy: what `auto` and the Pareto axioms try first."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from manna_axioms.pareto.candidates.augmenting_paths import WeightedOptimum
from manna_axioms.pareto.candidates.envy_table import EnvyTable, drawn
from manna_axioms.pareto.candidates.tabu_search import tabu_search
from manna_axioms.pareto.exchanges import weights_or_cycle
from manna_core import (
    Allocation,
    Array,
    Instance,
    check_axiom,
    check_time,
    maximize_sum,
    tatonnement,
)

_MOST_YIELDS = 8  # each has less envy than the last, and costs its taker a check
_MOST_RAISES, _RAISE = 60, 0.05  # in its logarithm, so that a weight may grow twentyfold
_WALKING_WORK = 7 * 10**7  # steps times pairs of agents: a few seconds
_TABU_WORK = 50_000  # steps times agents: about as long
_TABU_ROUNDS, _LONGEST_ROUND = 12, 90  # many short ones, since each gives only one candidate
_SHAKE = 0.3  # how often any partner will do where few envy, or the same two would trade forever


def candidates(instance: Instance, *, nearly: bool = False) -> Iterator[Allocation]:
    """Allocations that each maximise a positively weighted sum of utilities, and so are fPO.

    After the one for equal weights come those that are EF1, or else the one that came closest.
    With `nearly`, EF1 allocations that fall just short of a maximum come before that: EF1 with fPO
    often does not exist when the agents nearly agree on both goods and chores.
    """
    if "quotas" in instance.features:
        return islice(_raising_the_envious(instance), min(_MOST_RAISES, instance.matrix.size + 1))
    search = _Search(instance)
    return chain(search.weighted(), search.nearly_weighted() if nearly else (), search.closest())


def _raising_the_envious(instance: Instance) -> Iterator[Allocation]:
    def respond(weights: list[int]) -> Allocation:
        best = maximize_sum(instance, instance.matrix, weights=weights)
        return Allocation.from_holds(instance, best.holds, weights=weights)

    def adjust(allocation: Allocation) -> Array:
        return _RAISE * np.isin(instance.agents, check_axiom(allocation, "EF1").agents)

    return tatonnement([1] * instance.n_agents, respond, adjust)


class _Search:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._rng = np.random.default_rng(0)
        self._seen: set[bytes] = set()
        self._stalled: tuple[Array, Array] | None = None
        """Regrets and owners where the walk came closest, if it never reached EF1."""

    def weighted(self) -> Iterator[Allocation]:
        instance = self._instance
        yield from self._if_new(instance.matrix.argmax(axis=0))
        if instance.n_agents == 1 or not instance.n_items:
            return
        optimum = WeightedOptimum(instance, self._rng)
        table, least_envy, found = optimum.table, np.inf, 0
        closest = (np.inf, optimum.levels, table.owners.copy())
        steps = _patience(instance)
        affordable = max(3 * instance.n_agents, _WALKING_WORK // instance.n_agents**2)
        for _ in range(min(8 * steps, affordable)):
            check_time()
            envy = table.excess()
            if envy.any():
                if not found and envy.sum() < closest[0]:
                    closest = (envy.sum(), optimum.levels, table.owners.copy())
                    steps = _patience(instance)
            else:
                envy = table.envy()
                if envy.sum() < least_envy:
                    least_envy, found = envy.sum(), found + 1
                    yield from self._if_new(_supported(instance, table.owners))
            steps -= 1
            if not steps or not least_envy or found == _MOST_YIELDS:
                break
            self._ease(optimum, envy)
        if not found:
            self._stalled = (optimum.regrets(closest[1]), closest[2])

    def closest(self) -> Iterator[Allocation]:
        if self._stalled is not None:
            yield from self._if_new(_supported(self._instance, self._stalled[1]))

    def nearly_weighted(self) -> Iterator[Allocation]:
        if self._stalled is None:
            return
        regrets, owners = self._stalled
        table = EnvyTable(self._instance.matrix, owners, self._instance.entitlements)
        affordable = _TABU_WORK // len(regrets)
        steps = min(_patience(self._instance) // 2, _LONGEST_ROUND, affordable + 1)
        for _ in range(min(_TABU_ROUNDS, affordable // steps + 1)):
            passed = list(tabu_search(table, regrets, self._rng, steps))
            if passed:
                yield from self._if_new(min(passed, key=lambda result: result[0])[1])

    def _ease(self, optimum: WeightedOptimum, envy: Array) -> None:
        """Make a transfer to an envious agent, or from an envied one."""
        earning = self._rng.random() < 0.5
        envy = envy if earning else envy.T
        totals = envy.sum(axis=1)
        agent = drawn(self._rng, (totals / totals.max()) ** 2)
        # The nearest partner disturbs least, and the most unequal one helps most.
        partners = envy[agent] >= envy[agent].max() * (1 - self._rng.random())
        partners &= envy[agent] > 0
        if np.count_nonzero(envy) < len(envy) and self._rng.random() < _SHAKE:
            partners = np.arange(len(envy)) != agent
        optimum.transfer(agent, partners, earning=earning)

    def _if_new(self, owners: Array) -> Iterator[Allocation]:
        if owners.tobytes() not in self._seen:
            self._seen.add(owners.tobytes())
            yield Allocation.from_owners(self._instance, owners)


def _patience(instance: Instance) -> int:
    """The steps to take without progress. Tiny instances have few allocations to visit."""
    return min(instance.n_agents * instance.n_items, 100 + 4 * instance.n_agents)


def _supported(instance: Instance, owners: Array) -> Array:
    """These owners, after any circle of trades that floats took for a tie, checked exactly."""
    owners = owners.copy()
    while isinstance(cycle := weights_or_cycle(Allocation.from_owners(instance, owners)), tuple):
        check_time()
        for step in cycle:
            owners[step.item] = step.payer + step.earner - owners[step.item]
    return owners
