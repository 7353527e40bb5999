"""`--keep`: the fewest changes, and the fairest found among them."""

import random

import pytest

from manna_core import (
    DomainError,
    InfeasibleError,
    InputError,
    Instance,
    MannaWarning,
    allocate,
    audit,
    check_axiom,
)
from tests.quotas.cases import case, seeds

pytestmark = pytest.mark.filterwarnings("error")

HOME = "name,piano,cat,bins\nAnn,5,1,-1\nBen,1,4,-3\n"
PAIR = Instance({"Ann": {"piano": 5, "cat": 1}, "Ben": {"piano": 1, "cat": 4}})


def pairs(bundles):
    return {(agent, item) for agent, bundle in enumerate(bundles) for item in bundle}


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["auto", "max-utilitarian", "round-robin"])
def test_no_feasible_allocation_is_nearer(rule):
    for seed in seeds(50):
        instance, setting = case(seed)
        if rule == "round-robin" and "entitlements" in instance.features:
            continue
        rng = random.Random(seed)
        old = [[o for o in range(instance.n_items) if rng.random() < 0.5] for _ in instance.agents]
        keep = {
            a: [instance.items[o] for o in b] for a, b in zip(instance.agents, old, strict=True)
        }
        result = allocate(instance, rule, keep=keep)
        distance = {A: len(pairs(A) ^ pairs(old)) for A in map(frozen, setting.feasible)}
        assert distance[result.bundles] == min(distance.values())
        changes = audit(instance, result, axioms=[], metrics=[], keep=keep).changes
        assert len(changes.removed + changes.added) == distance[result.bundles]
        if rule == "max-utilitarian":
            nearest = [A for A in distance if distance[A] == distance[result.bundles]]
            totals = [sum(instance.utility(*pair) for pair in pairs(A)) for A in nearest]
            assert sum(result.utilities) == max(totals)


def frozen(bundles):
    return tuple(tuple(sorted(bundle)) for bundle in bundles)


def test_the_open_places_are_filled_fairly_and_not_for_the_total():
    instance = Instance([[9, 9, 9, 9, 1], [8, 8, 8, 8, 1]], agents=["Ann", "Ben"])
    result = allocate(instance, keep={"Ann": ["5"], "Dee": ["1", "2", "3", "4"]})
    assert sorted(map(len, result.bundles)) == [2, 3]
    assert check_axiom(result, "EF1").status == "holds"


def test_the_pairs_that_go_are_chosen_fairly():
    """For the total, the newcomer would take all that Ann has."""
    rows = [[4] * 9, [5] * 9, [6] * 9]
    instance = Instance(rows, agents=["Ann", "Ben", "Cy"], load={"Cy": 3})
    old = {"Ann": list("1234"), "Ben": list("56789")}
    assert list(map(len, allocate(instance, "max-utilitarian", keep=old).bundles)) == [1, 5, 3]
    assert list(map(len, allocate(instance, keep=old).bundles)) == [3, 3, 3]


def test_an_optional_item_is_not_added():
    assert allocate(PAIR.replace(copies="0..1"), keep={"Ben": ["piano"]}).bundles == ((), (0,))
    needy = PAIR.replace(copies="0..2", load={"Ann": "1.."})
    assert allocate(needy, keep={"Ben": ["piano"]}).bundles == ((0,), (0,))


