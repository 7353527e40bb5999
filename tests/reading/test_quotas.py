"""Quotas and entitlements, from flags, labels, tables and JSON."""

import json
import pickle
from pathlib import Path

import pytest

from manna_core import InputError, Instance, Quota, read_allocation, read_instance, render
from manna_core.model.documents import schema_of
from manna_core.model.rearranging import rearranged

UTILITIES = "agent,cook,wash,mop\nAnn,1,2,3\nZoë,4,5,6\n"
PLAIN = Instance([[1, 2, 3], [4, 5, 6]], agents=["Ann", "Zoë"], items=["cook", "wash", "mop"])
FULL = PLAIN.replace(
    entitlements=[2, "1/3"],
    copies={"cook": "0..2"},
    load=["0.5..", "..4"],
    sizes=[1, 1.5, 2],
    forbidden=[("Ann", "mop")],
    required=[("Zoë", "wash")],
    quotas=[
        Quota("each", ["cook", "wash"], most=1, name="Monday"),
        Quota(["Zoë"], "all", least=1, sized=True),
    ],
)
SCHEMA_2 = Path(__file__).parent.parent / "data" / "schema-2"


@pytest.fixture
def tables(write):
    """The utilities with these tables, each given as its content."""

    def read(agent_table=None, item_table=None, quotas=None, **options):
        given = {"agent_table": agent_table, "item_table": item_table, "quotas": quotas}
        paths = {key: write(f"{key}.csv", content) for key, content in given.items() if content}
        return read_instance(write("t.csv", UTILITIES), **paths, **options)

    return read


def test_the_flags_reach_the_instance(manna, write, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "manna_core.cli.commands.solve.solve", lambda instance, **_: seen.append(instance) or 1 / 0
    )
    manna(
        *("solve", write("t.csv", UTILITIES.replace("3", "").replace("5", "mine"))),
        *("--copies", "0..2", "--load", "..4", "--entitlements", "Ann=2"),
        *("--missing", "forbid", "--labels", "mine=require"),
        *("--quotas", write("q.csv", "agents,items,most\neach,cook;wash,1\n")),
        *("--quotas", write("p.csv", "cook,Zoë,-1\n")),
    )
    assert seen == [
        PLAIN.replace(
            [[1, 2, 0], [0, 0, 6]],
            copies="0..2",
            load="..4",
            entitlements=[2, 1],
            forbidden=[("Ann", "mop"), ("Zoë", "cook")],
            required=[("Zoë", "wash")],
            quotas=[Quota("each", ["cook", "wash"], most=1)],
        )
    ]


def test_a_result_does_not_overwrite_a_table(manna, write):
    table = write("a.csv", "agent,most\nAnn,2\n")
    run = manna("solve", write("t.csv", UTILITIES), "--agent-table", table, "-o", table)
    assert (run.status, table.read_text()) == (2, "agent,most\nAnn,2\n")


@pytest.mark.parametrize(
    "content",
    [
        "item,Ann,Ben\na,x,2\nb,,pin\n",
        "agent,item,bid\nAnn,a,x\nBen,a,2\nBen,b,pin\n",
        "agent,a,b\nAnn,-99,n/a\nBen,2,pin\n",
    ],
)
def test_labels_forbid_and_require_in_every_layout(read, content):
    instance = read(content, labels="x=forbid,-99=FORBID,pin=require", missing="forbid", costs=True)
    assert instance == Instance(
        {"Ann": {"a": 0, "b": 0}, "Ben": {"a": -2, "b": 0}},
        forbidden=[(0, 0), (0, 1)],
        required=[(1, 1)],
    )


@pytest.mark.parametrize(
    "content",
    [
        "agent,least,most,entitlement\nAnn,1,2.5,2\nZoë,,3,\n",
        "Our flat\n\nWho;Min;Max. hours;Weight\n zoë ;-;3;n/a\nANN;1;2,5;2\n".encode("cp1252"),
        "id\tcapacity\tname\tshare\tat least\n7\t2.5\tAnn\t2\t1\n9\t3\tZoë\t1\t0\n".encode(
            "utf-16"
        ),
        "name,hours,entitlement\nAnn,1..2.5,2\nZoë,..3,1\n",
    ],
)
def test_a_table_of_agents(tables, content):
    assert tables(content) == PLAIN.replace(load=["1..2.5", "..3"], entitlements=[2, 1])


