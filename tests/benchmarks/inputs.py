"""Seeded inputs that both sides of a benchmark build alike. This needs only NumPy."""

import numpy as np


def uniform(n_agents, n_items, low=-100, high=100, seed=0):
    return np.random.default_rng(seed).integers(low, high + 1, (n_agents, n_items))


def bids(n_agents, n_items):
    """Tertiary, like conference bids: 2% yes, 8% maybe, and the rest no."""
    matrix = uniform(n_agents, n_items, 0, 49)
    for row in matrix:
        row[:] = np.select([row == 0, row <= 4], [1, 0], -1)
    return matrix


def write_csv(path, n_agents, n_items, decimals):
    with open(path, "w") as file:
        print("agent", *(f"item {item}" for item in range(n_items)), sep=",", file=file)
        for agent in range(n_agents):
            row = uniform(1, n_items, -1000, 1000, seed=agent)[0].tolist()
            cells = (f"{x / 100:.2f}" for x in row) if decimals else map(str, row)
            print(f"agent {agent}", ",".join(cells), sep=",", file=file)


def efficient_divisions(count):
    """3 × 6 instances, each with a random one of its Pareto optimal allocations."""
    owners = np.indices([3] * 6).reshape(6, -1).T
    for seed in range(count):
        matrix = uniform(3, 6, -10, 10, seed)
        totals = np.stack([(owners == agent) @ matrix[agent] for agent in range(3)], axis=1)
        gains = totals[None] - totals[:, None]
        optimal = ~((gains >= 0).all(axis=2) & (gains > 0).any(axis=2)).any(axis=1)
        chosen = np.random.default_rng(seed).choice(owners[optimal])
        yield matrix.tolist(), [np.flatnonzero(chosen == agent).tolist() for agent in range(3)]