def test_an_allocation_of_another_instance_and_a_shuffle():
    old = allocate(PAIR)
    wider = Instance(
        {"Ben": {"cat": 0, "bins": -1, "piano": 9}, "Ann": {"cat": 9, "bins": -5, "piano": 0}}
    )
    expected = {"Ben": ["cat", "bins"], "Ann": ["piano"]}
    assert allocate(wider, keep=old, shuffle=True, seed=3).to_dict() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        'agent,item,utility\nann,piano,5\nAnn,"salt, fine",1\nDee,cat,1\nDee,bins,1\n',
        'Dee: cat, bins\nAnn: piano,"salt, fine"\n',
        'item,agents\npiano,Ann\n"salt, fine",Ann\ncat,Dee\nbins,Dee\n',
        '{"Ann": ["piano", "salt, fine"], "Dee": ["cat", "bins"]}',
        '{"piano": [{"user": "Ann"}], "salt, fine": [{"user": "Ann"}], "cat": [{"user": "Dee"}],'
        '"bins": [{"user": "Dee"}]}',
    ],
)
def test_the_command_lists_changes_of_what_is_gone(manna, write, content):
    run = manna(
        "allocate", write("h.csv", HOME), "--keep", write("o.txt", content), "--format=json"
    )
    changes = run.json["changes"]
    listed = {key: {tuple(pair.values()) for pair in changes[key]} for key in ("removed", "added")}
    assert listed["removed"] == {("Ann", "salt, fine"), ("Dee", "cat"), ("Dee", "bins")}
    assert listed["added"] == {("Ben", "cat"), ("Ann", "bins")}
    assert changes["kept"] == 1
    assert 'Gone from the utilities: Dee and "salt, fine".' in run.err


def test_a_list_of_holders_of_whom_one_is_gone(write):
    old = write("o.csv", "item,agents\npiano,Dee & Ben\ncat,Ann; Dee\n")
    assert allocate(PAIR, keep=old).to_dict() == {"Ann": ["cat"], "Ben": ["piano"]}


def test_a_rule_is_not_blamed_for_what_was_kept(manna, write):
    old = write("old.json", {"Ben": ["piano", "cat"]})
    run = manna("allocate", write("h.csv", HOME), "--rule", "max-utilitarian", "--keep", old)
    assert (run.status, run.err) == (0, "")
    assert "BROKEN" not in run.out
    assert "bins  -           Ann" in run.out


def test_the_old_file_is_not_overwritten(manna, write):
    old = write("old.csv", "Ann,piano\n")
    assert manna("allocate", write("h.csv", HOME), "--keep", old, "-o", old).status == 2
    assert old.read_text() == "Ann,piano\n"


def test_a_misspelt_name_is_doubted_and_a_numbered_one_is_not():
    with pytest.warns(MannaWarning, match='"Anne", which counts as gone. Did you mean "Ann"'):
        allocate(PAIR, keep={"Anne": ["piano"], "Ben": ["cat"]})
    numbered = Instance(PAIR.matrix, agents=["reviewer 1", "reviewer 3"])
    assert allocate(numbered, keep={"reviewer 1": ["1"], "reviewer 2": ["2"]}).owners == (0, 1)


@pytest.mark.parametrize(
    ("instance", "options", "error", "cause"),
    [
        (PAIR, {"keep": {"piano": ["Ann"]}}, InputError, "no pair that the utilities know"),
        (PAIR, {"keep": [[0], [1]]}, InputError, "as an Allocation, a path, or names"),
        (PAIR, {"keep": {"Ann": "piano"}}, InputError, "as an Allocation, a path, or names"),
        (PAIR, {"keep": {}, "rule": "adjusted-winner"}, DomainError, "does not handle quotas"),
        (PAIR.replace(load=2), {"keep": {}}, InfeasibleError, "No allocation meets the quotas"),
    ],
)
def test_what_is_refused(instance, options, error, cause):
    with pytest.raises(error, match=cause):
        allocate(instance, **options)


def test_a_number_that_a_spreadsheet_respelt_is_not_gone(write):
    instance = Instance(
        [[0] * 5, [1] * 5], agents=["Ann", "Ben"], items=["1", "007", "12", "1234", "3"]
    )
    old = write("o.csv", 'agent,item\nAnn,1E+00\nAnn,7\nAnn,12.0\nAnn,"1,234"\nAnn,３\n')
    assert allocate(instance, keep=old).owners == (0,) * 5
    with pytest.raises(InputError, match='row 5: "1,234" may be one item or a list'):
        allocate(instance.replace(items=["1", "007", "12", "1234", "234"]), keep=old)


@pytest.mark.parametrize(
    ("content", "cause"),
    [("agent,item\n", "gives nobody anything"), ("Ann,cat\nTotal,1\n", "row 2: .* like a total")],
)
def test_what_is_no_old_allocation(write, content, cause):
    with pytest.raises(InputError, match=cause):
        allocate(PAIR, keep=write("o.csv", content))
