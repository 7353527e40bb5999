import json
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise, permutations, product
from pathlib import Path

import pytest

from manna_core import (
    Allocation,
    InfeasibleError,
    InputError,
    Instance,
    check_axiom,
    lottery,
    render,
    rotate,
)
from tests.benchmarks.rotation_rate import chores

HOUSEHOLD = Path(__file__).parent.parent.parent / "docs" / "examples" / "household.csv"


def envy_of(instance, rounds):
    def value(a, b):
        total = sum(instance.utility(a, o) for bundles in rounds for o in bundles[b])
        return Fraction(total * instance.entitlements[a], instance.entitlements[b])

    return max(value(a, b) - value(a, a) for a, b in product(range(instance.n_agents), repeat=2))


def most_repeats(rounds):
    return max(Counter((a, o) for x in rounds for a, own in enumerate(x) for o in own).values())


def drawn(seed):
    rng = random.Random(seed)
    n, m, k = rng.choice([(2, 4, 3), (3, 3, 2), (3, 2, 4), (2, 3, 4), (3, 3, 3)])
    low, high = rng.choice([(-9, -1), (0, 9), (-5, 5)])
    options = [{}, {}, {"load": f"..{-(-m // n)}"}, {"entitlements": [2, 1, 1][:n]}]
    rows = [[rng.randint(low, high) for _ in range(m)] for _ in range(n)]
    instance, every = Instance(rows, **rng.choice(options)), []
    for owners in product(range(n), repeat=m):
        try:
            every.append(Allocation.from_owners(instance, owners))
        except InputError:
            continue
    history = rng.choices(every, k=rng.choice([0, 0, 2]))
    return instance, every, k, rng.choice([None, None, -(-k // n)]), history


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(x, marks=pytest.mark.slow) for x in range(6, 40))]
)
def test_it_is_as_good_as_the_best_of_all_rotations(seed):
    instance, every, k, repeats, history = drawn(seed)
    is_fair = {x: bool(check_axiom(x, "EF1")) for x in every}

    def rank(rounds):
        envy = envy_of(instance, [x.bundles for x in (*history, *rounds)])
        return -envy, all(map(is_fair.get, rounds)), sum(sum(x.utilities) for x in rounds)

    allowed = combinations_with_replacement(every, k)
    best = max(rank(x) for x in allowed if most_repeats(r.bundles for r in x) <= (repeats or k))
    found = rotate(instance, k, repeats=repeats, history=history)
    assert most_repeats(x.bundles for x in found.rounds) <= (repeats or k)
    assert max(map(max, found.envy)) == -best[0]
    # Where EF1 is out of reach, a weaker kind goes before the sum.
    assert rank(found.rounds)[: 2 + best[1]] == best[: 2 + best[1]]
    assert bool(check_axiom(found.lottery, "ex-ante:EF")) == (best[0] == 0)

    def unfairness(order):
        rounds = [*history, *order]
        running = sum(
            int((x.holds & y.holds & (instance.matrix < 0)).sum()) for x, y in pairwise(rounds)
        )
        stretches = (rounds[: len(history) + end + 1] for end in range(k))
        envies = (envy_of(instance, [x.bundles for x in stretch]) for stretch in stretches)
        return running, sorted(envies, reverse=True)

    assert unfairness(found.rounds) == min(map(unfairness, set(permutations(found.rounds))))


@pytest.mark.slow
@pytest.mark.parametrize(("n_agents", "n_items", "repeats"), [(3, 6, None), (4, 12, 3)])
def test_both_are_found_where_there_are_too_many_rotations_to_try(n_agents, n_items, repeats):
    found = rotate(chores(n_agents, n_items, 2), 10, repeats=repeats, time_limit=600)
    bundles = [x.bundles for x in found.rounds]
    assert envy_of(found.instance, bundles) == 0
    assert all(check_axiom(x, "EF1") for x in found.rounds)
    assert most_repeats(bundles) <= (repeats or 10)


@pytest.mark.slow
def test_a_limit_out_of_reach_says_what_would_do():
    jobs = Instance([[-1, -2], [-2, -1], [-3, -3]], forbidden=[(0, 0)])
    with pytest.raises(InfeasibleError, match=r"more than 2 times\. Give --repeats 4,"):
        rotate(jobs, 7, repeats=2)
    assert most_repeats(x.bundles for x in rotate(jobs, 7, repeats=4).rounds) == 4


@pytest.mark.parametrize("rounds", [0, -1, 2.5, "3", 10**9])
def test_the_rounds_are_a_whole_number_within_reason(rounds):
    with pytest.raises(InputError, match="rounds"):
        rotate([[1], [1]], rounds)


def test_nobody_owes_for_a_round_that_she_was_not_part_of():
    jobs = Instance({name: {"bins": -1} for name in ("Ann", "Ben", "Cleo")})
    found = rotate(jobs, 3, history=[{"Ann": ["bins"], "Ben": []}, {"Ann": [], "Ben": ["bins"]}])
    assert found.utilities == (-1, -1, -1)
    assert found.lottery.denominator == 3
    found = rotate(jobs, 1, history=[{"Ann": ["bins"], "Cleo": []}] * 2)
    assert found.rounds[0].to_dict()["Cleo"] == ["bins"]
    assert found.envy[0] == (0, 0, 1)


def test_huge_and_fine_numbers_are_exact():
    found = rotate([[10**30, "1/7"], [10**30 + 1, "1/3"]], 2)
    assert check_axiom(found.lottery, "ex-ante:EF")


def test_tickets_make_a_lottery_of_equal_parts():
    assert lottery([[5], [3], [1]], require="ex-ante:EF", tickets=6).denominator == 3
    with pytest.raises(InfeasibleError, match="made of 4 equal tickets"):
        lottery([[5], [3], [1]], require="ex-ante:EF", tickets=4)
    found = lottery([[6], [3]], maximize="ex-ante:egalitarian", tickets=4)
    assert min(found.utilities) == Fraction(3, 2)


def test_the_household_is_verified(manna):
    document = json.loads(manna("rotate", HOUSEHOLD, "--rounds", 6, "--format", "json").out)
    assert (document["schema"], len(document["rounds"])) == (3, 6)
    assert {name: x["status"] for name, x in document["axioms"].items()} == {
        "ex-ante:EF": "holds",
        "ex-post:EF1": "holds",
    }


@pytest.mark.slow
def test_a_saved_rotation_is_audited_as_its_lottery(manna, write):
    jobs = write("chores.csv", "name,bins\nAnn,-3\nBen,-1\n")
    done = write("done.csv", "week,bins\n1,Ann\n2,Ben\n3,Ann\n")
    for rounds, status in ((1, 0), (2, 1)):
        run = manna("rotate", jobs, "--rounds", rounds, "--history", done, "--format", "json")
        saved = ["--allocation", write("plan.json", run.out)]
        assert manna("audit", jobs, *saved, "--require", "ex-ante:EF").status == status
    assert "one division" in manna("settle", jobs, *saved).err


@pytest.mark.slow
def test_the_page_tells_of_envy_that_is_left():
    found = rotate({"Ann": {"bins": -3}, "Ben": {"bins": -1}}, 3)
    assert "envy is left: Ben envies Ann by 1," in render(found, format="text")
    assert '"bins" twice' in render(found, format="letters").replace('""', '"')
    pytest.importorskip("pandas")
    assert found.to_frame().values.tolist()[1] == [2, "Ann", "bins", -3]
