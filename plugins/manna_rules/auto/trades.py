"""Making an allocation more efficient by small trades that keep it fair."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from manna_core import Allocation, Array, check_axiom, check_time
from manna_rules.auto.progress import Progress

_OFFERS_AN_ITEM = 3  # where the best few trades break fairness, the rest mostly do too
_WORK = 2 * 10**8  # trades tried times utilities: a few seconds
_MOST_TRIED = 3000  # on small instances, where a check's fixed cost outweighs its size


def trading(progress: Progress) -> None:
    """The last resort where PO was not reached."""
    if progress.fairness and not progress.is_efficient:
        method, steps = progress.method, min(_MOST_TRIED, _WORK // max(progress.size, 1))
        for traded in trades_keeping(progress.best, progress.fairness, steps=steps):
            progress.keep(traded, f"{method}, then trades", progress.fairness, is_efficient=False)


def trades_keeping(allocation: Allocation, axiom: str, *, steps: int) -> Iterator[Allocation]:
    """The allocation after each gift or swap that helps someone, hurts nobody and keeps the axiom.

    It ends when no item has such a trade among its best few, or after so many checks.
    """
    instance, idle = allocation.instance, 0
    for item in cycle(range(instance.n_items)):
        check_time()
        idle += 1
        for owners in _best_trades(allocation, item):
            if not steps:
                return
            steps -= 1
            traded = Allocation.from_owners(instance, owners)
            if check_axiom(traded, axiom).status == "holds":
                allocation, idle = traded, 0
                yield allocation
                break
        if idle == instance.n_items:
            return


def _best_trades(allocation: Allocation, item: int) -> Iterator[Array]:
    """The owners after the item goes for another item or for nothing, by falling total gain."""
    instance, owners = allocation.instance, allocation.owner_array
    matrix, giver = instance.matrix, owners[item]
    nothing = np.zeros(instance.n_agents, dtype=matrix.dtype)
    takers = np.concatenate([owners, np.arange(instance.n_agents)])
    mine = np.concatenate([matrix[giver], nothing]) - matrix[giver, item]
    theirs = matrix[takers, item] - np.concatenate([allocation.batch.own_entries[0], nothing])
    offers = np.flatnonzero((mine >= 0) & (theirs >= 0) & (mine + theirs > 0))
    gains = mine[offers] + theirs[offers]
    for offer in offers[np.argsort(-gains, kind="stable")[:_OFFERS_AN_ITEM]]:
        traded = owners.copy()
        traded[item] = takers[offer]
        if offer < instance.n_items:
            traded[offer] = giver
        yield traded
