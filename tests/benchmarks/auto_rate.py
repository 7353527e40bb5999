"""How often and how quickly `auto` reaches EF1 with PO.

    python tests/benchmarks/auto_rate.py [small rate close large] [--count N] [--file CSV]...

A time covers the rule and then a separate check of both axioms. It is the time on the processor,
so other work on the machine does not count. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from manna_core import Instance, allocate, check_axiom, current_registry, generate, read_instance

CHECK_SECONDS = 10
SLICE_ROWS = 20
SIGNS = ("additive", "goods", "pure-bads")
NEAR_IDENTICAL = [
    ("correlated", {"correlation": 0.99}),
    ("correlated", {"correlation": 0.9999, "deviation": 1000}),
]


class Outcome(NamedTuple):
    label: str
    seconds: float
    ef1: str
    po: str
    method: str

    def __str__(self):
        return f"{self.label}: EF1 {self.ef1}, PO {self.po}, {self.seconds:.2f} s, {self.method}"


def run(label, instance):
    start = time.process_time()
    allocation = allocate(instance, "auto")
    ef1, po = (check_axiom(allocation, a, time_limit=CHECK_SECONDS).status for a in ("EF1", "PO"))
    label = f"{instance.n_agents} × {instance.n_items} {label}"
    return Outcome(label, time.process_time() - start, ef1, po, allocation.method)


def families():
    """Every model as it comes, as goods and as chores, and near-identical agents likewise."""
    models = [(model.name, {}) for model in current_registry().models]
    return list(product([*models, *NEAR_IDENTICAL], SIGNS))


def sample(kinds, count, agents, items, seed):
    rng = np.random.default_rng(seed)
    for index in range(count):
        (model, parameters), domain = kinds[index % len(kinds)]
        shape = [int(rng.integers(*span, endpoint=True)) for span in (agents, items)]
        options = {"model": model, "parameters": parameters, "domain": domain}
        label = f"{model} {parameters or ''} {domain} (index {index})"
        yield run(label, generate(*shape, **options, seed=seed, index=index))


def slices(path):
    instance = read_instance(path)
    for start in range(0, instance.n_agents, SLICE_ROWS):
        rows = instance.matrix[start : start + SLICE_ROWS]
        yield run(f"from row {start + 1}", Instance(rows, denominator=instance.denominator))


def report(title, outcomes, *, within, share):
    """Say whether this share reached both axioms in the time, and all reached EF1."""
    outcomes = list(outcomes)
    misses = [o for o in outcomes if (o.ef1, o.po) != ("holds", "holds") or o.seconds > within]
    reached, times = len(outcomes) - len(misses), [outcome.seconds for outcome in outcomes]
    print(f"{title}: EF1 and PO within {within} s on {reached:,} of {len(outcomes):,}")
    print(f"  median {np.median(times):.3f} s, slowest {max(times):.2f} s")
    for method, times_used in Counter(outcome.method for outcome in outcomes).most_common():
        print(f"  {times_used:5,} by {method}")
    for miss in misses:
        print(f"  missed {miss}")
    sys.stdout.flush()
    fair = all(outcome.ef1 == "holds" for outcome in outcomes)
    return fair and (reached >= share * len(outcomes) if share else max(times) <= within)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help="of small, rate, close and large; by default all")
    parser.add_argument("--count", type=int, default=1000, help="instances in a sample")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--file", action="append", default=[], help="also try its rows, 20 a time")
    options = parser.parse_args()
    kinds, count = families(), options.count
    hardest = [(model, "additive") for model in NEAR_IDENTICAL]
    parts = {
        "small": ("Up to 3 × 6", kinds, count, (2, 3), (1, 6), 2, 1),
        "rate": ("Up to 20 × 100", kinds, count, (2, 20), (2, 100), 2, 0.99),
        "close": (
            "Near-identical goods and chores",
            hardest,
            count // 5,
            (3, 20),
            (2, 100),
            2,
            0.9,
        ),
        "large": ("200 × 2,000", kinds, len(kinds), (200, 200), (2000, 2000), 10, 0),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    met = [report(path, slices(path), within=2, share=1) for path in options.file]
    for part in options.parts or parts:
        title, *drawing, within, share = parts[part]
        met.append(report(title, sample(*drawing, options.seed), within=within, share=share))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
