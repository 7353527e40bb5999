"""How often the default lottery is fair before and after the draw, on seeded mixed instances."""

import argparse
import statistics
import time

import numpy as np

from manna_core import Instance, check_axiom, lottery, read_instance

AXIOMS = ("ex-ante:EF", "ex-post:EF1", "ex-post:PO", "ex-ante:PO")


def mixed(seed):
    """Up to 5 × 12. Agents who nearly agree, or an item that outweighs all, force a lottery."""
    rng = np.random.default_rng(seed)
    n_agents, n_items = rng.integers(2, 6), rng.integers(1, 13)
    common, own = rng.integers(-100, 101, n_items), rng.integers(-100, 101, (n_agents, n_items))
    kinds = [own, own // 30, common + own // 10, common**3 // 1000 + own // 10]
    return Instance(kinds[seed % len(kinds)])


def row(title, instances):
    seconds, sizes, held = [], [], dict.fromkeys(AXIOMS, 0)
    for instance in instances:
        start = time.process_time()
        found = lottery(instance)
        for axiom in AXIOMS:
            held[axiom] += check_axiom(found, axiom).status == "holds"
        seconds.append(time.process_time() - start)
        sizes.append(len(found.outcomes))
    outcomes = f"{statistics.median(sizes):g}, {max(sizes)}"
    times = f"{statistics.median(seconds):.2g} s, {max(seconds):.2g} s"
    cells = [title, *(f"{count:,}" for count in held.values()), outcomes, times]
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--count", type=int, default=1000)
    options = parser.parse_args()
    print(f"| Instances | {' | '.join(AXIOMS)} | Outcomes: median, most | Time: median, most |")
    print("|---" * (len(AXIOMS) + 3) + "|")
    if options.count:
        row(f"{options.count:,} of up to 5 × 12", map(mixed, range(options.count)))
    for path in options.files:
        row(path.rpartition("/")[2], [read_instance(path)])


if __name__ == "__main__":
    main()
