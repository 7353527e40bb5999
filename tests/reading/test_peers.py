"""Other systems' files mean what those systems take them to mean."""

import re

import pytest

from manna_core import InputError, Instance, Quota, read_allocation

A, B, C = "ann@x.org", "ben@x.org", "cy@x.org"
PAPERS = Instance([[1, 1]] * 3, agents=[A, B, C], copies="0..3")
EASYCHAIR = (
    "member #,member name,submission #,bid\n"
    "2,Ann Ash,1,yes\n2,Ann Ash,2,maybe\n1,Ben Birch,2,yes\n1,Ben Birch,3,yes\n"
)
LABELS = ["--labels", "yes=2,maybe=1", "--missing", "0"]


def test_hotcrps_low_preferences_notes_and_topic_scores(read):
    cells = ["-100,,", "-1000X,,9", "-99,,9", "0,conflict,", ",,-8", "0Y,,50"]
    rows = "".join(f"{paper},T,{A},{cell}\n" for paper, cell in enumerate(cells, 1))
    content = "paper,title,email,preference,notes,topic_score\n" + rows
    instance = read(content)
    assert instance == Instance(
        [[0, 0, -99, 0, -0.08, 0.5]], agents=[A], forbidden=[(0, 0), (0, 1), (0, 3)]
    )
    assert len(instance.notes) == 5
    assert read(content, ignore_constraints=True).utility(0, 1) == -1000


@pytest.mark.parametrize(
    ("row", "left"),
    [
        ("all,clearprimary,all,,", [B, C]),
        ("1,clearreview,all,secondary,", [A, C]),
        ("1,nopcreview,#pc,,", [A, B]),
        ("1,clearreview,all,secondary,R1", [A, B, C]),
        ("1,review,all,,R1:R2\n1,clearreview,all,,R2", [C]),
        ("1,review,all,primary:meta,\n1,clearmetareview,,,", [B, C]),
        (f"2,review,{A},secondary:primary,", [A, B, C]),
    ],
)
def test_hotcrp_clears_and_changes_only_the_type_and_round_that_it_names(write, row, left):
    content = "paper,action,email,reviewtype,round\n"
    content += f"1,pri,{A},,R1\n1,review,{B},secondary,R2\n1,optionalpcreview,{C},,\n{row}\n"
    bundles = read_allocation(write("a.csv", content), PAPERS).to_dict()
    assert {agent: held for agent, held in bundles.items() if held} == {x: ["1"] for x in left}


def test_a_repair_keeps_each_reviews_type_and_round(manna, write):
    bids = write("b.csv", f"name,1,2\n{A},3,1\n{B},1,3\n")
    old = f"paper,action,email,round\n1,secondaryreview,{C},R2\n2,metareview,{B.upper()},R1\n"
    run = manna("allocate", bids, "--keep", write("old.csv", old), "--format", "hotcrp")
    assert run.out.splitlines() == [
        "paper,action,email,round",
        f"1,clearreview,{C},",
        f"1,secondary,{A},R2",
        f"2,metareview,{B},R1",
    ]


@pytest.mark.slow
def test_easychair_knows_members_by_number(manna, write, read):
    bids = write("bids.csv", EASYCHAIR)
    run = manna(
        "allocate", bids, *LABELS, "--rule", "max-utilitarian", "--shuffle", "--format", "easychair"
    )
    assert run.out == "2,1\n1,2\n1,3\n"
    instance = read(EASYCHAIR, labels=LABELS[1], missing=0)
    for content in ("2,1\n1,2\n1,3\n", "member #,member name,submission #\n2,,1\n1,B,2\n1,B,3\n"):
        assert read_allocation(write("a.csv", content), instance).bundles == ((0,), (1, 2))
    repaired = manna("allocate", bids, *LABELS, "--keep", write("a.csv", "1,1\n2,2\n2,3\n"))
    assert "Nothing changes" in repaired.out
    for content in ("2,1\n7,1\n", "member #,member name,submission #\n2,Ann Ash,1\n"):
        barred = read(EASYCHAIR, labels=LABELS[1], missing=0, quotas=write("conflict.csv", content))
        assert barred == instance.replace(forbidden=[("Ann Ash", "1")])


def test_numbers_that_a_spreadsheet_respelt_name_the_same_papers_and_members(read, write):
    options = {"labels": LABELS[1], "missing": 0}
    respelt = read(
        re.sub(r"(\d),", r"\1.0,", EASYCHAIR), **options, quotas=write("c.csv", "2.0,1E0")
    )
    assert respelt == read(EASYCHAIR, **options).replace(forbidden=[("Ann Ash", "1")])
    assert respelt.identifiers == {"Ann Ash": "2", "Ben Birch": "1"}
    assert read(f"paper,title,email,preference\n7.0,T,{A},(100)\n") == Instance(
        {A: {"7": 0}}, forbidden=[(0, 0)]
    )


def test_easychair_takes_no_names(manna, write):
    run = manna("allocate", write("b.csv", "name,1\nAnn,1\n"), "--format", "easychair")
    assert (run.status, run.out) == (2, "")


def test_fairpyx_counts_items_and_weighs_them_only_against_a_target(read):
    values = {"A": {"x": 1, "y": 2}}
    document = {"valuations": values, "agent_capacities": 2, "item_weights": 4}
    instance = read(document, "t.json")
    assert instance == Instance(values, load="..2", copies="..1")
    assert "Left out item_weights" in instance.notes[0]
    assert read(document | {"agent_target_weights": 5}, "t.json") == Instance(
        values,
        load="..5",
        copies="..1",
        sizes=4,
        quotas=[Quota("each", "all", most=2, name="capacity")],
    )


def test_fairpyx_leaves_out_zeros_and_gives_categories_by_item(read):
    document = {
        "valuations": {"A": {"x": 1}, "B": {"y": 2}},
        "item_capacities": {"x": 1, "y": 1, "z": 2},
        "item_categories": {"x": "day", "y": "day"},
        "category_capacities": {"day": 1},
    }
    assert read(document, "t.json") == Instance(
        {"A": {"x": 1, "y": 0, "z": 0}, "B": {"x": 0, "y": 2, "z": 0}},
        copies=["..1", "..1", "..2"],
        quotas=[Quota("each", ["x", "y"], most=1, name="day")],
    )
    assert read(document, "t.json", missing="forbid").forbidden.sum() == 4
    with pytest.raises(InputError, match="--missing"):
        read({"valuations": {"A": {"x": None}}}, "t.json")
