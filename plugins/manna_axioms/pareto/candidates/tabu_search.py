"""Reaching EF1 from an efficient allocation, at the least loss of its weighted sum.

The less is lost, the less room there is for a Pareto improvement, and the easier it is to show
that there is none. This is Glover's tabu search on the loss, plus penalties for excess envy.
A pair's penalty grows while their envy lasts, as in Voudouris and Tsang's guided local search.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from manna_axioms.pareto.candidates.envy_table import EnvyTable, drawn, shares
from manna_core import Array, check_time

_FIRST_PENALTY = 0.1  # in mean regrets, for each square root of an item: low, so loss comes first
_GROWTH = 1.3  # of a penalty each step while a pair's envy lasts, so tenfold within a ban
_DECAY = 0.995  # each step while it does not: slow, or the envy would come back
_RELIEF = 0.3  # of all penalties once EF1 is reached, so that the search looks for a lower loss
_HIGHEST_PENALTY = 1e9  # so that floats still see the loss beside it
_MOVES_COMPARED = 256  # the cheapest; each costs a pass over all agents
_LONGEST_BAN = 10  # steps, drawn from 3 up so that no cycle lasts


def tabu_search(
    table: EnvyTable, regrets: Array, rng: np.random.Generator, steps: int
) -> Iterator[tuple[float, Array]]:
    """The loss and the owners of each EF1 allocation that the search passes.

    `regrets[a, o]` is the loss if a has o.
    """
    n_agents, n_items = regrets.shape
    regrets = regrets / (regrets[np.isfinite(regrets)].mean() or 1)
    penalties = np.full((n_agents, n_agents), _FIRST_PENALTY * n_items**0.5)
    banned_until = np.zeros(regrets.shape, dtype=np.intp)
    for step in range(steps):
        check_time()
        excess, losses = table.excess(), regrets[table.owners, np.arange(n_items)]
        if not excess.any():
            yield float(losses.sum()), table.owners.copy()
            penalties *= _RELIEF
        penalties *= np.where(excess > 0, _GROWTH, _DECAY)
        np.minimum(penalties, _HIGHEST_PENALTY, out=penalties)
        takers, items = _relevant_moves(table, excess, losses, rng)
        costs = regrets[takers, items] - losses[items] + rng.random(len(items)) / 1000
        allowed = (banned_until[takers, items] <= step) & (takers != table.owners[items])
        cheapest = np.argsort(np.where(allowed, costs, np.inf), kind="stable")[:_MOVES_COMPARED]
        cheapest = cheapest[allowed[cheapest] & np.isfinite(costs[cheapest])]
        if not len(cheapest):
            continue
        takers, items = takers[cheapest], items[cheapest]
        best = (costs[cheapest] + penalty_changes(table, penalties, takers, items)).argmin()
        item = int(items[best])
        banned_until[:, item] = np.maximum(banned_until[:, item], step + 2)
        banned_until[table.owners[item], item] = step + rng.integers(3, _LONGEST_BAN + 1)
        table.move([(item, int(takers[best]))])


def _relevant_moves(
    table: EnvyTable, excess: Array, losses: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Takers and items: the moves to or from one pair with too much envy, or of misplaced items."""
    n_agents, n_items = table.matrix.shape
    pair = np.array(divmod(drawn(rng, excess), n_agents) if excess.any() else (), dtype=np.intp)
    loose = np.flatnonzero((losses > 0) | (table.owners == pair[:, None]).any(axis=0))
    takers = [pair.repeat(n_items), np.tile(np.arange(n_agents), len(loose))]
    items = [np.tile(np.arange(n_items), len(pair)), loose.repeat(n_agents)]
    return np.concatenate(takers), np.concatenate(items)


def penalty_changes(table: EnvyTable, penalties: Array, takers: Array, items: Array) -> Array:
    """What each move adds to the sum of `penalties * sqrt(excess)`."""
    givers, moves = table.owners[items], np.arange(len(items))
    seen, lost = (table.matrix.T[items] * table.discounts[x, None] for x in (takers, givers))
    own, stakes = table.values.diagonal(), table.stakes
    before = penalties * np.sqrt(table.excess())
    before += before.T

    # How all see the taker's and the giver's new bundles, and each one's worst chore then.
    larger = (
        table.values.T[takers] + seen,
        np.maximum(table.best_goods.T[takers], seen),
        np.maximum(table.worst_chores[takers], -seen[moves, takers]),
    )
    smaller = (table.values.T[givers] - lost, *_repairs_without(table, items))

    changes: Array = before[takers, givers]  # counted for both below
    for agents, (values, goods, chore), partners, (their_values, their_goods, _) in (
        (takers, larger, givers, smaller),
        (givers, smaller, takers, larger),
    ):
        rivals, rival_goods = table.values[agents], table.best_goods[agents]
        rivals[moves, partners] = their_values[moves, agents]
        rival_goods[moves, partners] = their_goods[moves, agents]
        felt = rivals - values[moves, agents, None] - np.maximum(rival_goods, chore[:, None])
        caused = values - own - np.maximum(goods, table.worst_chores)
        felt[moves, agents] = caused[moves, agents] = caused[moves, partners] = 0
        after = penalties[agents] * np.sqrt(shares(felt, stakes[agents, None]))
        after += penalties.T[agents] * np.sqrt(shares(caused, stakes))
        changes += (after - before[agents]).sum(axis=1)
    return changes


def _repairs_without(table: EnvyTable, items: Array) -> tuple[Array, Array]:
    """For each item's bundle without it: each agent's best good, and its owner's worst chore."""
    distinct, positions = np.unique(items, return_inverse=True)
    owners = table.owners[distinct]
    others = (table.owners == owners[:, None]) & (np.arange(len(table.owners)) != distinct[:, None])
    rows, mates = others.nonzero()
    goods = np.zeros((len(distinct), len(table.matrix)), dtype=table.matrix.dtype)
    chores = np.zeros(len(distinct), dtype=table.matrix.dtype)
    if len(rows):
        filled, starts = np.unique(rows, return_index=True)
        goods[filled] = np.maximum(np.maximum.reduceat(table.matrix.T[mates], starts), 0)
        np.maximum.at(chores, rows, -table.matrix[owners[rows], mates])
    discounts = table.discounts[owners]
    return (goods * discounts[:, None])[positions], (chores * discounts)[positions]