def test_other_headings_and_what_is_not_read_are_noted(tables):
    assert tables("name,Max papers,cost\nAnn,2,3\n").notes == (
        'agent_table.csv: read "Max papers" as most; left out "cost".',
        "agent_table.csv: there is no row for 1 agent.",
    )


def test_an_empty_cell_leaves_the_flag_or_the_default(tables):
    instance = tables(
        "agent,least,most,weight\nAnn,,5,\nZoë,1,,3\n",
        "item,least,most\ncook,0,\nwash,,2\nmop,,unlimited\n",
        load="2..3",
        entitlements="2,1",
    )
    expected = {"load": ["2..5", "1..3"], "copies": ["0..1", "1..2", "1.."], "entitlements": [2, 3]}
    assert instance == PLAIN.replace(**expected)


def test_a_bound_in_a_row_goes_before_the_other_bound_of_the_flag(tables):
    instance = tables("agent,least,most\nAnn,,1\nZoë,5,\n", load="2..3")
    assert instance == PLAIN.replace(load=[1, 5])
    assert "Ann (not 2..3) and Zoë (not 2..3)" in instance.notes[0]


def test_seats_alone_are_upper_limits(tables):
    content = "item,seats\ncook,2\nwash,0\nmop,1\n"
    assert tables(None, content) == PLAIN.replace(copies=["..2", 0, "..1"])
    assert tables(None, content, copies=1) == PLAIN.replace(copies=["1..2", 0, 1])


def test_sizes_clashes_and_groups(tables):
    instance = tables(
        "agent,group\nAnn,senior\nZoë,Junior; cooks\n",
        "item,hours,clash,group\ncook,2,Mon; x,kitchen\nwash,0.5,mon,kitchen\nmop,,Tue,\n",
        "name,agents,items,min,max,sized\nLead,senior,each,1,,\n,junior; Ann,Kitchen,,2.5,yes\n",
    )
    quotas = [
        Quota("each", ["cook", "wash"], most=1, name="Mon"),
        Quota(["Ann"], "each", least=1, name="Lead"),
        Quota(["Ann", "Zoë"], ["cook", "wash"], most=2.5, sized=True),
    ]
    assert instance == PLAIN.replace(sizes=[2, 0.5, 1], quotas=quotas)


def test_a_clash_that_keeps_nothing_apart_is_noted(tables):
    instance = tables(None, "item,clash\ncook,Mno\nwash,Mon\nmop,Mon\n")
    assert instance.notes == ('item_table.csv: no two items share the clash "Mno".',)


