"""What a report tells an organiser, and each agent's account under quotas and entitlements."""

import re
from fractions import Fraction

import numpy as np
import pytest

from manna_core import Allocation, Instance, Quota, check_axiom, relax, render
from manna_core.reports.organiser.accounts import accounts
from manna_core.reports.organiser.obstacles import Obstacles
from manna_core.reports.web.heat_map import HeatMap
from tests.quotas.cases import case, seeds
from tests.reports.samples import AWKWARD, Parsed, awkward, house

COURSES = Instance(
    [[9, 8, 7, 1, 0], [9, 2, 0, 5, 0], [4, 0, 6, 3, 0], [1, 1, 1, 1, 1]],
    agents=["Ann", "Ben", "Cy", "Dee"],
    items=["art", "bio", "chem", "drama", "ethics"],
    copies=["..1", "..3", "..2", "2", "..2"],
    load=["..3", "..2", "..1", 0],
    sizes=[1, 1, 1, "0.5", 1],
    quotas=[
        Quota("each", ["bio", "chem"], most=1, name="Monday"),
        Quota("all", ["bio", "chem"], most=2, name="Dr Oak"),
    ],
)
ENROLLED = Allocation(COURSES, [[1, 3], [0, 3], [2], []])


def lines(allocation):
    return [" ".join(line.split()) for line in render(allocation, format="text").splitlines()]


def test_the_overview():
    text = "|".join(lines(ENROLLED))
    for part in (
        "art 1 at most 1 Ben|bio 1 at most 3 Ann|chem 1 at most 2 Cy|drama 2 exactly 2 Ann, Ben|"
        "ethics 0 at most 2 (nobody)",
        "Ann 1.5 at most 3|Ben 1.5 at most 2|Cy 1 at most 1|Dee 0 exactly 0",
        "quota limit used|Dr Oak at most 2 2||",
        "1st 2 2|2nd 2 2|3rd 0 0|4th 1 1||",
        'Left over: 1 item with no holder ("ethics"); 5 of 10 places, in 3 items.',
        "Worst off: Cy (6 from 1 item).",
    ):
        assert part in text
    assert "Without any item" not in text
    assert "Dr Oak & at most 2 & 2" in render(ENROLLED, format="latex")


def test_a_small_plain_division_needs_none():
    assert lines(house())[-3:-1] == ["Zoë -3 dishes", ""]


def test_many_agents_are_summed_up_and_long_tables_fold():
    instance = Instance(np.eye(40, dtype=int), copies="..2", load=["..1"] * 10 + ["..2"] * 30)
    allocation = Allocation(instance, [[], [0], *([agent] for agent in range(2, 39)), [38, 39]])
    found = lines(allocation)
    assert "Who holds each item: 40 rows, in --format html." in found
    assert {"at most 1 10 1 has 0, 9 have 1", "at most 2 30 29 have 1, 1 has 2"} <= set(found)
    assert "Without any item: agent 1." in found
    assert "Worst off of the others: agent 2 (0 from 1 item)." in found
    [folded] = Parsed(render(allocation)).texts(".study")
    assert folded.startswith("Who holds each item (40 rows)")


def test_the_worst_off_by_entitlement_and_the_worst_served_item():
    instance = Instance([[4, 1], [3, 0]], copies=2, entitlements=[5, 1])
    found = lines(Allocation(instance, [[0, 1], [0, 1]]))
    assert "Worst off, for their entitlements: agent 1 (5 from 2 items)." in found
    assert "Least wanted by their holders, in sum: item 2 (1)." in found


def test_a_rank_counts_only_what_one_may_hold():
    instance = Instance([[-1, -2, -3]], copies="0..1", forbidden=[(0, 0)])
    assert "1st 1 1" in lines(Allocation(instance, [[1]]))


@pytest.mark.parametrize("verb", ["allocate", "solve", "audit"])
def test_labels_keep_their_words(manna, write, verb):
    bids = write("b.csv", "name,a,b,c\nAnn,Easy,Hard,\nBen,Ok,Fine,away\n")
    flags = ["--labels", "Easy=1,Ok=2,Fine=2,Hard=5,away=forbid", "--missing", "3", "--costs"]
    chosen = {"solve": ["--maximize", "utilitarian"]}.get(verb, ["--rule", "max-utilitarian"])
    text = " ".join(manna(verb, bids, *flags, *chosen).out.split())
    assert "Easy -1 1 1 Ok or Fine -2 1 1 (missing) -3 1 1 Hard -5 0 0" in text


