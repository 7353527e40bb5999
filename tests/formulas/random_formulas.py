"""Seeded random formulas over the whole `View`, as source text that a failing test can show."""

import random
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from manna_core import Allocation, Instance, Quota
from manna_core.formulas.view import all_bundles

CONSTANTS = ["0", "1", "1", "2", "-1", "-3", "0.75", "Fraction(1, 3)", "Fraction(-5, 2)"]
HUGE = ["2**31", "2**62", "-2**70", "Fraction(1, 2**40)"]
COMPARISONS = [">=", ">", "<=", "<", "==", "!="]
MOST_QUANTIFIERS = 2
"""Over allocations, parts or subsets, in one formula. Each multiplies its size by up to n ** m."""


class Scope(NamedTuple):
    """The names in reach. The views see the same items, and `outer` is the scope around a part."""

    views: tuple[str, ...] = ("v",)
    agents: tuple[str, ...] = ()
    items: tuple[str, ...] = ()
    positions: bool = True
    """Whether an item's position may matter. Under `symmetric=True` it must not."""
    outer: "Scope | None" = None
    subsets: tuple[str, ...] = ()


class Writer:
    """`symmetric` formulas never look at the position of an agent or an item."""

    def __init__(self, seed, *, symmetric=False):
        self.rng, self.symmetric = random.Random(seed), symmetric
        self.numbers, self.quantifiers = count(), 0

    def formula(self, depth):
        if not self.symmetric:
            return f"lambda v: v.all([{self.condition(Scope(), depth)}])"
        body = self.condition(Scope(agents=("a",), positions=False), depth)
        return f"lambda v: v.{self.pick('all', 'any')}({body} for a in v.agents)"

    def metric(self, depth):
        return f"lambda v: {self.term(Scope(), depth)}"

    def pick(self, *options):
        return self.rng.choice(options)

    def fresh(self, letter):
        return f"{letter}{next(self.numbers)}"

    def agent(self, scope):
        if scope.agents and (self.symmetric or self.rng.random() < 0.8):
            return self.pick(*scope.agents)
        return f"{self.rng.randrange(3)} % v.n_agents"

    def bundle(self, scope):
        return self.pick("", f", of={self.agent(scope)}")

    def constant(self):
        return f"({self.pick(*HUGE if self.rng.random() < 0.03 else CONSTANTS)})"

    def over_agents(self, scope, write, depth):
        a, b = self.fresh("a"), self.fresh("a")
        names, source = self.pick(((a,), "agents"), ((a,), "agents"), ((a, b), "pairs"))
        body = write(scope._replace(agents=scope.agents + names), depth)
        return f"[{body} for {', '.join(names)} in v.{source}]"

    def of_item(self, scope, write, depth):
        item = self.fresh("o")
        return item, write(scope._replace(items=(*scope.items, item)), depth)

    def function_of_item(self, scope, write, depth):
        return "lambda {}: {}".format(*self.of_item(scope, write, depth))

    def over_items(self, scope, write, depth):
        item, body = self.of_item(scope, write, depth)
        return f"[{body} for {item} in {scope.views[0]}.items]"

    def leaf(self, scope):
        if scope.outer and self.rng.random() < 0.2:
            return self.leaf(scope.outer)
        v, a, b = self.pick(*scope.views), self.agent(scope), self.agent(scope)
        options = [f"{v}.value({a}, {b})", f"{v}.value({a}, {a})"] * 2
        options += [f"{v}.size({a})", f"{v}.total({a})", f"v.sum([{self.constant()}])"]
        options.append(f"({v}.value({a}, {b}) / {v}.entitlement({b}))")
        for subset in scope.subsets:
            options += [f"{v}.utility({a}, {subset})", f"v.sum(len({subset}))"] * 2
        for item in scope.items:
            options += [f"{v}.utility({a}, {item})", f"{v}.top({item})"] * 3
            options += [f"v.sum([{item}])"] * scope.positions
        return self.pick(*options)

    def term(self, scope, depth):
        if depth <= 0:
            return self.leaf(scope)
        v = self.pick(*scope.views)

        def x():
            return self.term(scope, self.rng.randrange(depth))

        def several():
            return self.pick(self.over_agents, self.over_items)(scope, self.term, depth - 1)

        def of_item():
            return self.function_of_item(scope, self.term, depth - 1) + self.bundle(scope)

        def test():
            return self.condition(scope, depth - 1)

        def counted():
            return (
                f"v.if_else(c, 1, 0) for c in {self.over_agents(scope, self.condition, depth - 1)}"
            )

        def passing():
            return self.function_of_item(scope, self.condition, 0)

        def extreme_item():
            where = self.pick("", f", where={passing()}")
            default = self.pick("", f", default={self.constant()}")
            return f"{v}.{self.pick('max', 'min')}_item({of_item()}{where}{default})"

        def share():
            parts, only = self.pick(None, None, 1, 2, 3), self.pick(None, passing())
            factor = self.pick("", f"{self.constant()} * ")
            return f"({factor}{v}.maximin({self.agent(scope)}, {parts}, {only}))"

        return self.pick(
            extreme_item,
            share,
            lambda: f"({x()} {self.pick('+', '-', '-', '*')} {x()})",
            lambda: f"({self.constant()} {self.pick('+', '-', '*')} {x()})",
            lambda: f"({x()} / {self.pick('2', '-3', '0.4')})",
            lambda: f"{self.pick('-', 'abs')}({x()})",
            lambda: f"v.{self.pick('max', 'min', 'sum')}({x()}, {x()}, {self.constant()})",
            lambda: f"v.{self.pick('max', 'min')}({several()}, default={self.constant()})",
            lambda: f"v.sum({several()})",
            lambda: f"v.sum({counted()})",
            lambda: f"{v}.sum_items({of_item()})",
            lambda: f"v.if_else({test()}, {x()}, {x()})",
            lambda: f"v.if_else({test()}, {self.constant()}, {self.constant()})",
        )()

    def comparison(self, scope, depth):
        if scope.items and self.rng.random() < 0.3:
            v, a, item = self.pick(*scope.views), self.agent(scope), self.pick(*scope.items)
            bundle = f"{v}.may_hold({a}, {{{item}, {self.pick(*scope.items)}}})"
            return self.pick(*[f"{v}.owns({a}, {item})"] * 4, f"{v}.may_hold({a}, {item})", bundle)
        right = self.constant() if self.rng.random() < 0.3 else self.term(scope, depth - 1)
        return f"({self.term(scope, depth)} {self.pick(*COMPARISONS)} {right})"

    def condition(self, scope, depth):
        if depth <= 0 or self.rng.random() < 0.3:
            return self.comparison(scope, depth)
        v = self.pick(*scope.views)

        def p():
            return self.condition(scope, self.rng.randrange(depth))

        def several():
            return self.pick(self.over_agents, self.over_items)(scope, self.condition, depth - 1)

        def of_item():
            return self.function_of_item(scope, self.condition, depth - 1) + self.bundle(scope)

        options = [
            lambda: f"({p()} {self.pick('&', '|', '&', '|', '==', '!=')} {p()})",
            lambda: f"({p()} {self.pick('&', '|')} {self.pick('True', 'False')})",
            lambda: f"(~{p()})",
            lambda: f"v.{self.pick('all', 'any')}({p()}, {p()}).because(f'{{{self.leaf(scope)}}}')",
            lambda: f"v.implies({p()}, {p()})",
            lambda: f"v.{self.pick('all', 'any')}({several()})",
            lambda: f"{v}.{self.pick('every_item', 'some_item')}({of_item()})",
        ]
        if self.quantifiers < MOST_QUANTIFIERS:
            options += [
                lambda: self.over_allocations(scope, depth),
                lambda: self.part(scope, depth),
                lambda: self.group(scope, depth),
                lambda: self.over_subsets(scope, depth),
            ]
        return self.pick(*options)()

    def over_allocations(self, scope, depth):
        self.quantifiers += 1
        other = self.fresh("x")
        body = self.condition(scope._replace(views=(*scope.views, other, other)), depth - 1)
        v = self.pick(*scope.views)
        keeping = self.pick("", f", keeping={self.agent(scope)}")
        return f"{v}.{self.pick('every', 'some')}_allocation(lambda {other}: {body}{keeping})"

    def over_subsets(self, scope, depth):
        self.quantifiers += 1
        subset, v = self.fresh("s"), self.pick(*scope.views)
        body = self.condition(scope._replace(subsets=(*scope.subsets, subset)), depth - 1)
        worth = f"{v}.utility({self.agent(scope)}, {subset})"
        body = (
            f"({worth} {self.pick(*COMPARISONS)} {self.leaf(scope)}) {self.pick('&', '|')} {body}"
        )
        options = self.bundle(scope) + self.pick("", ", most=1", ", most=2")
        return f"{v}.{self.pick('every', 'some')}_subset(lambda {subset}: {body}{options})"

    def group(self, scope, depth):
        """Within it, `v` is the group's view, since the agents have other numbers there."""
        self.quantifiers += 1
        symmetric, a = self.pick(True, False), self.fresh("a")
        inside = Scope(agents=(a,), positions=scope.positions and not symmetric)
        body = (
            f"v.{self.pick('all', 'any')}({self.condition(inside, depth - 1)} for {a} in v.agents)"
        )
        agents = f"[{self.agent(scope)}, {self.agent(scope)}]"
        among = (
            f"{self.pick(*scope.views)}.among({agents}, lambda v: {body}, symmetric={symmetric})"
        )
        return f"(v.all([]) if 'quotas' in v.features else {among})"

    def part(self, scope, depth):
        self.quantifiers += 1
        part, symmetric = self.fresh("p"), self.pick(True, False)
        test = self.function_of_item(scope, self.condition, 0)
        inside = Scope((part,), scope.agents, (), scope.positions and not symmetric, scope)
        body = self.condition(inside, depth - 1)
        v = self.pick(*scope.views)
        return f"{v}.restricted({test}, lambda {part}: {body}, symmetric={symmetric})"


