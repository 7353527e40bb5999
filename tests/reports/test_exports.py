import json
import warnings
from types import SimpleNamespace

import pytest

from manna_core import (
    Allocation,
    InputError,
    Instance,
    MannaWarning,
    PluginError,
    Registry,
    audit_rules,
    export,
    hookimpl,
    read_allocation,
    render,
)
from tests.reports.samples import awkward

A, B, C = "ann@x.org", "ben@x.org", "cy@x.org"
PAPERS = Instance([[2, "0.1"], [0, 1], [1, -3]], agents=[A, B, C], copies="0..2")
CHOSEN = Allocation(PAPERS, [[0, 1], [1], [0]])
HEAD = "paper,action,email,round\n"
REVIEWS = f"1,primary,{A},R1\n1,primary,{C},R1\n2,primary,{A},R1\n2,primary,{B},R1\n"
BIDS = f"name,1,2\n{A},3,1\n{B},1,3\n"


def test_the_layouts():
    assert render(CHOSEN, format="HotCRP") == (HEAD + REVIEWS).replace(",round", "").replace(
        ",R1", ""
    )
    assert json.loads(render(CHOSEN, format="openreview")) == {
        "1": [{"aggregate_score": 2.0, "user": A}, {"aggregate_score": 1.0, "user": C}],
        "2": [{"aggregate_score": 0.1, "user": A}, {"aggregate_score": 1.0, "user": B}],
    }


@pytest.mark.parametrize("name", ["hotcrp", "openreview"])
def test_names_stay_text_and_come_back(name, write):
    with warnings.catch_warnings(record=True, action="always") as caught:
        text = render(awkward(), format=name)
    assert read_allocation(write("a.txt", text), awkward().instance) == awkward()
    assert ("'=1+1,primary,'=1+1\n" if name == "hotcrp" else "\\u001b[2J") in text
    assert ["HotCRP knows papers by number" in str(w.message) for w in caught] == [True] * (
        name == "hotcrp"
    )


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "#redo,clearreview,all,R1\n" + REVIEWS,
        HEAD + f"1,primary,{B},R1\n\n1,clearreview,#pc,any\n" + REVIEWS,
        HEAD + f"2,secondary,{C},R2\n" + REVIEWS + "all,clearreview,all,R2\n3,none,,\n",
        HEAD + REVIEWS + f"2,pcreview,{C},\n2,noreview,{C.upper()},\n1,secondary,{A},\n",
        f"Round 1\nEmail;Review type;PID;Action\n{A};primary;1;review\n{A};;2;review\n"
        f"{B};meta;2;review\n{C};none:primary;1;review\n{B};primary;1;review\n{B};clear;1;review\n",
        (HEAD + REVIEWS).replace(",", "\t").encode("utf-16"),
    ],
)
def test_hotcrps_actions_are_carried_out(write, content):
    assert read_allocation(write("a.csv", content), PAPERS) == CHOSEN


def test_a_cleared_review_is_no_pair_in_a_workbook_either(write, workbook):
    rows = [["paper", "action", "email"], [1, "primary", A], [2, "clearreview", B]]
    assert read_allocation(write("a.xlsx", workbook(A=rows)), PAPERS).bundles == ((0,), (), ())


def test_other_actions_are_left_out_aloud(write):
    file = write("a.csv", HEAD + REVIEWS + f"1,conflict,{B},\n2,lead,{C},\n")
    with pytest.warns(MannaWarning, match=r"assign no review: conflict \(1\), lead \(1\)"):
        assert read_allocation(file, PAPERS) == CHOSEN


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + f"1,primry,{A},\n", 'row 2: the action "primry" is not known'),
        (HEAD + f"1,,{A},\n", 'row 2: the action "" is not known'),
        (HEAD + "1,primary\n", "row 2: a review needs a paper and an email"),
        (HEAD + REVIEWS + "#redo,clearreview,all,\n", 'row 6: only HotCRP knows what "#redo"'),
        (HEAD + REVIEWS + "1,clearreview,#heavy,\n", 'row 6: only HotCRP knows what "#heavy"'),
        (HEAD + "1,primary,an@x.org,\n", f'no agent "an@x.org". Did you mean "{A}"'),
        ({"1": [{"user": A}], "2": [{"name": B}]}, 'the paper "2" has no list of reviewers'),
        ({"1": [{"user": A}, {"user": A}]}, "Nobody holds an item twice"),
    ],
)
def test_what_is_not_read(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_allocation(write("a.txt", content), PAPERS)


def test_a_repair_clears_the_reviews_that_it_took_away(manna, write):
    old = write("old.csv", HEAD + f"1,primary,{C},\n2,primary,{B},\n9,primary,{B},\n")
    run = manna("allocate", write("b.csv", BIDS), "--keep", old, "--format", "hotcrp")
    assert run.out == f"paper,action,email\n1,clearreview,{C}\n1,primary,{A}\n2,primary,{B}\n"


def test_only_a_settled_allocation_is_exported(manna, write, tmp_path):
    bids, out = write("b.csv", BIDS), tmp_path / "out.json"
    run = manna("solve", bids, "--load", "2", "--format", "openreview", "-o", out)
    assert (run.status, out.exists()) == (1, False)
    assert "No allocation meets the quotas" in run.err
    assert manna("solve", bids, "--require", "EF", "--format", "openreview", "-o", out).status == 0
    assert json.loads(out.read_bytes().decode())["2"] == [{"aggregate_score": 3, "user": B}]
    run = manna("audit", bids, "--format", "hotcrp")
    assert (run.status, "holds one allocation" in run.err) == (2, True)
    assert 'Did you mean "hotcrp"' in manna("allocate", bids, "--format", "hotcpr").err
    with pytest.raises(InputError, match="holds one allocation"):
        render(audit_rules(PAPERS, allocations=[CHOSEN] * 2, axioms=[]), format="hotcrp")
    with pytest.raises(InputError, match="too large"):
        render(Allocation(Instance([[10**400]]), [[0]]), format="openreview")


def test_a_strangers_export_is_guarded(write):
    def registry(function, **options):
        entry = export("mine", **options)(function)
        return Registry(plugins=[SimpleNamespace(manna_exports=hookimpl(lambda: [entry]))])

    assert render(CHOSEN, format="mine", registry=registry(lambda _: "text")) == "text"
    for nonsense in (None, ["a row that is no list"], {"a": object()}):
        with pytest.raises(PluginError, match='The export "mine"'):
            render(CHOSEN, format="mine", registry=registry(lambda _, result=nonsense: result))
    file = write("a.csv", f"{A},1\n")
    mine = registry(str, read=lambda source: {B: ["2"]})
    assert read_allocation(file, PAPERS, registry=mine).bundles == ((), (1,), ())
    broken = registry(str, read=lambda source: 1 / 0)
    with pytest.warns(MannaWarning, match='The export "mine" raised ZeroDivisionError'):
        assert read_allocation(file, PAPERS, registry=broken).bundles == ((0,), (), ())