def test_an_account_names_the_quota():
    obstacles = Obstacles(ENROLLED)
    assert list(obstacles.of(0)) == [
        'Wanted "art" (9), but it is taken by Ben.',
        'Wanted "chem" (7), but the quota "Monday" allows at most 1 (Ann has "bio"); '
        'the quota "Dr Oak" allows at most 2 (this would make it 3).',
    ]
    assert next(obstacles.of(2)) == (
        'Wanted "art" (4), but it is taken by Ben; Cy\'s load would be 2 and must be at most 1.'
    )
    assert not list(obstacles.of(3))


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"copies": ["0..1", 1]}, ", but item 2 needs 1 holder."),
        ({"copies": "0..1", "required": [(0, 1)]}, ", but agent 1 is required to hold item 2."),
        ({"copies": "0..1", "load": 1}, ". No quota stands in the way."),
    ],
)
def test_an_account_of_a_lighter_chore(keywords, reason):
    allocation = Allocation(Instance([[-1, -5]], **keywords), [[1]])
    wish = "Wanted item 1 (-1) in the place of item 2 (-5)"
    assert list(Obstacles(allocation).of(0)) == [wish + reason]


@pytest.mark.slow
def test_a_quota_is_blamed_only_if_no_move_is_feasible():
    outcomes = set()
    for seed in seeds(150):
        instance, setting = case(seed)
        bundles = [sorted(bundle) for bundle in setting.feasible[seed % len(setting.feasible)]]
        obstacles = Obstacles(Allocation(instance, bundles))
        for agent, (own, row) in enumerate(zip(bundles, setting.u, strict=True)):
            for sentence in obstacles.of(agent):
                item = int(re.match(r"Wanted item (\d+)", sentence)[1]) - 1
                rests = [[o for o in own if o != x] for x in own if row[x] < row[item]]
                moves = [[*rest, item] for rest in [*rests, *[own] * (row[item] > 0)]]
                after = ([*bundles[:agent], move, *bundles[agent + 1 :]] for move in moves)
                outcomes.add(is_free := any(map(setting.is_feasible, after)))
                assert moves
                assert ("No quota" in sentence) == is_free
    assert outcomes == {True, False}


@pytest.mark.slow
def test_accounts_agree_with_the_axioms_under_entitlements_and_copies():
    for seed in seeds(150):
        instance, setting = case(seed)
        allocation = Allocation(instance, setting.feasible[seed % len(setting.feasible)])
        found = dict(zip(instance.agents, accounts(allocation), strict=True))
        if found["1"].envy is None:
            continue
        envious = {name for name in found if found[name].envy != "none"}
        assert envious == set(check_axiom(allocation, "EF").agents)
        assert len(envious) == HeatMap(allocation).envious_agents
        serious = {name for name in found if found[name].envy == "serious"}
        assert serious == set(check_axiom(allocation, "EF1").agents)
        if "quotas" not in instance.features:
            short = {name for name in found if not found[name].has_share}
            assert short == set(check_axiom(allocation, "PROP").agents)


def test_no_equal_share_is_spoken_of_where_there_is_none():
    instance = Instance([[6, 3], [4, 4]], agents=["Ann", "Ben"], entitlements=[3, 1])
    allocation = Allocation(instance, [[0], [1]])
    assert Parsed(render(allocation)).texts(".account")[0] == (
        "Ann ~ envy within one item ✗ below the share due Ann values their own bundle at 6 and "
        "Ben's at 3, or 9 scaled to Ann's entitlement, which is 3 more. One item makes up the gap: "
        "without item 2, Ben's bundle would be worth 0 to Ann, or 0 scaled to Ann's entitlement. "
        "All the items together are worth 9 to Ann, so the 3/4 that Ann is entitled to is 6.75. "
        "Ann is 0.75 short of that."
    )
    assert HeatMap(allocation).rows()[1][0].amount == Fraction(4, 3) - 4
    limited = render(ENROLLED)
    assert "share" not in Parsed(limited).texts("main")[0]
    assert Parsed(limited).texts(".account")[1].startswith("Ben load 1.5, limit at most 2 Wanted")


def test_names_stay_text():
    instance = awkward().instance.replace(load=1, quotas=[Quota("all", [0], name=AWKWARD[7])])
    document = render(Allocation(instance, awkward().bundles))
    assert not Parsed(document).find("script")
    assert not re.search("[\x1b\x9b\u202e]", document)


def test_an_exact_load_is_no_reason_for_lacking_a_worse_item():
    instance = Instance(
        [[5, 2, 7], [1, 1, 9]], items=["clay", "chess", "judo"], load=1, copies="..1"
    )
    letter = render(Allocation(instance, [[0], [2]]), format="letters").splitlines()[1]
    assert "judo" in letter
    assert "chess" not in letter


def test_places_that_gave_way_are_not_left_over():
    instance = relax(Instance([[1, 5, 2]], load="..2"), "copies")
    text = render(Allocation(instance, [[1, 2]]), format="text")
    assert "fell 1 short" in text
    assert "Left over" not in text
