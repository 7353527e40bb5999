"""The rules for wider domains, against the definitions and against plain versions of themselves."""

from fractions import Fraction
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manna_core import (
    DomainError,
    Instance,
    allocate,
    audit,
    check_axiom,
    current_registry,
    generate,
)
from manna_rules import picking
from manna_rules.proportional_rounding import simplex
from tests import reference
from tests.strategies import VALUE_KINDS, matrices

ANY_UTILITIES = {
    "double-round-robin": ["EF1"],
    "modified-double-round-robin": ["EF1-EF1-EF1"],
    "knife-and-round-robin": ["PROP1-EF1-PROPX"],
    "top-trading-envy-cycle": ["EF1"],
    "proportional-rounding": ["PROP1", "fPO"],
}
GUARANTEES = {**ANY_UTILITIES, "minimax": ["EFX", "PO"], "adjusted-winner": ["EF1", "PO"]}


def bundles_of(rows, rule):
    return [list(bundle) for bundle in allocate(Instance(rows), rule).bundles]


def assert_guarantees(rows, rule):
    bundles = bundles_of(rows, rule)
    for axiom in GUARANTEES[rule]:
        assert reference.holds(axiom, rows, bundles), axiom


def restricted(rows):
    tops = [max(column) for column in zip(*rows, strict=True)]
    return [[t if u > 0 or t < 0 else u for u, t in zip(row, tops, strict=True)] for row in rows]


@pytest.mark.parametrize("rule", GUARANTEES)
def test_rule_declares_its_guarantees_and_source(rule):
    declared = current_registry().rule(rule)
    assert [str(claim) for claim in declared.guarantees] == GUARANTEES[rule]
    assert declared.source
    assert declared.fast


@pytest.mark.slow
@pytest.mark.parametrize("rule", ANY_UTILITIES)
@given(rows=matrices(max_agents=4, max_items=8))
def test_guarantees_hold_on_any_utilities(rule, rows):
    assert_guarantees(rows, rule)


@pytest.mark.slow
@given(matrices(max_items=5))
def test_minimax_is_efx_and_po(rows):
    assert_guarantees(restricted(rows), "minimax")


@pytest.mark.slow
@given(matrices(max_agents=2, max_items=7))
def test_adjusted_winner_is_ef1_and_po(rows):
    assert_guarantees([rows[0], rows[-1]], "adjusted-winner")


@pytest.mark.parametrize("rule", GUARANTEES)
@pytest.mark.parametrize(
    "rows",
    [
        [[], []],
        [[0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [5, 2, -1]],
        [[-1], [-1]],
        [[10**400, 1, -(10**399), -1], [10**400, 0, -(10**399), -1]],
        [[Fraction(1, 3), Fraction(-1, 7)]] * 2,
    ],
)
def test_odd_instances(rule, rows):
    assert_guarantees(rows, rule)


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("double-round-robin", [[-3, 1], [1, 2]]),  # fails if nobody may pass
        ("minimax", [[-2, -2, -2], [1, -2, -2], [1, -2, 1]]),  # fails if sorted by largest size
        (
            "top-trading-envy-cycle",  # fails if any cycle is rotated
            [[-1, -2, -3, -2, -2, -1], [-1, -2, -1, -4, -2, -1], [-1, -4, -4, -1, -1, -2]],
        ),
    ],
)
def test_known_traps(rule, rows):
    assert_guarantees(rows, rule)


@pytest.mark.parametrize("rule", ["minimax", "adjusted-winner"])
def test_narrow_rules_refuse_other_instances(rule):
    with pytest.raises(DomainError, match=f"{rule} needs"):
        allocate([[1, 2], [2, 1], [3, 3]], rule)


@pytest.mark.slow
@pytest.mark.parametrize("rule", GUARANTEES)
@pytest.mark.parametrize("correlation", [0, 0.999])
@pytest.mark.parametrize("mean", [-60, 0, 60])
def test_guarantees_hold_on_larger_instances(rule, correlation, mean):
    instance = generate(
        2 if rule == "adjusted-winner" else 14,
        60,
        domain=current_registry().rule(rule).domain,
        model="correlated",
        parameters={"correlation": correlation, "mean": mean},
    )
    report = audit(instance, allocate(instance, rule), axioms=GUARANTEES[rule], metrics=[])
    assert {verdict.status for verdict in report.axioms.values()} == {"holds"}


def take_turns(rows, order, items, bundles, passing=False):
    """Items past the end of a row are blanks."""
    items, turns = list(items), cycle(order)
    while items:
        agent = next(turns)
        padded = rows[agent] + [0] * len(rows)
        item = max(items, key=padded.__getitem__)
        if not (passing and padded[item] <= 0):
            items.remove(item)
            if item < len(rows[agent]):
                bundles[agent] = sorted([*bundles[agent], item])
    return bundles


def plain_picking(rule, rows):
    agents, items = range(len(rows)), range(len(rows[0]))
    bundles = [[] for _ in agents]
    if rule == "round-robin":
        return take_turns(rows, agents, items, bundles)
    top = [max(row[item] for row in rows) for item in items]
    bads = [item for item in items if top[item] <= 0]
    if rule == "modified-double-round-robin":
        for item in [item for item in bads if top[item] == 0]:
            bundles[[row[item] for row in rows].index(0)].append(item)
            bads.remove(item)
    blanks = range(len(items), len(items) + -len(bads) % len(agents))
    take_turns(rows, agents, [*bads, *blanks], bundles)
    goods = [item for item in items if top[item] > 0]
    return take_turns(rows, agents[::-1], goods, bundles, passing=True)


