"""Efficient allocations with little envy: what `auto` and the Pareto axioms try first."""

from collections.abc import Iterator
from itertools import islice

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
_MOST_RENEWALS = 8  # of the patience, so that a walk of ever smaller gains ends
_SHAKE = 0.3  # how often any partner will do where few envy, or the same two would trade forever


def candidates(instance: Instance, *, nearly: bool = False) -> Iterator[Allocation]:
    """Allocations that each maximise a positively weighted sum of utilities, and so are fPO.

    After the one for equal weights come those that are EF1, or else the one that came closest.
    With `nearly`, EF1 allocations that fall just short of a maximum come before that: EF1 with fPO
    often does not exist when the agents nearly agree on both goods and chores.
    """
    if "quotas" in instance.features:
        yield from _raising_the_envious(instance)
        return
    seen: set[bytes] = set()
    for owners in _walk(instance, np.random.default_rng(0), nearly):
        if owners.tobytes() not in seen:
            seen.add(owners.tobytes())
            yield Allocation.from_owners(instance, owners)


def _raising_the_envious(instance: Instance) -> Iterator[Allocation]:
    def respond(weights: list[int]) -> Allocation:
        best = maximize_sum(instance, instance.matrix, weights=weights)
        return Allocation.from_holds(instance, best.holds, weights=weights)

    def adjust(allocation: Allocation) -> Array:
        return _RAISE * np.isin(instance.agents, check_axiom(allocation, "EF1").agents)

    rounds = min(_MOST_RAISES, instance.matrix.size + 1)
    return islice(tatonnement([1] * instance.n_agents, respond, adjust), rounds)


def _walk(instance: Instance, rng: np.random.Generator, nearly: bool) -> Iterator[Array]:
    """The owners of the candidates without quotas. Some may repeat."""
    yield instance.matrix.argmax(axis=0)
    if instance.n_agents == 1 or not instance.n_items:
        return
    optimum, steps = WeightedOptimum(instance, rng), _patience(instance)
    table, least_envy, found = optimum.table, np.inf, 0
    least_excess, levels, closest = np.inf, optimum.levels, table.owners.copy()
    affordable = max(3 * instance.n_agents, _WALKING_WORK // instance.n_agents**2)
    for _ in range(min(_MOST_RENEWALS * steps, affordable)):
        check_time()
        envy = table.excess()
        if not envy.any():
            envy = table.envy()
            if envy.sum() < least_envy:
                least_envy, found = envy.sum(), found + 1
                yield _supported(instance, table.owners)
        elif not found and envy.sum() < least_excess:
            least_excess, levels, closest = envy.sum(), optimum.levels, table.owners.copy()
            steps = _patience(instance)
        steps -= 1
        if not steps or not least_envy or found == _MOST_YIELDS:
            break
        _ease(optimum, envy, rng)
    if not found:
        yield from _mended(instance, closest, optimum.regrets(levels), rng) if nearly else ()
        yield _supported(instance, closest)


def _ease(optimum: WeightedOptimum, envy: Array, rng: np.random.Generator) -> None:
    """Make a transfer to an envious agent, or from an envied one."""
    earning = rng.random() < 0.5
    envy = envy if earning else envy.T
    totals = envy.sum(axis=1)
    agent = drawn(rng, (totals / totals.max()) ** 2)
    # The nearest partner disturbs least, and the most unequal one helps most.
    partners = envy[agent] >= envy[agent].max() * (1 - rng.random())
    partners &= envy[agent] > 0
    if np.count_nonzero(envy) < len(envy) and rng.random() < _SHAKE:
        partners = np.arange(len(envy)) != agent
    optimum.transfer(agent, partners, earning=earning)


def _mended(
    instance: Instance, owners: Array, regrets: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """From each round of a tabu search, the EF1 owners that lose least of the weighted sum."""
    table = EnvyTable(instance.matrix, owners, instance.entitlements)
    affordable = _TABU_WORK // instance.n_agents
    steps = min(_patience(instance) // 2, _LONGEST_ROUND, affordable + 1)
    for _ in range(min(_TABU_ROUNDS, affordable // steps + 1)):
        if passed := list(tabu_search(table, regrets, rng, steps)):
            yield min(passed, key=lambda result: result[0])[1]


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
