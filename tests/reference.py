"""The definitions, written as plainly as possible. Nothing here comes from the product.

`u[a][o]` is a utility, and `A[a]` is a list of items.
"""

# ruff: noqa: N803

import math
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations, permutations, product


def worth(u, a, items):
    return sum((Fraction(u[a][o]) for o in items), Fraction(0))


def without(items, o):
    return [x for x in items if x != o]


def subsets(items):
    return [subset for k in range(len(items) + 1) for subset in combinations(items, k)]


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


def mms_ratio(u, A, splits):
    splits, ratios = list(splits), []
    for a, own in enumerate(utilities(u, A)):
        share = max(min(worth(u, a, part) for part in split) for split in splits)
        if share > 0:
            ratios.append(Fraction(own, share))
        elif own < share:
            ratios.append(Fraction(share, own))
        elif share < 0:
            ratios.append(1 + Fraction(own - share, -share))
    return min(ratios, default=1)


def efx_ratio(u, A):
    """The highest of the factors at which something changes, among those that will do."""
    sides = []
    for a, b in pairs(A):
        own, other = worth(u, a, A[a]), worth(u, a, A[b])
        sides += [(own - u[a][o], other) for o in A[a] if u[a][o] < 0]
        sides += [(own, other - u[a][o]) for o in A[b] if u[a][o] > 0]
    factors = [Fraction(p) / q for x, y in sides if x and y for p, q in ((x, y), (y, x))]

    def will_do(alpha):
        return all(x >= (alpha * y if y >= 0 else y / alpha) for x, y in sides)

    return max((f for f in [Fraction(1), *factors] if 0 < f <= 1 and will_do(f)), default=0)


def gini(u, A):
    x = utilities(u, A)
    if min(x) < 0 < max(x):
        return None
    return sum(abs(y - z) for y in x for z in x) / (2 * len(x) * abs(sum(x))) if any(x) else 0


def p_mean_to_a_power(p, u, A):
    """The mean to the power |p|, or for p = 0 to the power n."""
    x = utilities(u, A)
    if p == 0 or min(x) < 0:
        return mean_to_the_nth(x)
    if p > 0:
        return sum(y**p for y in x) / len(x)
    return len(x) / sum(y**p for y in x) if all(x) else 0


# The two means stand here as their n-th powers, which order allocations alike.
METRICS = {
    "utilitarian": lambda u, A: sum(utilities(u, A)),
    "egalitarian": lambda u, A: min(utilities(u, A)),
    "nash": lambda u, A: math.prod(utilities(u, A)),
    "disutility-nash": lambda u, A: math.prod(-x for x in utilities(u, A)),
    "nash-mean": lambda u, A: mean_to_the_nth(utilities(u, A)),
    "disutility-nash-mean": lambda u, A: mean_to_the_nth([-x for x in utilities(u, A)]),
    "max-envy": lambda u, A: max([0] + [envy_along(u, A, pair) for pair in pairs(A)]),
    "envious-pairs": lambda u, A: sum(worth(u, a, A[b]) > worth(u, a, A[a]) for a, b in pairs(A)),
    "subsidy": subsidy,
    "gini": gini,
    "efx-ratio": efx_ratio,
    "mms-ratio": lambda u, A: mms_ratio(u, A, rivals(A)),
    "item-egalitarian": lambda u, A: min(
        (sum(u[a][o] for a in range(len(A)) if o in A[a]) for o in range(len(u[0]))), default=0
    ),
}


def maximal(metric, u, A, best=max):
    values = [value for B in rivals(A) if (value := METRICS[metric](u, B)) is not None]
    own = METRICS[metric](u, A)
    return not values if own is None else own == best(values)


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
    if name.startswith(("max:", "min:")):
        return maximal(name[4:], u, A, min if name.startswith("min:") else max)
    return xyz(*(AXIOMS[part] for part in name.split("-")), u, A)


def is_lexicographic(row):
    """Some order of importance decides between every two bundles by their first difference."""

    def decides(order):
        return all(
            (worth([row], 0, S) - worth([row], 0, T)) * row[first] > 0
            for S, T in permutations(subsets(order), 2)
            if (first := next(o for o in order if (o in S) != (o in T))) in S
        )

    return any(map(decides, permutations(range(len(row)))))


