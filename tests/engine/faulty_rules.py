"""Plain copies of the built-in rules, in each of which one fault can be switched on."""

from fractions import Fraction
from functools import partial

from attrs import evolve

from manna_core import current_registry


def _parts(instance):
    rows = [
        [instance.utility(a, o) for o in range(instance.n_items)] for a in range(instance.n_agents)
    ]
    return rows, [max(column) for column in zip(*rows, strict=True)], [[] for _ in rows]


def _wealth(rows, bundles):
    return [sum(row[o] for o in bundle) for row, bundle in zip(rows, bundles, strict=True)]


def round_robin(fault, instance):
    rows, _, bundles = _parts(instance)
    left = list(range(instance.n_items))
    for turn in range(instance.n_items):
        agent = turn % len(rows)
        item = max(left, key=rows[agent].__getitem__)
        left.remove(item)
        worthless_last = turn > len(rows) and not left and not rows[agent][item]
        if not (worthless_last and fault == "drops a worthless last item"):
            bundles[agent].append(item)
    return bundles


def double_round_robin(fault, instance):
    rows, top, bundles = _parts(instance)
    n = len(rows)
    bads = [o for o, t in enumerate(top) if t <= 0]
    goods = [o for o, t in enumerate(top) if t > 0]
    blanks = 0 if fault == "no blanks" else -len(bads) % n
    for turn in range(len(bads) + blanks):
        agent = turn % n
        item = max(bads, key=rows[agent].__getitem__, default=None)
        if item is None or (blanks and rows[agent][item] < 0):
            blanks -= 1
        else:
            bads.remove(item)
            bundles[agent].append(item)
    order = range(n) if fault == "second order not reversed" else range(n)[::-1]
    while goods:
        for agent in order:
            item = max(goods, key=rows[agent].__getitem__, default=None)
            if item is not None and (rows[agent][item] > 0 or fault == "nobody passes"):
                goods.remove(item)
                bundles[agent].append(item)
    return bundles


def minimax(fault, instance):
    rows, top, bundles = _parts(instance)
    agents, sizes = range(len(rows)), [abs(t) for t in top]
    if fault == "sorts by the largest absolute value":
        sizes = [max(abs(row[o]) for row in rows) for o in range(len(top))]
    for item in sorted(range(len(top)), key=lambda o: -sizes[o]):
        wealth = _wealth(rows, bundles)
        keenest = [a for a in agents if rows[a][item] == top[item]]
        if top[item] < 0:
            owner = max(agents, key=wealth.__getitem__)
        elif top[item] > 0:
            owner = min(keenest, key=wealth.__getitem__)
        else:
            owner = 0 if fault == "dummy bads go to the first agent" else keenest[0]
        bundles[owner].append(item)
    return bundles


def max_min_identical(fault, instance):
    rows, top, bundles = _parts(instance)
    key = (lambda o: -top[o]) if fault == "sorts by value, not size" else (lambda o: -abs(top[o]))
    for item in sorted(range(len(top)), key=key):
        wealth = _wealth(rows, bundles)
        bundles[wealth.index(max(wealth) if top[item] < 0 else min(wealth))].append(item)
    return bundles


def nash_max_min_tertiary(fault, instance):
    rows, top, _ = _parts(instance)
    rest = [o for o, t in enumerate(top) if t >= 0]
    first_stage = current_registry().rule("nash-max-min-tertiary")(instance.restricted_to(rest))
    bundles = [[rest[o] for o in bundle] for bundle in first_stage.bundles]
    wealth = _wealth(rows, bundles)
    order = sorted(range(len(rows)), key=lambda a: -wealth[a])
    if fault == "deals the bads poorest first":
        order.reverse()
    for turn, bad in enumerate(o for o, t in enumerate(top) if t < 0):
        bundles[order[turn % len(rows)]].append(bad)
    return bundles


def adjusted_winner(fault, instance):
    (first, second), top, _ = _parts(instance)
    items = range(len(top))
    contested = [o for o in items if first[o] * second[o] > 0]
    owners = [int(first[o] < 0 if o in contested else first[o] < second[o]) for o in items]
    if fault == "a tie at 0 goes to the second agent, whatever she thinks":
        owners = [1 if first[o] == 0 else owners[o] for o in items]
    ratios = {o: Fraction(second[o]) / first[o] for o in contested}
    if fault == "rounds the ratios to tenths":
        ratios = {o: round(ratio, 1) for o, ratio in ratios.items()}
    for item in sorted(contested, key=lambda o: -ratios[o]):
        repairs = [second[o] * (1 - 2 * owners[o]) for o in items]
        if sum(repairs) <= max([0, *repairs]):
            break
        owners[item] = 1 - owners[item]
    return [[o for o in items if owners[o] == agent] for agent in (0, 1)]


def top_trading_envy_cycle(fault, instance):
    rows, top, bundles = _parts(instance)
    agents = range(len(rows))

    def value(agent, owner):
        return sum(rows[agent][o] for o in bundles[owner])

    def envies(agent, other):
        return value(agent, other) > value(agent, agent)

    def cycle_in(points_at):
        path = [min(points_at)]
        while path.count(path[-1]) == 1:
            path.append(points_at[path[-1]])
        return path[path.index(path[-1]) : -1]

    def rotate(cycle):
        taken = [bundles[agent] for agent in [*cycle[1:], cycle[0]]]
        for agent, bundle in zip(cycle, taken, strict=True):
            bundles[agent] = bundle

    for good in (o for o, t in enumerate(top) if t >= 0):
        willing = [a for a in agents if rows[a][good] >= 0]
        if fault == "a good may go to one who dislikes it":
            willing = list(agents)
        while not (free := [b for b in willing if not any(envies(a, b) for a in willing)]):
            rotate(cycle_in({b: next(a for a in willing if envies(a, b)) for b in willing})[::-1])
        bundles[free[0]].append(good)
    for bad in (o for o, t in enumerate(top) if t < 0):
        while not (content := [a for a in agents if not any(envies(a, b) for b in agents)]):
            rotate(cycle_in({a: max(agents, key=partial(value, a)) for a in agents}))
        bundles[content[0]].append(bad)
    return bundles


def copy_of(name, fault=None):
    """The registered rule's domain and guarantees, with the plain copy as its function."""
    function = partial(globals()[name.replace("-", "_")], fault)
    return evolve(current_registry().rule(name), function=function)