def test_a_table_of_pairs_in_either_order(tables):
    expected = PLAIN.replace(forbidden=[("Ann", "mop")], required=[("Zoë", "cook")])
    assert tables(quotas="Ann,mop,conflict\nZoë,cook,require\n") == expected
    assert tables(quotas="Was,Wer,Wie\nmop,Ann,-1\ncook,Zoë,1\nwash,Ann,0\n") == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "content", "cause"),
    [
        ("agent_table", "agent,most\nAnne,1\nZoe,2\n", 'Did you mean "Ann"\\? Row 3: .* "Zoë"'),
        ("agent_table", "agent,most\nAnn,1\nann,2\n", '"ann" is in rows 2 and 3'),
        ("agent_table", "agent,most\n,1\n", "row 2: the name is empty"),
        ("agent_table", "agent,least,most\nAnn,3,2\n", "row 2: the range 3..2 runs backward"),
        ("agent_table", "agent,weight\nAnn,0\n", 'row 2, column "weight": the entitlement is 0'),
        ("agent_table", "agent,least,mots\nAnn,1,2\n", 'Did you mean "most"'),
        ("agent_table", "agent,max,capacity\nAnn,1,2\n", "both give the most"),
        ("agent_table", "agent,age\nAnn,1\n", "no heading is known"),
        ("agent_table", "agent,most\nAnn,two\n", 'column "most": "two" is not a number'),
        ("agent_table", "agent;most\nAnn;1.200\n", "may be 1.2 or 1200"),
        ("agent_table", "agent,least,most\nAnn,1\n", "row 2: the row has 2 cells"),
        ("agent_table", "agent;group\nAnn;a;b\n", "row 2: the row has 3 cells"),
        ("agent_table", "agent,hours\nAnn,1 or so\n", "a range such as 9..10"),
        ("agent_table", "agent,most\n", "only a header"),
        ("item_table", "item,most\ncook,1.5\n", "a whole number"),
        ("item_table", "item,size\ncook,-1\n", "the size is -1"),
        ("quotas", "agents,items,most\nall,cook; wsh,1\n", 'no item "wsh". Did you mean "wash"'),
        ("quotas", "agents,items,most\n,cook,1\n", 'column "agents": the cell is empty'),
        ("quotas", "agents,items,most\nall,cook,\n", "no bound"),
        ("quotas", "items,most\ncook,1\n", 'no column "agents"'),
        ("quotas", "agents,items,most,sized\nall,all,1,maybe\n", "neither yes nor no"),
        ("quotas", "cook,Ann,0.7\n", '"0.7" is not -1, 0 or 1'),
        ("quotas", "cook,Ann\n", "these are no quotas"),
    ],
)
def test_what_a_table_is_refused_for(tables, option, content, cause):
    with pytest.raises(InputError, match=f"^{option}.csv.*{cause}"):
        tables(**{option: content})


def test_a_word_that_is_a_name_and_a_group_is_refused(tables):
    with pytest.raises(InputError, match="a name and a group"):
        tables(None, "item,group\ncook,mop\n", "agents,items,most\nall,mop,1\n")


@pytest.mark.slow
def test_one_workbook_holds_them_all(read, write, workbook):
    sheets = {
        "Items": [["item", "hours"], ["cook", 1.125]],
        "Bids": [row.split(",") for row in UTILITIES.split()],
        "Agent table": [["agent", "most"], ["Ann", 2]],
        "quotas": [["agents", "items", "most"], ["each", "cook;mop", 1]],
    }
    quotas = [Quota("each", ["cook", "mop"], most=1)]
    data = workbook(**sheets)
    expected = PLAIN.replace(sizes={"cook": 1.125}, load={"Ann": "..2"}, quotas=quotas)
    assert read(data, "t.xlsx") == expected
    assert read(data, "t.xlsx", ignore_constraints=True) == PLAIN
    path = write("limits.xlsx", data)
    assert read(UTILITIES, agent_table=path, item_table=path, quotas=path) == expected
    replaced = read(data, "t.xlsx", agent_table=write("a.csv", "agent,most\nZoë,1\n"))
    assert replaced == expected.replace(load={"Zoë": "..1"})
    assert "--agent-table takes the place of the file's own." in replaced.notes
    described = read(workbook(Bids=sheets["Bids"], Items=[["a", "b"], ["c", "d"]]), "t.xlsx")
    assert described == PLAIN
    assert "left out, as it has no limits" in described.notes[1]


def test_json_holds_every_keyword_and_csv_none(read):
    text = render(FULL, format="json")
    assert json.loads(text)["schema"] == 2
    assert read(text, "t.json") == FULL
    with pytest.raises(InputError, match="would lose load"):
        render(PLAIN.replace(load=1), format="csv")


def test_files_of_schema_2_keep_opening():
    assert read_instance(SCHEMA_2 / "instance.json") == FULL
    for name in ("allocation.json", "allocation.csv"):
        assert read_allocation(SCHEMA_2 / name, FULL).bundles == ((0,), (1, 2))


