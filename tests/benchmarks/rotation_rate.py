"""How fair and how fast `rotate` is: python -m tests.benchmarks.rotation_rate [CASE]..."""

import sys
import time

import numpy as np

from manna_core import Instance, check_axiom, rotate


def chores(n_agents, n_items, spread, **keywords):
    """The smaller the `spread`, the more the agents agree, and the harder it is."""
    rng = np.random.default_rng(n_agents)
    costs = rng.integers(1, 20, n_items) + rng.integers(0, spread + 1, (n_agents, n_items))
    return Instance(-costs, **keywords)


CASES = {
    "year": (chores(6, 30, 20), 52, None),
    "year-agreeing": (chores(6, 30, 2), 52, None),
    "year-repeats": (chores(6, 30, 5), 52, 10),
    "year-identical": (chores(6, 30, 0), 52, None),
    "year-loads": (chores(6, 30, 2, load=5), 52, 13),
    "few-chores": (chores(5, 7, 3), 10, None),
    "one-each": (chores(8, 8, 3, load=1), 13, None),
    "crowd": (chores(20, 60, 3), 12, None),
}

if __name__ == "__main__":
    print("case, envy, EF1 in each round, sum over the highest of any allocation, CPU seconds")
    for name in sys.argv[1:] or CASES:
        instance, rounds, repeats = CASES[name]
        start = time.process_time()
        found = rotate(instance, rounds, repeats=repeats, time_limit=600)
        seconds = time.process_time() - start
        ratio = sum(found.utilities) / (rounds * instance.top.sum())
        verdict = check_axiom(found.lottery, "EF1").status
        print(name, max(map(max, found.envy)), verdict, f"{ratio:.4f} {seconds:.1f}", flush=True)
