"""Files of bids, and the exports of HotCRP, OpenReview and EasyChair."""

import pytest

from manna_core import Instance, MannaWarning

HOTCRP = (
    "paper,title,given_name,family_name,email,conflict,preference,topic_score\n"
    '1,"Cats, mostly",Ann,Ash,ann@example.org,conflict,5,\n'
    '1,"Cats, mostly",Ben,Birch,ben@example.org,,-1Z,2\n'
    "2,Dogs,Ann,Ash,ann@example.org,,,4\n"
    "3,Mice,Ann,Ash,ann@example.org,,X,\n"
    "3,Mice,Ben,Birch,ben@example.org,,20,\n"
)
REVIEWERS = ["ann@example.org", "ben@example.org"]
BIDS = Instance({"Ann": {"7": 1, "9": 2}, "Ben": {"7": 3, "9": 4}})


@pytest.mark.parametrize(
    "content",
    [
        HOTCRP,
        HOTCRP.replace("given_name,family_name", "first,last"),
        HOTCRP.replace("conflict,5", ",conflict"),
        ("Preferences\n" + HOTCRP.replace(",", ";").replace("paper", "Paper")).encode("utf-16"),
    ],
)
def test_hotcrp(read, content):
    expected = Instance([[0, 0.04, 0], [-1, 0, 20]], agents=REVIEWERS, forbidden=[(0, 0)])
    assert read(content) == read(content, "t.txt") == expected


def test_the_flags_go_before_what_hotcrp_implies(read):
    assert read(HOTCRP, missing=1).matrix.tolist() == [[0, 1, 1], [-1, 1, 20]]
    by_topic = read(HOTCRP, columns="agent=given name,item=title,utility=topic score")
    assert (by_topic.agents, by_topic.utility(0, 1)) == (("Ann", "Ben"), 4)
    assert by_topic.forbidden[0, 0]
    plain = read(HOTCRP.replace(",20,", ",conflict,"), ignore_constraints=True)
    assert plain == Instance([[5, 0.04, 0], [-1, 0, 0]], agents=REVIEWERS)


def test_a_column_of_conflicts_forbids_in_any_table_of_bids(read, workbook):
    rows = [["reviewer", "paper", "bid", "COI"], ["Ann", 7, None, "yes"], ["Ben", 7, 3, "no"]]
    instance = read(workbook(Bids=rows), "t.xlsx")
    assert instance == Instance({"Ann": {7: 0}, "Ben": {7: 3}}, forbidden=[(0, 0)])
    assert 'Forbade the 1 pair marked under "COI".' in instance.notes


@pytest.mark.parametrize("names", [("~Ann_Ash1", "~Ben_B2"), REVIEWERS, ("reviewer1", "reviewer2")])
def test_openreview_has_the_paper_first(read, names):
    ann, ben = names
    instance = read(f"pA,{ann},0.9\npA,{ben},0.2\npB,{ben},1e-2\n")
    assert instance == Instance([[0.9, 0], [0.2, 0.01]], agents=names, items=["pA", "pB"])


def test_openreview_is_known_whatever_the_papers_are_called(read):
    content = "".join(f'"Cats, dogs,\nmice {n}",~Ann1,0.5\n' for n in range(200))
    assert read(content).agents == ("~Ann1",)


def test_the_other_files_of_openreview(read, write):
    instance = read(
        "pA,~Ann1,1\npA,~Ben1,2\npB,~Ann1,3\npB,~Ben1,4\n",
        quotas=write("constraints.csv", "pA,~Ann1,-1\npB,~Ann1,1\npB,~Ben1,0\n"),
        agent_table=write("max.csv", "~Ben1,1\n"),
    )
    assert instance == Instance(
        {"~Ann1": {"pA": 0, "pB": 3}, "~Ben1": {"pA": 2, "pB": 4}},
        forbidden=[(0, 0)],
        required=[(0, 1)],
        load={"~Ben1": "..1"},
    )


def test_addresses_second_do_not_make_every_table_openreview(read):
    assert read("name,email,a\nAnn,a@example.org,1\n") == Instance({"Ann": {"a": 1}})
    assert read("a@example.org,p1,1\na@example.org,p2,2\n").agents == ("a@example.org",)


def test_easychair(read, refusal):
    content = (
        "member #,member name,submission #,bid\n"
        "5,Wei Li,11,yes\n8,Wei Li,11,conflict\n9,Ann Ash,12,maybe\n"
    )
    assert read(content, labels="yes=2,maybe=1", missing=0) == Instance(
        [[2, 0], [0, 0], [0, 1]],
        agents=["Wei Li #5", "Wei Li #8", "Ann Ash"],
        items=[11, 12],
        forbidden=[(1, 0)],
    )
    assert '--labels "yes=…,maybe=…"' in refusal(content)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "utility,-,item,agent"),
        ("", ["score", "", "paper", "reviewer"]),
        ("", "agent=4,item=3,utility=1"),
        ("Wieviel,Wann,Was,Wer\n", "utility,-,item,agent"),
        ('"Oh, how",when,2024,who\n', "item=2024,utility=oh, how,agent=who"),
        ("a,b,c,d\n", {"agent": "d", "item": "c", "utility": "a"}),
    ],
)
def test_columns_in_any_order(read, header, columns):
    assert read(header + "1,x,7,Ann\n2,y,9,Ann\n3,x,7,Ben\n4,x,9,Ben\n", columns=columns) == BIDS


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "agent,item"}, "once each"),
        ({"columns": "agent,item,itme"}, "once each"),
        ({"columns": "agent,item,-,utility"}, "describes 4 columns, but there are 3"),
        ({"columns": "agent=who,item=what,utility=bids"}, 'Did you mean "bid"?'),
        ({"columns": "agent=who,item=who,utility=bid"}, "one column twice"),
        ({"columns": "agent,item,utility", "layout": "wide"}, "not for --layout wide"),
    ],
)
def test_columns_that_do_not_fit(refusal, options, cause):
    assert cause in refusal("who,what,bid\nAnn,a,1\n", **options)


def test_without_a_header_the_note_says_which_column_had_the_agents(read):
    assert "first column for the agents" in read("x,a,1\nx,b,2\ny,a,3\ny,b,4\n").notes[1]


def test_columns_do_not_apply_to_a_matrix_in_json(read):
    with pytest.warns(MannaWarning, match="--columns does not apply"):
        read([[1]], "t.json", columns="item,agent,utility")


@pytest.mark.slow
def test_nobody_is_handed_a_conflict(manna, write):
    hotcrp = write("prefs.csv", HOTCRP)
    run = manna("allocate", hotcrp, "--format", "json")
    assert "1" in run.json["allocation"]["ben@example.org"]
    run = manna("allocate", hotcrp, "--format", "json", "--ignore-constraints")
    assert "1" in run.json["allocation"]["ann@example.org"]