@st.composite
def at_the_edge_of_int64(draw):
    n_agents, n_items = draw(st.integers(1, 3)), draw(st.integers(1, 6))
    edge = (2**63 - 1) // (4 * n_agents * n_items) + draw(st.integers(0, 1))
    values = st.sampled_from([edge, edge - 1, 1 - edge, -edge, 0])
    return [[draw(values) for _ in range(n_items)] for _ in range(n_agents)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", ["round-robin", "double-round-robin", "modified-double-round-robin"]
)
@given(rows=matrices(max_agents=4, max_items=9) | at_the_edge_of_int64())
def test_picking_by_scan_and_by_ranking_equal_the_plain_version(rule, rows):
    expected = plain_picking(rule, rows)
    assert bundles_of(rows, rule) == expected
    # Rows past machine integers are always ranked.
    assert bundles_of([[u * 2**70 for u in row] for row in rows], rule) == expected


@pytest.mark.slow
@given(rows=matrices(max_agents=4, max_items=9) | at_the_edge_of_int64(), data=st.data())
def test_a_pool_that_ranks_gives_what_one_that_scans_does(rows, data):
    instance = Instance(rows)
    items = np.flatnonzero([data.draw(st.booleans()) for _ in rows[0]])
    ranking, scanning = picking.Pool(instance, items, most_scans=0), picking.Pool(instance, items)
    for agent in list(range(len(rows))) * len(rows[0]):
        least = data.draw(st.sampled_from([None, 0, 1]))
        assert ranking.pick(agent, least) == scanning.pick(agent, least)


@pytest.mark.slow
@given(matrices(max_agents=2, max_items=8) | at_the_edge_of_int64())
def test_adjusted_winner_equals_the_plain_version(rows):
    first, second = rows = [rows[0], rows[-1]]
    items = range(len(first))
    contested = [o for o in items if first[o] * second[o] > 0]
    mine = {o for o in items if (first[o] > 0 if o in contested else first[o] >= second[o])}
    for item in sorted(contested, key=lambda o: -Fraction(second[o]) / first[o]):
        # With a first agent who values nothing, only the second one's envy counts.
        if reference.ef1([[0] * len(first), second], [mine, set(items) - mine]):
            break
        mine ^= {item}
    assert bundles_of(rows, "adjusted-winner")[0] == sorted(mine)


def best_proportional_sum(rows):
    import z3

    agents, items = range(len(rows)), range(len(rows[0]))
    x = {(a, o): z3.Real(f"x_{a}_{o}") for a in agents for o in items}
    values = [z3.Sum([z3.RealVal(0), *(rows[a][o] * x[a, o] for o in items)]) for a in agents]
    solver = z3.Optimize()
    solver.add(*(part >= 0 for part in x.values()))
    solver.add(*(z3.Sum([x[a, o] for a in agents]) == 1 for o in items))
    solver.add(*(len(rows) * values[a] >= sum(rows[a]) for a in agents))
    solver.maximize(z3.Sum(values))
    assert solver.check() == z3.sat
    return Fraction(solver.model().eval(z3.Sum(values)).as_string())


@pytest.mark.slow
@pytest.mark.parametrize("patience", [simplex._PATIENCE, -1], ids=["usual", "bland"])
@given(data=st.data())
def test_the_linear_programme_is_solved_exactly(patience, data):
    rows = data.draw(matrices(data.draw(VALUE_KINDS), max_agents=5, max_items=6))
    # Unequal scales make the constraints bind.
    instance = Instance([[(a + 1) * u for u in row] for a, row in enumerate(rows)])
    rows = instance.matrix.tolist()
    portions = simplex.proportional_optimum(instance, patience)
    assert all(sum(parts.values()) == 1 and min(parts.values()) > 0 for parts in portions)
    assert sum(len(parts) - 1 for parts in portions) < len(rows)
    values = [
        sum(row[item] * parts.get(agent, 0) for item, parts in enumerate(portions))
        for agent, row in enumerate(rows)
    ]
    assert all(len(rows) * value >= sum(row) for value, row in zip(values, rows, strict=True))
    assert sum(values) == best_proportional_sum(rows)


def test_proportional_rounding_tells_near_ties_apart():
    rng = np.random.default_rng(0)
    common = rng.integers(-9, 10, 30).astype(object) * 2**70
    rows = [(agent + 1) * common + rng.integers(-3, 4, 30) for agent in range(8)]
    allocation = allocate([row.tolist() for row in rows], "proportional-rounding")
    assert check_axiom(allocation, "fPO")
    assert check_axiom(allocation, "PROP1")


@pytest.mark.slow
def test_the_knife_spreads_the_shortfalls_as_its_proof_says():
    """The one in place p, from 0, falls short by at most 1 - p/n of her least chore."""
    rng, tight = np.random.default_rng(0), 0
    for _ in range(150):
        n = int(rng.integers(2, 8))
        rows = -rng.integers(rng.choice([1, 8]), 10, (n, rng.integers(1, 3 * n)))
        parts = []
        for row, own in zip(rows.tolist(), bundles_of(rows, "knife-and-round-robin"), strict=True):
            deficit = Fraction(sum(row), n) - sum(row[o] for o in own)
            parts.append(deficit / min(-row[o] for o in own) if deficit > 0 else 0)
        bounds = [(x, 1 - Fraction(p, n)) for p, x in enumerate(sorted(parts, reverse=True))]
        assert all(part <= bound for part, bound in bounds), rows
        tight += any(part > bound - Fraction(1, n) for part, bound in bounds[:-1])
    assert tight