def random_instance(seed, *, plain=False):
    """Up to 3 × 4, rich in ties. Unless `plain`, half have quotas or entitlements."""
    rng = random.Random(f"instance {seed}")
    n, m = rng.choice([(2, 2), (2, 3), (2, 3), (3, 2), (3, 3), (2, 4), (1, 2), (2, 1), (2, 0)])
    size = rng.choice([2**29, 2**58, 2**64])
    values = rng.choice(
        [
            *[range(-2, 3), range(-9, 10), range(3)] * 2,
            [Fraction(k, d) for k in range(-3, 4) for d in (1, 2, 3)],
            [k * size + offset for k in (-1, 0, 1) for offset in (-1, 0, 1)],
        ]
    )
    rows = [[rng.choice(values) for _ in range(m)] for _ in range(n)]
    if rng.random() < 0.3:
        rows[-1] = rows[0]
    if plain or m == 0 or rng.random() < 0.5:
        return Instance(rows)
    options = {
        "entitlements": [rng.choice([1, 2, Fraction(1, 3)]) for _ in range(n)],
        "copies": rng.choice(["0..1", n, "1..2" if n * m < 9 else 1]),
        "load": rng.choice(["1..", "..2", "1..2"]),
        "forbidden": [(0, 0)],
        "required": [(n - 1, m - 1)],
        "quotas": [Quota("each", [0, m - 1][:m], most=1)],
    }
    chosen = {key: options[key] for key in rng.sample(sorted(options), rng.randint(1, 3))}
    if "forbidden" in chosen:
        rows = [[0, *rows[0][1:]], *rows[1:]]
    instance = Instance(rows, **chosen)
    return instance if any(all_bundles(instance, m)) else Instance(rows)


def every_allocation(instance):
    return [Allocation(instance, each) for each in all_bundles(instance, instance.n_items)]


def compiled(source):
    return eval(source, {"Fraction": Fraction})
