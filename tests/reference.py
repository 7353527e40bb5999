"""The definitions, written as plainly as possible. Nothing here comes from the product.

`u[a][o]` is a utility, and `A[a]` is a list of items.
"""

# ruff: noqa: N803

import math
from fractions import Fraction
from functools import partial
from itertools import permutations, product


def worth(u, a, items):
    return sum((Fraction(u[a][o]) for o in items), Fraction(0))


def without(items, o):
    return [x for x in items if x != o]


def pairs(A):
    return permutations(range(len(A)), 2)


def all_items(A):
    return sorted(o for bundle in A for o in bundle)


def utilities(u, A):
    return [worth(u, a, A[a]) for a in range(len(A))]


def allocations(n, items):
    for owners in product(range(n), repeat=len(items)):
        yield [[o for o, owner in zip(items, owners, strict=True) if owner == a] for a in range(n)]


def rivals(A):
    return allocations(len(A), all_items(A))


def ef(u, A):
    return all(worth(u, a, A[a]) >= worth(u, a, A[b]) for a, b in pairs(A))


def ef1(u, A):
    return all(
        worth(u, a, A[a]) >= worth(u, a, A[b])
        or any(
            worth(u, a, without(A[a], o)) >= worth(u, a, without(A[b], o)) for o in [*A[a], *A[b]]
        )
        for a, b in pairs(A)
    )


def efx(u, A, zero_goods=False, zero_chores=False):
    for a, b in pairs(A):
        for o in A[a]:
            counts = u[a][o] < 0 or (zero_chores and u[a][o] == 0)
            if counts and worth(u, a, without(A[a], o)) < worth(u, a, A[b]):
                return False
        for o in A[b]:
            counts = u[a][o] > 0 or (zero_goods and u[a][o] == 0)
            if counts and worth(u, a, A[a]) < worth(u, a, without(A[b], o)):
                return False
    return True


def prop(u, A, quantifier=None):
    for a in range(len(A)):
        share = worth(u, a, all_items(A)) / len(A)
        changed = [[*A[a], o] for o in all_items(A) if o not in A[a] and u[a][o] > 0]
        changed += [without(A[a], o) for o in A[a] if u[a][o] < 0]
        forgiven = quantifier and quantifier(worth(u, a, bundle) >= share for bundle in changed)
        if worth(u, a, A[a]) < share and not forgiven:
            return False
    return True


def eq(u, A, quantifier=None):
    for a, b in pairs(A):
        mine, theirs = worth(u, a, A[a]), worth(u, b, A[b])
        changes = [mine >= worth(u, b, without(A[b], o)) for o in A[b] if u[b][o] > 0]
        changes += [worth(u, a, without(A[a], o)) >= theirs for o in A[a] if u[a][o] < 0]
        if mine < theirs and not (quantifier and quantifier(changes)):
            return False
    return True


def dominates(better, worse):
    return better != worse and all(x >= y for x, y in zip(better, worse, strict=True))


def po(u, A):
    current = utilities(u, A)
    return not any(dominates(utilities(u, B), current) for B in rivals(A))


def fpo(u, A):
    import z3

    agents, items = range(len(A)), all_items(A)
    x = {(a, o): z3.Real(f"x_{a}_{o}") for a in agents for o in items}
    gains = [
        z3.Sum([z3.RealVal(str(u[a][o])) * x[a, o] for o in items]) - z3.RealVal(str(current))
        for a, current in enumerate(utilities(u, A))
    ]
    solver = z3.Solver()
    solver.add(*(share >= 0 for share in x.values()), *(gain >= 0 for gain in gains))
    solver.add(*(z3.Sum([x[a, o] for a in agents]) == 1 for o in items), z3.Sum(gains) > 0)
    return solver.check() == z3.unsat


def paths(A):
    return (path for k in range(1, len(A) + 1) for path in permutations(range(len(A)), k))


def envy_along(u, A, path):
    return sum(worth(u, a, A[b]) - worth(u, a, A[a]) for a, b in zip(path, path[1:]))  # noqa: B905, RUF007


def efable(u, A):
    return all(envy_along(u, A, (*path, path[0])) <= 0 for path in paths(A))


def mms(u, A):
    return all(
        worth(u, a, A[a]) >= max(min(worth(u, a, part) for part in B) for B in rivals(A))
        for a in range(len(A))
    )


def subsidy(u, A):
    if not efable(u, A):
        return None
    return sum(max(envy_along(u, A, p) for p in paths(A) if p[0] == a) for a in range(len(A)))


def mean_to_the_nth(factors):
    return None if min(factors) < 0 else math.prod(factors)


# The two means stand here as their n-th powers, which order allocations alike.
METRICS = {
    "utilitarian": lambda u, A: sum(utilities(u, A)),
    "egalitarian": lambda u, A: min(utilities(u, A)),
    "nash": lambda u, A: math.prod(utilities(u, A)),
    "disutility-nash": lambda u, A: math.prod(-x for x in utilities(u, A)),
    "nash-mean": lambda u, A: mean_to_the_nth(utilities(u, A)),
    "disutility-nash-mean": lambda u, A: mean_to_the_nth([-x for x in utilities(u, A)]),
    "max-envy": lambda u, A: max([0] + [envy_along(u, A, pair) for pair in pairs(A)]),
    "subsidy": subsidy,
}


def maximal(metric, u, A):
    values = [value for B in rivals(A) if (value := METRICS[metric](u, B)) is not None]
    own = METRICS[metric](u, A)
    return not values if own is None else own == max(values)


def xyz(x, y, z, u, A):
    goods = [[o for o in bundle if any(row[o] > 0 for row in u)] for bundle in A]
    bads = [[o for o in bundle if all(row[o] < 0 for row in u)] for bundle in A]
    return x(u, A) and y(u, goods) and z(u, bads)


AXIOMS = {
    "EF": ef,
    "EF1": ef1,
    "EFX": efx,
    "EFX0g": partial(efx, zero_goods=True),
    "EFX0c": partial(efx, zero_chores=True),
    "EFX0": partial(efx, zero_goods=True, zero_chores=True),
    "EFX3": partial(xyz, efx, efx, efx),
    "PROP": prop,
    "PROP1": partial(prop, quantifier=any),
    "PROPX": partial(prop, quantifier=all),
    "EQ": eq,
    "EQ1": partial(eq, quantifier=any),
    "EQX": partial(eq, quantifier=all),
    "PO": po,
    "fPO": fpo,
    "EFable": efable,
    "MMS": mms,
    "MEW": partial(maximal, "egalitarian"),
}


def holds(name, u, A):
    if name in AXIOMS:
        return AXIOMS[name](u, A)
    if name.startswith("max:"):
        return maximal(name.removeprefix("max:"), u, A)
    return xyz(*(AXIOMS[part] for part in name.split("-")), u, A)
