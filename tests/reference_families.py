"""The families of axioms, agent by agent and as plainly as possible, for a `reference.Setting`."""

# ruff: noqa: N803, N806

import re
from fractions import Fraction
from functools import cache
from itertools import combinations

from tests import reference
from tests.reference import Setting, subsets, without, worth

SHORT = {
    **{f"P{name}": f"pairwise:{name}" for name in ("MMS", "PROP", "APS")},
    **{f"G{name}": f"groupwise:{name}" for name in ("MMS", "PROP", "APS")},
    **{f"E{name}": f"epistemic:{name}" for name in ("EF", "EF1", "EFX")},
    "MEFS": "min-share:EF",
    "M1S": "min-share:EF1",
    "MXS": "min-share:EFX",
}


class Free(Setting):
    """A setting without quotas, which lists its allocations directly."""

    @property
    def feasible(self):
        return reference.allocations(len(self.u), self.items)


def holds(name, setting, A):
    prefix, _, inner = SHORT.get(name, name).partition(":")
    if prefix in ("pairwise", "groupwise") and inner in ("PO", "EFable"):
        parts = (among(setting, A, group) for group in groups(prefix, setting))
        return all(part.holds(inner, B) for part, B in parts)
    return all(fair(name, setting, A, a) for a in setting.agents)


def fair(name, setting, A, a):
    """Whether the axiom holds for the agent a."""
    u, w = setting.u, setting.w
    own, others = worth(u, a, A[a]), without(setting.agents, a)
    if "|" in name:  # X-Y-Z, written so that it needs no brackets
        x, y, z = name.split("|")
        (goods, G), (bads, B) = setting.part(1, A), setting.part(-1, A)
        return fair(x, setting, A, a) and fair(y, goods, G, a) and fair(z, bads, B, a)
    prefix, _, inner = SHORT.get(name, name).partition(":")
    inner = inner.replace("/EF", "|EF")
    if prefix in ("pairwise", "groupwise"):
        mine = (group for group in groups(prefix, setting) if a in group)
        return all(fair(inner, *among(setting, A, group), group.index(a)) for group in mine)
    if prefix == "epistemic":
        return any(fair(inner, setting, B, a) for B in setting.feasible if set(B[a]) == set(A[a]))
    if prefix == "min-share":
        return any(fair(inner, setting, B, a) for B in setting.feasible if worth(u, a, B[a]) <= own)
    if prefix == "MMS" and inner:
        splits = reference.allocations(int(inner), setting.items)
        return own >= max(min(worth(u, a, part) for part in split) for split in splits)
    written, _, name = name.rpartition("-")

    def scaled(amount):
        return amount * Fraction(written or 1) ** (1 if amount >= 0 else -1)

    share = w[a] / sum(w) * sum(worth(u, a, bundle) for bundle in A)
    chores = [o for o in A[a] if u[a][o] < 0]
    if name == "MMS":
        worst = (min(worth(u, a, X[b]) / w[b] for b in setting.agents) for X in setting.feasible)
        return own >= scaled(w[a] * max(worst))
    if name == "APS":
        return own >= scaled(any_price_share(tuple(u[a]), w[a] / sum(w)))
    if name == "PROP":
        return own >= scaled(share)
    if name in ("PROPm", "PROPavg"):
        goods = [[u[a][o] for o in A[b] if u[a][o] > 0 and o not in A[a]] for b in others]
        least = [min(sizes) for sizes in goods if sizes]
        gains = [-u[a][o] for o in chores]
        if least:
            gains.append(max(least) if name == "PROPm" else Fraction(sum(least), len(least)))
        return own >= share or all(own + gain >= share for gain in gains)

    def content(b):
        def after(repairs):
            mine = worth(u, a, [o for o in A[a] if o not in repairs or u[a][o] > 0])
            theirs = worth(u, a, [o for o in A[b] if o not in repairs or u[a][o] < 0])
            return mine / w[a] >= scaled(theirs / w[b])

        repairs = chores + [o for o in A[b] if u[a][o] > 0]
        if name == "EFX":
            return after([]) or all(after([o]) for o in repairs)
        most = int(re.fullmatch(r"EF(\d*)", name)[1] or 0)
        return any(after(some) for some in subsets(repairs) if len(some) <= most)

    return all(map(content, others))


def groups(prefix, setting):
    sizes = [2] if prefix == "pairwise" else range(2, len(setting.agents) + 1)
    return [group for size in sizes for group in combinations(setting.agents, size)]


def among(setting, A, group):
    items = sorted(o for a in group for o in A[a])
    part = Free([[setting.u[a][o] for o in items] for a in group], [setting.w[a] for a in group])
    return part, [[items.index(o) for o in A[a]] for a in group]


@cache
def any_price_share(row, chance):
    import z3

    bundles = subsets(range(len(row)))
    solver, x = z3.Solver(), {S: z3.Real(f"x{S}") for S in bundles}
    solver.add(*(p >= 0 for p in x.values()), z3.Sum(list(x.values())) == 1)
    for o in range(len(row)):
        solver.add(z3.Sum([x[S] for S in bundles if o in S]) == z3.RealVal(str(chance)))
    for S in sorted(bundles, key=lambda S: worth([row], 0, S)):
        solver.add(x[S] == 0)
        if solver.check() == z3.unsat:
            return worth([row], 0, S)
    raise AssertionError("some bundle must have a chance")