DOMAINS = {
    "bivalued": lambda u: len({x for row in u for x in row}) <= 2,
    "same-order": lambda u: any(
        all(row[o] <= row[p] for row in u for o, p in combinations(order, 2))
        for order in permutations(range(len(u[0])))
    ),
    "lexicographic": lambda u: all(map(is_lexicographic, u)),
    "equal-totals": lambda u: len({sum(map(Fraction, row)) for row in u}) == 1,
}


class OrNothing(int):
    """A `least` that binds only a block which holds something."""


class Setting:
    """An instance with quotas and entitlements, and the definitions for it.

    `copies` and `load` are lists of (least, most). A quota is (agents, items, least, most, sized),
    with each side "each", "all" or a list. A `most` of None is no bound.
    """

    def __init__(
        self, u, w=None, copies=None, load=None, sizes=None, forbidden=(), required=(), quotas=()
    ):
        self.agents, self.items = range(len(u)), range(len(u[0]))
        self.u = [[0 if (a, o) in forbidden else u[a][o] for o in self.items] for a in self.agents]
        self.w = [Fraction(x) for x in w or [1] * len(u)]
        self.copies, self.sizes = copies or [(1, 1)] * len(u[0]), sizes or [1] * len(u[0])
        self.forbidden, self.required = forbidden, required
        self.blocks = [([a], self.items, *load[a], True) for a in self.agents] if load else []
        for agents, items, *rest in quotas:
            sides = self.side(agents, self.agents), self.side(items, self.items)
            self.blocks += [(some, these, *rest) for some, these in product(*sides)]

    @staticmethod
    def side(side, every):
        return [[x] for x in every] if side == "each" else [every if side == "all" else side]

    def meets(self, A, agents, items, least, most, sized):
        total = sum(self.sizes[o] if sized else 1 for a in agents for o in A[a] if o in items)
        if total == 0 and isinstance(least, OrNothing):
            return True
        return least <= total and (most is None or total <= most)

    def is_feasible(self, A):
        return (
            all(self.meets(A, self.agents, [o], *self.copies[o], False) for o in self.items)
            and all(self.meets(A, *block) for block in self.blocks)
            and not any(o in A[a] for a, o in self.forbidden)
            and all(o in A[a] for a, o in self.required)
        )

    @cached_property
    def feasible(self):
        every = product(subsets(self.items), repeat=len(self.agents))
        return [A for A in every if self.is_feasible(A)]

    def may_hold(self, a, S):
        own = [block for block in self.blocks if list(block[0]) == [a]]
        banned = any((a, o) in self.forbidden for o in S)
        return not banned and all(self.meets({a: S}, *block) for block in own)

    def stand_ins(self, A, a, b):
        kept = {o for o in A[b] if self.u[b][o] < 0}
        fitting = [set(S) for S in subsets(A[b]) if kept <= set(S) and self.may_hold(a, S)]
        return [S for S in fitting if not any(S < T for T in fitting)]

    def content(self, a, own, b, other, quantifier=None, zeros="", both=False):
        """Whether a, with `own`, is content beside b, with `other`."""
        row = self.u[a]

        def fine(mine, theirs):
            return worth(self.u, a, mine) / self.w[a] >= worth(self.u, a, theirs) / self.w[b]

        mine = [without(own, o) for o in own if row[o] < 0 or ("c" in zeros and row[o] == 0)]
        theirs = [without(other, o) for o in other if row[o] > 0 or ("g" in zeros and row[o] == 0)]
        repaired = [fine(x, other) for x in mine] + [fine(own, y) for y in theirs]
        repaired += [fine(x, y) for x in mine for y in theirs if both]
        return fine(own, other) or bool(quantifier and quantifier(repaired))

    def ef(self, A, **options):
        return all(self.content(a, A[a], b, A[b], **options) for a, b in pairs(A))

    def fef(self, A, **options):
        return all(
            self.content(a, A[a], b, S, **options)
            for a, b in pairs(A)
            for S in self.stand_ins(A, a, b)
        )

    def prop(self, A, quantifier=None):
        for a, row in enumerate(self.u):
            share = self.w[a] / sum(self.w) * sum(worth(self.u, a, bundle) for bundle in A)
            changed = [[*A[a], o] for o in all_items(A) if o not in A[a] and row[o] > 0]
            changed += [without(A[a], o) for o in A[a] if row[o] < 0]
            forgiven = quantifier and quantifier(worth(self.u, a, x) >= share for x in changed)
            if worth(self.u, a, A[a]) < share and not forgiven:
                return False
        return True

    def eq(self, A, quantifier=None):
        return eq(
            [[x / w for x in row] for row, w in zip(self.u, self.w, strict=True)], A, quantifier
        )

    def mms(self, A):
        def worst(a, X):
            return min(worth(self.u, a, X[b]) / self.w[b] for b in self.agents)

        shares = [self.w[a] * max(worst(a, X) for X in self.feasible) for a in self.agents]
        return all(x >= share for x, share in zip(utilities(self.u, A), shares, strict=True))

    def po(self, A):
        current = utilities(self.u, A)
        return not any(dominates(utilities(self.u, B), current) for B in self.feasible)

    def fpo(self, A):
        import z3

        solver, weights = z3.Solver(), [z3.Real(f"w{a}") for a in self.agents]
        solver.add(*(weight > 0 for weight in weights))
        for rival in {tuple(utilities(self.u, B)) for B in self.feasible}:
            gains = zip(weights, rival, utilities(self.u, A), strict=True)
            solver.add(z3.Sum([w * z3.RealVal(str(new - old)) for w, new, old in gains]) <= 0)
        return solver.check() == z3.sat

    def maximal(self, metric, A, best=max):
        values = [x for B in self.feasible if (x := self.measure(metric, B)) is not None]
        own = self.measure(metric, A)
        return not values if own is None else own == best(values)

    def part(self, sign, A):
        """The setting and the allocation of the items whose top has this sign."""
        tops = [
            max((self.u[a][o] for a in self.agents if (a, o) not in self.forbidden), default=0)
            for o in self.items
        ]
        kept = [o for o in self.items if tops[o] * sign > 0]
        setting = Setting(
            [[row[o] for o in kept] for row in self.u],
            self.w,
            [self.copies[o] for o in kept],
            forbidden=[(a, kept.index(o)) for a, o in self.forbidden if o in kept],
        )
        return setting, [[kept.index(o) for o in bundle if o in kept] for bundle in A]

    def is_defined(self, name):
        fixed = all(low == high and not isinstance(low, OrNothing) for low, high in self.copies)
        equal = len(set(self.w)) == 1
        return (fixed or "PROP" not in name) and (equal or "EFable" not in name)

    def measure(self, metric, A):
        if metric == "mms-ratio":
            return mms_ratio(self.u, A, self.feasible)
        return METRICS[metric](self.u, A)

    def holds(self, name, A):
        if name.startswith("min:"):
            return self.maximal(name[4:], A, min)
        if name.startswith("max:") or name == "MEW":
            return self.maximal(name[4:] or "egalitarian", A)
        if name not in UNDER_QUOTAS:
            x, y, z = ["EFX"] * 3 if name == "EFX3" else name.split("-")
            (goods, G), (bads, B) = self.part(1, A), self.part(-1, A)  # noqa: N806
            return self.holds(x, A) and goods.holds(y, G) and bads.holds(z, B)
        return UNDER_QUOTAS[name](self, A)


UNDER_QUOTAS = {
    "EF": Setting.ef,
    "EF1": partial(Setting.ef, quantifier=any),
    "EFX": partial(Setting.ef, quantifier=all),
    "EFX0g": partial(Setting.ef, quantifier=all, zeros="g"),
    "EFX0c": partial(Setting.ef, quantifier=all, zeros="c"),
    "EFX0": partial(Setting.ef, quantifier=all, zeros="gc"),
    "EF1+1": partial(Setting.ef, quantifier=any, both=True),
    "FEF": Setting.fef,
    "FEF1": partial(Setting.fef, quantifier=any),
    "PROP": Setting.prop,
    "PROP1": partial(Setting.prop, quantifier=any),
    "PROPX": partial(Setting.prop, quantifier=all),
    "EQ": Setting.eq,
    "EQ1": partial(Setting.eq, quantifier=any),
    "EQX": partial(Setting.eq, quantifier=all),
    "PO": Setting.po,
    "fPO": Setting.fpo,
    "EFable": lambda setting, A: efable(setting.u, A),
    "MMS": Setting.mms,
}
AXIOMS |= {
    name: lambda u, A, name=name: UNDER_QUOTAS[name](Setting(u), A)
    for name in ("EF1+1", "FEF", "FEF1")
}
