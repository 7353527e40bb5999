"""Leximin level by level, where the utilities take few values.

It minimises the total shortfall from one level after another, from the bottom up (Ogryczak and
Śliwiński, On direct methods for lexicographic min-max optimization, 2006).
"""

from contextlib import suppress
from itertools import count

import numpy as np

from manna_core import (
    Allocation,
    Array,
    InfeasibleError,
    InputError,
    Instance,
    IntegerProgramme,
    UndecidedError,
    format_value,
    maximize_sum,
)

_MOST_LEVELS = 100  # each takes a programme, so past that it is quicker to go agent by agent
_LARGEST_SUM = 2**24  # of all utilities in steps, which keeps every row within the solver's range


def by_levels(instance: Instance) -> Allocation | None:
    """The leximin optimum, or None if this method does not suit."""
    step = int(np.gcd.reduce(instance.matrix, axis=None, initial=0)) or 1
    if np.abs(steps := instance.matrix // step).sum() > _LARGEST_SUM:
        return None
    steps, start = steps.astype(np.int64), maximize_sum(instance, instance.matrix)
    reached = start.batch.utilities[0] // step
    if np.ptp(reached) > _MOST_LEVELS:
        return None
    values, counts = np.unique(steps[~instance.forbidden], return_counts=True)
    # Sizes tell even pairs of one value apart. A filler below all values leaves every pair listed.
    fillers = [] if "sizes" in instance.keywords else values[np.argsort(-counts)[:1]].tolist()
    for filler in [*fillers, int(steps.min()) - 1]:
        relaxation = _Relaxation(instance, steps, filler, int(reached.min()))
        try:
            relaxation.solve()
        except UndecidedError as error:
            settled = format_value(instance.unscale(relaxation.level * step), brief=True)
            message = f"{error} Only the utilities below {settled} are settled."
            raise UndecidedError(message, allocation=start) from None
        with suppress(InfeasibleError, InputError):
            if (best := relaxation.realised()) is not None:
                return best
    return None


class _Relaxation:
    """Only pairs worth more than the filler are listed. The rest are counted, and worth just that.

    Most bids are "no answer", so this leaves few variables. It admits too much, which does no harm
    if some allocation gives everyone the same utility as its optimum does.
    """

    def __init__(self, instance: Instance, steps: Array, filler: int, lowest: int) -> None:
        self._instance, self._steps, self._filler, self.level = instance, steps, filler, lowest
        self._listed = listed = ((steps > filler) & ~instance.forbidden) | instance.required
        self._programme = programme = IntegerProgramme(instance.required[listed], listed[listed])
        agents, items = listed.nonzero()
        rest = ~listed & ~instance.forbidden
        taken, given = (programme.variables(0 * x, x) for x in (rest.sum(axis=1), rest.sum(axis=0)))
        programme.row([*taken, *given], [1] * len(taken) + [-1] * len(given), 0, 0)
        for limit in instance.binding_limits:
            blocks = limit.blocks(agents, items)
            counted = {"load": taken, "copies": given}.get(limit.name)
            has_rest = np.isin(np.arange(len(limit.least)), limit.blocks(*rest.nonzero()))
            for block, (least, most) in enumerate(zip(limit.least, limit.most, strict=True)):
                pairs = np.flatnonzero(blocks == block)
                sizes = limit.sizes[items[pairs]]
                if counted is not None:
                    pairs, sizes = np.append(pairs, counted[block]), np.append(sizes, 1)
                elif has_rest[block]:
                    least = 0
                programme.row(pairs, sizes, int(least), int(most))
        self._taken, self._counts, self._values = taken, [], []
        for agent in range(instance.n_agents):  # her pairs of one value are counted together
            own = np.flatnonzero(agents == agent)
            values, kinds, sizes = np.unique(steps[agent, items[own]], False, True, True)
            counts = programme.variables(0 * sizes, sizes)
            for kind, size in enumerate(sizes):
                programme.row([*own[kinds == kind], counts[kind]], [1] * size + [-1], 0, 0)
            self._counts.append(np.append(counts, taken[agent]))
            self._values.append(np.append(values, filler))

    def solve(self) -> None:
        programme, best, lowest = self._programme, None, self.level
        for level in count(lowest + 1):
            depths = np.full(len(self._counts), level - lowest)
            shortfalls = programme.variables(0 * depths, depths)
            for counts, values, shortfall in zip(
                self._counts, self._values, shortfalls, strict=True
            ):
                # Chvátal's rounding keeps her from reaching the level with a part of a good.
                top = int(values.max())
                for unit in (1, top) if top > 1 and level % top else (1,):
                    rounded = [*-(-values // unit), 1]
                    programme.row(
                        [*counts, shortfall], rounded, -(-level // unit), 4 * _LARGEST_SUM
                    )
            if best is not None:
                best = np.append(best, np.maximum(level - self._utilities(), 0))
            best = programme.maximize(np.repeat([0, -1], [shortfalls[0], len(shortfalls)]), best)
            assert best is not None
            self._best, self.level = best, level
            if self._utilities().max() < level:
                return

    def _utilities(self) -> Array:
        return np.array(
            [self._best[x] @ y for x, y in zip(self._counts, self._values, strict=True)]
        )

    def realised(self) -> Allocation | None:
        instance, chosen = self._instance, np.zeros_like(self._listed)
        chosen[self._listed] = self._best[: self._listed.sum()]
        fillers = self._best[self._taken]
        loads = {"load": (chosen.sum(axis=1) + fillers).tolist()} if fillers.any() else {}
        barred = instance.forbidden | (~chosen & (self._steps != self._filler))
        narrow = instance.replace(required=chosen, forbidden=barred, **loads)
        holds = maximize_sum(narrow, np.full(chosen.shape, -1)).holds
        is_same = ((self._steps * holds).sum(axis=1) == self._utilities()).all()
        return Allocation.from_holds(instance, holds) if is_same else None
