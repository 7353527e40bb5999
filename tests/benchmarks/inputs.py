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


def conference(n_agents, n_items):
    """Like the AAMAS 2015 bids: 1% yes (2), 2.4% maybe (1), 4% no (-1), and 0.5% conflicts.

    Some reviewers bid far more than others, and some papers draw far more bids.
    """
    rng = np.random.default_rng(0)
    interest = np.outer(rng.gamma(2, 1 / 2, n_agents), rng.gamma(1.5, 1 / 1.5, n_items))
    draws = rng.random((3, n_agents, n_items))
    likes = [draws[0] < 0.01 * interest, draws[0] < 0.034 * interest, draws[1] < 0.04]
    return np.select(likes, [2, 1, -1], 0), draws[2] < 0.005


def affinities(n_agents, n_items):
    """Products of sparse topic vectors in millionths, with one pair in 200 forbidden."""
    rng = np.random.default_rng(0)
    reviewers, papers = (rng.dirichlet(np.full(100, 0.05), side) for side in (n_agents, n_items))
    scores, forbidden = np.empty((n_agents, n_items), int), np.empty((n_agents, n_items), bool)
    for agent, topics in enumerate(reviewers):
        scores[agent], forbidden[agent] = (
            np.rint(papers @ topics * 1e6),
            rng.random(n_items) < 0.005,
        )
    return scores, forbidden


def reviews(kind, n_agents, n_items):
    """Scores and conflicts: of a kind above, or from a file that `run --bids` has saved."""
    if kind.endswith(".npz"):
        saved = np.load(kind)
        return saved["scores"], saved["forbidden"]
    return {"conference": conference, "affinities": affinities}[kind](n_agents, n_items)


def floats(n_agents, n_items):
    return np.random.default_rng(0).random((n_agents, n_items))


def write_scores(path, n_agents, n_items):
    """As OpenReview's matcher takes them."""
    with open(path, "w") as file:
        for item, scores in enumerate(floats(n_agents, n_items).T.tolist()):
            file.writelines(f"p{item},~Reviewer_{a},{x!r}\n" for a, x in enumerate(scores))


def topical_bids(size, n_bids=100, topic_size=200, least_bids=10):
    """Reviewers, papers and scores in ten-thousandths, for as many papers as reviewers.

    Four in five bids are within the reviewer's topic, and score higher. Popular papers draw many
    times the bids of others, and some reviewers score more generously.
    """
    rng = np.random.default_rng(0)
    appeal, topics = rng.lognormal(0, 1, size), np.arange(size) // topic_size
    papers = np.empty((size, n_bids), dtype=np.int64)
    inside, odds = n_bids * 4 // 5, appeal.cumsum()
    for reviewer in range(size):
        own = np.flatnonzero(topics == topics[reviewer])
        keys = rng.exponential(size=len(own)) / appeal[own]
        keys[(np.arange(least_bids) + reviewer) % len(own)] = 0  # so each paper has enough
        far = dict.fromkeys(odds.searchsorted(rng.random(4 * n_bids) * odds[-1]).tolist())
        far = [paper for paper in far if topics[paper] != topics[reviewer]]
        papers[reviewer] = [*own[np.argsort(keys)[:inside]], *far[: n_bids - inside]]
    reviewers, papers = np.repeat(np.arange(size), n_bids), papers.ravel()
    scores = rng.beta(2, 3, len(papers)) * np.where(topics[reviewers] == topics[papers], 1, 0.5)
    scores *= rng.uniform(0.5, 1, size)[reviewers] * np.minimum(appeal[papers], 1) ** 0.2
    return reviewers, papers, np.maximum(np.rint(scores * 10_000), 1).astype(np.int64)


def write_bids(path, size):
    """As OpenReview's matcher takes them, in no order."""
    rows = np.random.default_rng(0).permutation(np.stack(topical_bids(size), axis=1))
    with open(path, "w") as file:
        file.writelines(f"p{o},~Reviewer_{a},{x / 10_000:.4f}\n" for a, o, x in rows.tolist())