OPTIONAL = Instance(
    [[5, 2, 1], [4, 3, 1], [1, 4, 2]],
    agents=["Ann", "Ben", "Cleo"],
    items=["clay", "chess", "judo"],
    copies=["0 or 2..3", "0 or 2", "..1"],
    load={"Cleo": "0 or 2.."},
    quotas=[Quota("each", ["clay", "chess"], least=2, optional=True, name="clay with chess")],
)


def test_files_of_schema_3_keep_opening():
    folder = SCHEMA_2.with_name("schema-3")
    assert read_instance(folder / "optional-instance.json") == OPTIONAL
    found = read_allocation(folder / "optional-allocation.json", OPTIONAL)
    assert found.bundles == ((0, 1, 2), (0, 1), ())


def test_only_an_optional_quota_raises_the_schema():
    assert (schema_of(OPTIONAL), schema_of(FULL), schema_of(FULL, OPTIONAL)) == (3, 2, 3)


@pytest.mark.parametrize(
    "items",
    [
        "item,copies\nclay,0 or 2-3\nchess,None or 2\njudo,..1",
        "item;min;max;Optional\nclay;2;3;yes\nchess;2;2;WAHR\njudo;0;1;",
        "item,most\nclay,0 or 2 to 3\nchess,0 or 2\njudo,1",
        ",clay,chess,judo\nleast,2,2,0\nmost,3,2,1\noptional,x,x,no",
    ],
)
def test_optional_limits_in_tables(write, items):
    path = write("t.csv", "name,clay,chess,judo\nAnn,5,2,1\nBen,4,3,1\nCleo,1,4,2")
    given = {
        "item_table": write("i.csv", items),
        "agent_table": write("a.csv", "name,least,optional\nCleo,2,yes"),
    }
    assert read_instance(path, **given, together="chess; CLAY") == OPTIONAL
    quotas = "name,agents,items,least,optional\nclay with chess,each,clay;chess,2,yes"
    assert read_instance(path, **given, quotas=write("q.csv", quotas)) == OPTIONAL


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"item_table": "item,least,optional\ncook,1,maybe"}, "neither yes nor no"),
        ({"copies": "0 or 4..3"}, "runs backward"),
        ({"copies": "2 or 4"}, "Write a number"),
        ({"together": "cook"}, "two items or more"),
        ({"together": "cook;wsh"}, '--together: .*Did you mean "wash"'),
        ({"soft": "lod"}, 'Did you mean "load"'),
        ({"willing": 0}, "1 or more"),
    ],
)
def test_optional_and_soft_limits_that_make_no_sense(tables, options, complaint):
    with pytest.raises(InputError, match=complaint):
        tables(**options)


def test_identifiers_survive_rearranging_and_pickling():
    instance = Instance([[1], [2]], agents=["Ann", "Ben"], identifiers={"Ann": "11", "Ben": "12"})
    for other in (rearranged(instance, agents=[1, 0]), pickle.loads(pickle.dumps(instance))):
        assert other.identifiers == instance.identifiers


def test_flags_go_before_the_constraints_of_a_file_or_without_them(read):
    document = FULL.to_dict()
    instance = read(document, "t.json", load=2)
    assert instance == FULL.replace(load=2)
    assert instance.notes == ("--load takes the place of the file's own.",)
    alone = read(document, "t.json", load=2, ignore_constraints=True)
    assert alone.keywords.keys() == {"load"}


def test_what_is_left_out_takes_its_constraints_along(read, refusal):
    instance = read(FULL.to_dict(), "t.json", ignore_rows="Ann", ignore_columns="cook")
    assert instance == Instance(
        {"Zoë": {"wash": 5, "mop": 6}},
        load="..4",
        sizes=[1.5, 2],
        required=[(0, 0)],
        quotas=[Quota("each", ["wash"], most=1, name="Monday"), FULL.quotas[1]],
    )
    assert "nothing that is left can meet" in refusal(FULL.to_dict(), "t.json", ignore_rows="Zoë")
    assert "--ignore-constraints" in refusal(FULL.to_dict(), "t.json", layout="transposed")


