"""Lotteries by their definitions: a chance for every feasible allocation, and Z3 as the LP."""

from fractions import Fraction

import z3

from tests import reference


def value(setting, outcomes, a, b):
    return sum(chance * sum(setting.u[a][o] for o in A[b]) for A, chance in outcomes)


def ex_ante(name, setting, outcomes):
    """Conditions that must all hold, on numbers or on Z3's terms. Each is a list of options."""
    agents, w = setting.agents, [Fraction(x) for x in setting.w]

    def seen(a, b):
        return value(setting, outcomes, a, b) * (1 / w[b])

    def count(a, b, level):
        wanted = [o for o in setting.items if setting.u[a][o] * level >= level * level]
        held = sum(chance * len({*A[b]} & {*wanted}) for A, chance in outcomes)
        return held * ((1 if level > 0 else -1) / w[b])

    pairs = [(a, b) for a in agents for b in agents if a != b]
    if name == "SD-EF":
        return [[count(a, a, t) >= count(a, b, t)] for a, b in pairs for t in {*setting.u[a]} - {0}]
    if name == "ex-ante:PROP":
        totals = [sum(value(setting, outcomes, a, b) for b in agents) for a in agents]
        return [[seen(a, a) >= totals[a] * (1 / sum(w))] for a in agents]
    return {
        "ex-ante:EF": [[seen(a, a) >= seen(a, b)] for a, b in pairs],
        "ex-ante:EQ": [[seen(a, a) >= seen(b, b)] for a, b in pairs],
        "ex-ante:1/2-EF": [
            [2 * seen(a, a) >= seen(a, b), seen(a, a) >= 2 * seen(a, b)] for a, b in pairs
        ],
    }[name]


def programme(setting, allocations, names=(), cap=None):
    """A solver whose models are the lotteries over these allocations, and their outcomes."""
    solver = z3.Solver()
    outcomes = [(A, z3.Real(f"p{k}")) for k, A in enumerate(allocations)]
    solver.add(z3.Sum([z3.RealVal(0), *(p for _, p in outcomes)]) == 1)
    solver.add([p >= 0 for _, p in outcomes])
    for name in names:
        solver.add([z3.Or(options) for options in ex_ante(name, setting, outcomes)])
    for a in setting.agents if cap else ():
        for o in setting.items:
            if (a, o) not in setting.required:
                solver.add(sum(p for A, p in outcomes if o in A[a]) <= cap)
    return solver, outcomes


def efficient(setting, outcomes):
    """Ex ante PO: under some positive weights, every outcome with a chance has the highest sum."""
    weights, highest = [z3.Real(f"w{a}") for a in setting.agents], z3.Real("highest")

    def total(bundles):
        own = reference.utilities(setting.u, bundles)
        return sum(w * x for w, x in zip(weights, own, strict=True))

    return [
        *(w > 0 for w in weights),
        *(total(A) <= highest for A in setting.feasible),
        *(z3.Or(p == 0, total(A) == highest) for A, p in outcomes),
    ]


def holds(name, setting, outcomes):
    if name == "ex-ante:PO":
        solver, rivals = programme(setting, setting.feasible)
        gains = [
            value(setting, rivals, a, a) - value(setting, outcomes, a, a) for a in setting.agents
        ]
        return solver.check(*(gain >= 0 for gain in gains), sum(gains) > 0) == z3.unsat
    if name in reference.UNDER_QUOTAS:
        return all(setting.holds(name, A) for A, _ in outcomes)
    return all(map(any, ex_ante(name, setting, outcomes)))


def listed(lottery):
    return [(allocation.bundles, chance) for allocation, chance in lottery.outcomes]
