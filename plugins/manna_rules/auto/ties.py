"""The steps of `auto` that choose among allocations with the same total."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import mul

import numpy as np

from manna_core import (
    Allocation,
    Array,
    Axiom,
    Condition,
    InputError,
    View,
    check_axiom,
    maximize_sum,
    solve,
)
from manna_rules.auto.guarantees import PROOF_EFFORT
from manna_rules.auto.progress import STRONGER, Progress, holds
from manna_rules.auto.searching import (
    CHECKABLE,
    ENUMERATION_EFFORT,
    EVERYTHING,
    are_few,
    unwasteful,
)
from manna_rules.spreading import spread

_MOST_TRIES = 100  # each is checked for fairness, so these take about as long as raising does
_TRYING_WORK = 10**7  # tries times utilities: under a second


def ties_for_the_worst_off(progress: Progress) -> None:
    """At the same total, and if that is no less fair or efficient, raise the lowest utility."""
    best = _by_enumeration(progress) if are_few(progress) else _by_exchanges(progress)
    if min(best.utilities) > min(progress.best.utilities):
        progress.best = best
        progress.method = progress.method and f"{progress.method}, with ties for the worst off"


def spreading_ties(progress: Progress) -> None:
    """Even out items over agents, and holders over items, unless that is less fair."""
    if progress.is_cut_short and progress.size > _TRYING_WORK:  # even this would take seconds
        return
    evened = spread(progress.best, holders=True)
    if evened != progress.best and all(holds(evened, axiom) for axiom in _fairness(progress)):
        progress.best = evened


def _fairness(progress: Progress) -> list[str]:
    stronger = [axiom for axiom in STRONGER if holds(progress.best, axiom)]
    return [*filter(None, [progress.fairness]), *stronger]


def _by_enumeration(progress: Progress) -> Allocation:
    instance, best = progress.instance, progress.best

    def is_rival(view: View) -> Condition:
        utilities = [view.value(agent, agent) for agent in view.agents]
        is_higher = view.all(utility > min(best.utilities) for utility in utilities)
        return is_higher & (view.sum(utilities) == sum(best.utilities))

    rival = Axiom("a rival", formula=is_rival, handles=EVERYTHING)
    ask = partial(solve, instance, solver="enumeration", effort=ENUMERATION_EFFORT)
    if progress.fairness is None or ask(require=rival).allocation is None:
        return best
    kept: list[Axiom | str] = [rival, *_fairness(progress), *unwasteful(instance)]
    kept += ["PO"] * progress.is_efficient
    return ask(require=kept, maximize="egalitarian").allocation or best


def _by_exchanges(progress: Progress) -> Allocation:
    instance, best = progress.instance, progress.best
    tries = min(_MOST_TRIES, _TRYING_WORK // max(1, progress.size) - 1) * bool(progress.fairness)
    rivals, axioms = _rivals(best), None
    for _ in range(tries):
        if (table := next(rivals, None)) is None:
            break
        with suppress(InputError):  # it breaks a quota
            rival = Allocation.from_holds(instance, table, weights=best.weights)
            if sum(rival.utilities) == sum(best.utilities):
                axioms = axioms or _fairness(progress)
                is_ahead = sorted(rival.utilities) > sorted(best.utilities)
                is_fair = is_ahead and all(holds(rival, axiom) for axiom in axioms)
                if is_fair and (not progress.is_efficient or _is_efficient(rival, best)):
                    best, rivals = rival, _rivals(rival)
    return best


def _is_efficient(rival: Allocation, best: Allocation) -> bool:
    """Under the same weights, or on a small instance under any."""
    gains = (rival.batch.utilities[0] - best.batch.utilities[0]).tolist()
    if best.weights and not sum(map(mul, best.weights, gains)):
        return True
    is_small = best.instance.matrix.size <= CHECKABLE
    return is_small and check_axiom(rival, "fPO", effort=PROOF_EFFORT).status == "holds"


def _rivals(best: Allocation) -> Iterator[Array]:
    """Who would hold what after changes that keep the total, and help a poorest agent."""
    instance, wealth = best.instance, best.batch.utilities[0]
    poorest, (holders, items) = int(wealth.argmin()), best.pairs
    if np.bincount(holders, minlength=1).max() <= 1:  # then a pair's value is a whole utility
        is_above = (instance.matrix > wealth[poorest]).astype(int) - int(wealth[poorest] < 0)
        gains = instance.matrix * (2 * instance.n_agents + 1) + is_above
        yield spread(maximize_sum(instance, gains, start=best)).holds
    # She gives one item and takes another. The last item stands for none, which all hold.
    matrix, nothing = np.column_stack([instance.matrix, 0 * wealth]), instance.n_items
    others = np.append(holders, np.arange(instance.n_agents))
    taken = np.append(items, np.full(instance.n_agents, nothing))
    for given in taken[others == poorest]:
        rise = matrix[poorest, taken] - matrix[poorest, given]
        is_even = (rise > 0) & (rise == matrix[others, taken] - matrix[others, given])
        for k in np.flatnonzero(is_even & (wealth[others] - rise > wealth[poorest])):
            table = np.pad(best.holds, ((0, 0), (0, 1)))
            table[poorest, given] = table[others[k], taken[k]] = False
            table[poorest, taken[k]] = table[others[k], given] = True
            yield table[:, :-1]
