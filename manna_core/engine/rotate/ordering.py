"""The order of the rounds: few chores twice running, and then little envy along the way.

A dynamic programme over the rounds that are left and the last one, cut down to a beam (Lowerre).
It is exact while the beam holds every state, which it does for about ten rounds.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.rotation import Earlier, envy_before, envy_in

_WORK = 10**8  # numbers to look at in all, which takes about a second
_WIDEST = 1300  # states; ten different rounds have at most 1,260 at a step
_WORST_KEPT = 12  # stretches, by which two orders are compared
_SORTING = 30  # numbers to look at, which is about what sorting by one more key costs


def in_order(rounds: Counter[Allocation], history: Sequence[Earlier]) -> list[Allocation]:
    """Of the orders with the fewest repeats, the one whose worst stretch is the least unfair.

    A stretch starts with the history. Ties go by the second worst, and so on.
    """
    kinds, n_rounds = list(rounds), rounds.total()
    instance = kinds[0].instance
    exact = np.array(
        [envy_before(instance, history), *(envy_in(instance, x.values) for x in kinds)]
    )
    unit = 1 + abs(exact).max() * (n_rounds + 1) // 2**62
    before, *envies = (exact // unit).astype(np.int64).reshape(len(exact), -1)
    held = np.array([*(x.holds for x in kinds), _last_of(history, instance)]) & (
        instance.matrix < 0
    )
    chores = held[:, held[:-1].any(axis=0)].astype(np.int64)
    shared, chores, adds = chores @ chores[:-1].T, chores[:-1], np.array(envies)
    a_state = len(kinds) * (len(kinds) + chores.shape[1] + len(before) + _SORTING * _WORST_KEPT)
    width = max(1, min(_WIDEST, _WORK // (n_rounds * a_state)))

    left, last = np.array([list(rounds.values())]), np.array([len(kinds)])
    envy, repeats, worst = before[None], np.zeros(1), np.zeros((1, _WORST_KEPT), dtype=np.int64)
    to_do, steps = left @ chores, []
    for to_come in range(n_rounds - 1, -1, -1):
        state, kind = left.nonzero()
        left, envy, to_do = left[state], envy[state] + adds[kind], to_do[state] - chores[kind]
        left[np.arange(len(kind)), kind] -= 1
        repeats = repeats[state] + shared[last[state], kind]
        worst = np.sort(np.column_stack([worst[state], envy.max(axis=1)]))[:, 1:]
        # A chore that somebody has in more than every other round to come must repeat.
        forced = np.maximum(2 * to_do + chores[kind] - to_come - 1, 0).sum(axis=1)
        kept: dict[tuple[bytes, int], int] = {}
        for each in np.lexsort([*worst.T, repeats + forced]).tolist():
            kept.setdefault((left[each].tobytes(), int(kind[each])), each)
            if len(kept) == width:
                break
        beam = list(kept.values())
        left, last, envy, to_do = left[beam], kind[beam], envy[beam], to_do[beam]
        repeats, worst = repeats[beam], worst[beam]
        steps.append((state[beam], last))
    order, at = [], 0
    for earlier, chosen in reversed(steps):
        order.append(kinds[chosen[at]])
        at = earlier[at]
    return order[::-1]


def _last_of(history: Sequence[Earlier], instance: Instance) -> Array:
    held = [set(history[-1].get(agent, ()) if history else ()) for agent in instance.agents]
    return np.array([[item in own for item in instance.items] for own in held], dtype=bool)
