import csv
import io
import json
import random
from fractions import Fraction
from itertools import combinations, permutations, product
from pathlib import Path

import pytest

from manna_core import Allocation, InfeasibleError, InputError, Instance, read_allocation, settle

ROOMS = [[500, 300, 200], [400, 400, 200], [300, 300, 400]]
FLAT = "name,attic,middle,cellar\nAnn,500,300,200\nBen,400,400,200\nCleo,300,300,400\n"
SAVED = Path(__file__).parent.parent / "data" / "schema-3"


def solved(rows):
    """Gauss and Jordan. None if there is no single solution."""
    rows = [list(map(Fraction, row)) for row in rows]
    for k in range(len(rows)):
        pivot = next((r for r in range(k, len(rows)) if rows[r][k]), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for r in set(range(len(rows))) - {k}:
            rows[r] = [x - rows[r][k] * y for x, y in zip(rows[r], rows[k], strict=True)]
    return [row[-1] for row in rows]


def reference(allocation, total, budgets):
    """The lowest utility and the payments, from every vertex of the linear programme."""
    n, values = len(budgets), allocation.values.tolist()

    def row(bound, level=0):
        return [0] * n + [level, bound]

    limits = []
    for a in range(n):
        for b in range(n):
            limits.append(row(values[a][a], 1) if a == b else row(values[a][a] - values[a][b]))
            limits[-1][b], limits[-1][a] = -1, 1
        if budgets[a] is not None:
            limits.append(row(budgets[a]))
            limits[-1][a] = 1
    points = (solved([[1] * n + [0, total], *tight]) for tight in combinations(limits, n))
    met = [
        (point[-1], tuple(point[:-1]))
        for point in filter(None, points)
        if all(sum(x * y for x, y in zip(point, r, strict=False)) <= r[-1] for r in limits)
    ]
    return max(met, default=None)


def drawn(seed, n_items=None, **keywords):
    rng = random.Random(seed)
    n, high = rng.randint(2, 3), rng.choice([2, 9])
    m = n_items or n
    instance = Instance([[rng.randint(-2, high) for _ in range(m)] for _ in range(n)], **keywords)
    total = rng.randint(-3, 12)
    return instance, total, [rng.choice([None, total // n + rng.randint(0, 2)]) for _ in range(n)]


def test_three_rooms():
    settlement = settle(Instance(ROOMS, load=1), total=1000)
    assert settlement.payments == (400, 300, 300)
    assert settlement.transfers == ((0, None, 400), (1, None, 300), (2, None, 300))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_payments_are_the_references(seed):
    instance, total, _ = drawn(seed, 4)
    settlement = settle(instance, total=total)
    assert sum(settlement.allocation.utilities) == instance.top.sum()
    assert settlement.payments == reference(settlement.allocation, total, settlement.budgets)[1]
    paid = dict.fromkeys([None, *range(instance.n_agents)], 0)
    for payer, payee, amount in settlement.transfers:
        assert amount > 0
        paid[payer] += amount
        paid[payee] -= amount
    assert tuple(paid.values()) == (-total, *settlement.payments)
    assert len(settlement.transfers) < instance.n_agents + bool(total)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_rooms_go_to_those_who_can_pay(seed):
    instance, total, budgets = drawn(seed, load=1)
    every = [Allocation.from_owners(instance, x) for x in permutations(range(len(budgets)))]
    highest = max(sum(x.utilities) for x in every)
    answers = [reference(x, total, budgets) for x in every if sum(x.utilities) == highest]
    if not any(answers):
        with pytest.raises(InfeasibleError, match="over the budget"):
            settle(instance, total=total, budgets=budgets)
        return
    found = settle(instance, total=total, budgets=budgets)
    lowest = max(filter(None, answers))[0]
    assert reference(found.allocation, total, budgets) == (lowest, found.payments)


@pytest.mark.slow
@pytest.mark.parametrize("shares", [None, [2, 1, 1]])
@pytest.mark.parametrize("seed", range(12))
def test_budgets_are_refused_only_if_no_division_keeps_them(seed, shares):
    instance, total, budgets = drawn(seed, 3)
    instance = instance.replace(entitlements=shares and shares[: len(budgets)])

    def worth(**options):
        try:
            found = settle(instance, total=total, budgets=budgets, **options)
        except InfeasibleError:
            return None
        assert all(b is None or x <= b for x, b in zip(found.payments, budgets, strict=True))
        assert found.total == total
        own = found.allocation.utilities
        for w, row, x, paid in zip(
            instance.entitlements, instance.matrix.tolist(), own, found.payments, strict=True
        ):
            if (x - paid) * sum(instance.entitlements) < w * (sum(row) - total):
                return None
        return sum(own)

    owners = product(range(len(budgets)), repeat=3)
    sums = {worth(allocation=Allocation.from_owners(instance, x)) for x in owners}
    assert worth() == max(sums - {None}, default=None)


def test_the_advice_on_a_budget_works():
    rooms = Instance(ROOMS, load=1)
    with pytest.raises(InfeasibleError, match=r"agent 1 would pay 300, which is 20 over"):
        settle(rooms, total=1000, budgets=[280, None, None])
    assert settle(rooms, total=1000, budgets={"1": 300}).payments == (300, 300, 400)


def test_entitlements_share_the_value_and_the_surplus():
    estate = Instance([[900], [600]], entitlements=[2, 1])
    assert settle(estate).payments == (Fraction(700, 3), Fraction(-700, 3))
    assert settle(estate, budgets=[210, None]).payments == (210, -210)
    with pytest.raises(InfeasibleError, match="would pay 200, which is 50 over"):
        settle(estate, budgets=[150, None])


def test_equal_valuations_move_little_money():
    assert settle([[60, 30, 20, 10]] * 2).transfers == ()


@pytest.mark.parametrize("total", ["lots", "1,000", float("nan"), None])
def test_a_total_must_be_a_number(total):
    with pytest.raises(InputError, match="The total must be an amount"):
        settle(ROOMS, total=total)


def test_an_agreed_division_with_a_cycle_of_envy(manna, write):
    agreed = write("agreed.csv", "Ann,middle\nBen,attic\nCleo,cellar\n")
    run = manna("settle", write("flat.csv", FLAT), "--allocation", agreed)
    assert run.status == 1
    assert "Ann would gain 200 with Ben's items" in run.err
    assert "adds up to 200" in run.err


def test_cents_add_up_and_json_is_exact(manna, write):
    arguments = ["settle", write("flat.csv", FLAT), "--load", 1, "--total", 1001, "--format"]
    rows = csv.DictReader(io.StringIO(manna(*arguments, "csv").out))
    assert [row["pays"] for row in rows] == ["400.34", "300.33", "300.33"]
    assert json.loads(manna(*arguments, "json").out)["payments"]["Ann"] == "1201/3"
    assert "Ann pays 400.34 toward the total." in manna(*arguments, "text").out
    assert "you pay 300.33" in manna(*arguments, "letters").out


def test_budgets_are_a_column_of_the_table_of_agents(manna, write):
    table = write("people.csv", "name,Budget\nAnn,€350\nBen,\nCleo,no limit\n")
    arguments = ["settle", write("flat.csv", FLAT), "--total", 1000, "--agent-table", table]
    run = manna(*arguments, "--load", 1, "--format", "json")
    assert json.loads(run.out)["payments"] == {"Ann": "350", "Ben": "325", "Cleo": "325"}
    run = manna(*arguments, "--without-agent", "Ann", "--format", "json")
    assert json.loads(run.out)["budgets"] == {}


def test_budgets_may_be_in_the_workbook_of_the_values(manna, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in csv.reader(io.StringIO(FLAT)):
        book.active.append(line)
    people = book.create_sheet("Agents")
    people.append(["name", "max budget"])
    people.append(["Ann", 350])
    book.save(path := tmp_path / "flat.xlsx")
    run = manna("settle", path, "--load", 1, "--total", 1000, "--format", "json")
    assert json.loads(run.out)["payments"]["Ann"] == "350"


@pytest.mark.parametrize("name", ["settle.json", "settle.csv"])
def test_saved_settlements_open(name):
    flat = Instance(ROOMS, agents=["Ann", "Ben", "Cleo"], items=["attic", "middle", "cellar"])
    agreed = read_allocation(SAVED / name, flat)
    assert settle(flat, total=1000, allocation=agreed).payments == (400, 300, 300)