VALUATIONS = {"Ann": {"cook": 1, "wash": 2, "mop": 3}, "Zoë": {"cook": 4, "wash": 5, "mop": 6}}


def test_the_constraints_of_fairpyx(read):
    document = {
        "valuations": VALUATIONS,
        "agent_capacities": {"Ann": 1, "Zoë": 3},
        "agent_entitlements": [2, 1],
        "agent_conflicts": {"Ann": ["mop"]},
        "item_capacities": {"cook": 2},
        "item_weights": {"wash": 2},
        "agent_target_weights": {"Ann": 2, "Zoë": 4},
        "item_conflicts": {"cook": ["wash"], "wash": ["cook"]},
        "item_categories": {"wet": ["wash", "mop"], "hot": ["cook"]},
        "agent_category_capacities": {"Ann": {"wet": 1, "hot": 0}, "Zoë": {"wet": 1}},
    }
    assert read(document, "t.json") == PLAIN.replace(
        load=["..2", "..4"],
        entitlements=[2, 1],
        forbidden=[("Ann", "mop")],
        copies=["..2", "..1", "..1"],
        sizes=[1, 2, 1],
        quotas=[
            Quota("each", ["cook", "wash"], most=1, name="cook or wash"),
            Quota("each", ["wash", "mop"], most=1, name="wet"),
            Quota(["Ann"], ["cook"], most=0, name="hot"),
            Quota(["Ann"], "all", most=1, name="capacity"),
            Quota(["Zoë"], "all", most=3, name="capacity"),
        ],
    )
    assert read(document, "t.json", ignore_constraints=True) == PLAIN


def test_a_conflict_in_fairpyx_needs_no_value(read):
    document = {"valuations": {"A": {"x": 1}, "B": {}}, "agent_conflicts": {"B": ["x"]}}
    assert read(document, "t.json") == Instance({"A": {"x": 1}, "B": {"x": 0}}, forbidden=[(1, 0)])


def test_fairpyx_counts_from_0_where_there_are_no_names(read):
    document = {"valuations": [[1, 2], [3, 4]], "agent_conflicts": {"1": [0]}}
    assert read(document, "t.json") == Instance([[1, 2], [3, 4]], forbidden=[(1, 0)])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"agent_conflicts": {"Ann": ["mopp"]}}, 'Did you mean "mop"?'),
        ({"agent_conflicts": {"Ann": "mop"}}, "must hold lists of items"),
        ({"item_capacities": [1, 2]}, "2 entries for 3 items"),
        ({"item_categories": {"c": ["mop"]}}, "together with"),
        ({"agent_capacities": 1, "load": 2}, "Keep to one layout"),
    ],
)
def test_what_is_refused_in_fairpyx(refusal, keys, cause):
    assert cause in refusal({"valuations": VALUATIONS, **keys}, "t.json")


def test_agents_and_items_are_left_out_after_the_tables_are_read(read, refusal, write):
    bids = "who,item,bid\nAnn,1,5\nAnn,2,x\nAnn,3,1\n1,1,2\n1,2,3\n1,3,4\nCy,1,7\nCy,2,8\nCy,3,x\n"
    options = {"labels": "x=forbid", "agent_table": write("a.csv", "agent,most\n1,1\nCy,2\n")}
    instance = read(bids, **options, without_agents="1", without_items=["3"])
    assert instance.to_dict() == {
        "agents": ["Ann", "Cy"],
        "items": ["1", "2"],
        "utilities": [["5", "0"], ["7", "8"]],
        "load": ["0..", "..2"],
        "forbidden": [["Ann", "2"]],
    }
    assert instance.notes[-2:] == ("Left out agent 1.", "Left out item 3.")
    assert 'Did you mean "Ann"' in refusal(bids, **options, without_agents="Anne")
    assert "leaves no agent" in refusal(bids, **options, without_agents=["ann,1", "Cy"])
    assert "pass --without-agent" in refusal(bids, **options, ignore_rows="Dee")
