"""Leximin level by level, where the utilities take few values.

It minimises the total shortfall from one level after another, from the bottom up (Ogryczak and
Śliwiński, On direct methods for lexicographic min-max optimization, 2006).
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count

import numpy as np

from manna_core import (
    Allocation,
    Array,
    InfeasibleError,
    InputError,
    Instance,
    UndecidedError,
    maximize_sum,
    time_left,
)

_MOST_LEVELS = 100  # each takes a programme of its own
_MOST_STEPS = 10  # in one utility, as in a rating; finer ones make each programme a hard knapsack
_LARGEST_SUM = 2**28  # which no row reaches, and the solver can still add to


def are_coarse(instance: Instance) -> bool:
    """With many agents even finer utilities count, since going rank by rank takes far longer."""
    most_steps = max(_MOST_STEPS, instance.n_agents)
    return bool(np.abs(instance.matrix).max(initial=0) <= most_steps * _step(instance))


def by_levels(best: Allocation) -> Allocation | None:
    """The leximin optimum, from a start with a high minimum. None if this method cannot tell."""
    instance, step = best.instance, _step(best.instance)
    steps, reached = (instance.matrix // step).astype(np.int64), best.batch.utilities[0] // step
    if np.ptp(reached) > _MOST_LEVELS:
        return None
    values, counts = np.unique(steps[~instance.forbidden], return_counts=True)
    # Sizes tell even pairs of one value apart. A filler below all values leaves every pair listed.
    fillers = [] if "sizes" in instance.keywords else values[np.argsort(-counts)[:1]].tolist()
    try:
        for filler in [*fillers, int(steps.min()) - 1]:
            for found in _Relaxation(instance, steps, filler).optima(int(reached.min())):
                best = max(best, found or best, key=lambda each: sorted(each.utilities))
            if found is not None:
                return found
    except UndecidedError as error:
        if not time_left():
            message = f"{error} The best so far is not proved optimal."
            raise UndecidedError(message, allocation=best) from None
    return None


def _step(instance: Instance) -> int:
    return int(np.gcd.reduce(instance.matrix, axis=None, initial=0)) or 1


class _Relaxation:
    """Only pairs worth more than the filler are listed. The rest are counted, and worth just that.

    Most bids are "no answer", so this leaves few variables. It admits too much, which does no harm
    if some allocation gives everyone the same utility as its optimum does.
    """

    def __init__(self, instance: Instance, steps: Array, filler: int) -> None:
        from manna_core import IntegerProgramme  # which a small audit should not load

        self._instance, self._steps, self._filler = instance, steps, filler
        self._listed = listed = ((steps > filler) & ~instance.forbidden) | instance.required
        self._programme = IntegerProgramme(instance.required[listed], listed[listed])
        self._taken = self._state_the_limits(~listed & ~instance.forbidden)
        self._tallies = [self._tally(agent) for agent in range(instance.n_agents)]

    def optima(self, lowest: int) -> Iterator[Allocation | None]:
        """After each level above the lowest, an allocation as good as the optimum, if it shows."""
        programme, n_agents = self._programme, self._instance.n_agents
        start = None
        for level in count(lowest + 1):
            shortfalls = programme.variables([0] * n_agents, [level - lowest] * n_agents)
            for (counts, values), shortfall in zip(self._tallies, shortfalls, strict=True):
                # Chvátal's rounding keeps her from reaching the level with a part of a good.
                top = int(values.max())
                for unit in (1, top) if top > 1 and level % top else (1,):
                    rounded = [*-(-values // unit), 1]
                    programme.row([*counts, shortfall], rounded, -(-level // unit), _LARGEST_SUM)
            best = programme.maximize(np.repeat([0, -1], [shortfalls[0], n_agents]), start)
            assert best is not None
            utilities = np.array([best[counts] @ values for counts, values in self._tallies])
            yield self._realised(best, utilities)
            if utilities.max() < level:
                return
            start = np.append(best, np.maximum(level + 1 - utilities, 0))

    def _state_the_limits(self, rest: Array) -> Array:
        """By agent, the variable that counts her fillers."""
        programme, (agents, items) = self._programme, self._listed.nonzero()
        taken, given = (programme.variables(0 * x, x) for x in (rest.sum(axis=1), rest.sum(axis=0)))
        programme.row([*taken, *given], [1] * len(taken) + [-1] * len(given), 0, 0)
        for limit in self._instance.binding_limits:
            blocks, fillers = limit.blocks(agents, items), {"load": taken, "copies": given}
            has_rest = np.isin(np.arange(len(limit.least)), limit.blocks(*rest.nonzero()))
            for block, (least, most) in enumerate(zip(limit.least, limit.most, strict=True)):
                pairs = np.flatnonzero(blocks == block)
                sizes = limit.sizes[items[pairs]]
                if limit.name in fillers:
                    pairs, sizes = np.append(pairs, fillers[limit.name][block]), np.append(sizes, 1)
                elif has_rest[block]:  # fillers may meet its lower bound
                    least = 0
                programme.row(pairs, sizes, int(least), int(most))
        return taken

    def _tally(self, agent: int) -> tuple[Array, Array]:
        """Variables that count her pairs of each value, and those values."""
        first, own = self._listed[:agent].sum(), self._steps[agent, self._listed[agent]]
        values, sizes = np.unique(own, return_counts=True)
        counts = self._programme.variables(0 * sizes, sizes)
        for value, size, counter in zip(values, sizes, counts, strict=True):
            pairs = first + np.flatnonzero(own == value)
            self._programme.row([*pairs, counter], [1] * size + [-1], 0, 0)
        return np.append(counts, self._taken[agent]), np.append(values, self._filler)

    def _realised(self, best: Array, utilities: Array) -> Allocation | None:
        """The listed pairs that were chosen, and real pairs in the place of the fillers."""
        instance, chosen, fillers = self._instance, np.zeros_like(self._listed), best[self._taken]
        chosen[self._listed] = best[: self._listed.sum()]
        loads = {"load": (chosen.sum(axis=1) + fillers).tolist()} if fillers.any() else {}
        barred = instance.forbidden | (~chosen & (self._steps != self._filler))
        with suppress(InfeasibleError, InputError):
            narrow = instance.replace(required=chosen, forbidden=barred, **loads)
            holds = maximize_sum(narrow, np.full(chosen.shape, -1)).holds
            if ((self._steps * holds).sum(axis=1) == utilities).all():
                return Allocation.from_holds(instance, holds)
        return None
