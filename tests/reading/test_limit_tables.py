"""Tables of limits as their owners have them: no cell is taken for what it does not say."""

import random
from datetime import datetime, time
from itertools import combinations

import pytest

from manna_core import InputError, Instance, MannaWarning, Quota, read_instance

UTILITIES = "agent,cook,wash,mop,bins\nAnn,1,2,3,4\nZoë,4,5,6,7\n"
PLAIN = Instance(
    [[1, 2, 3, 4], [4, 5, 6, 7]], agents=["Ann", "Zoë"], items=["cook", "wash", "mop", "bins"]
)
FORBIDDEN, REQUIRED = (PLAIN.replace(**{key: [(0, 2)]}) for key in ("forbidden", "required"))


@pytest.fixture
def limited(write):
    """The utilities with one table."""

    def read(option, content, name="limits.csv", **options):
        return read_instance(write("t.csv", UTILITIES), **{option: write(name, content)}, **options)

    return read


def clashing(instance):
    assert all((q.agents, q.least, q.most) == ("each", 0, 1) for q in instance.quotas)
    return {" ".join(pair) for quota in instance.quotas for pair in combinations(quota.items, 2)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("reviewer,paper,COI\nAnn,mop,1\nZoë,mop,0\n", FORBIDDEN),
        ("Our list\n\nHas conflict;Task;Who\nWAHR;mop;ANN\nnein;cook;Ann\n", FORBIDDEN),
        ("who,what,Cannot be assigned\nAnn,mop,x\nAnn,cook,\n", FORBIDDEN),
        ("who,what,conflict\nAnn,mop,-1\n", FORBIDDEN),
        ("who,what,available\nAnn,mop,0\nAnn,cook,1\n", FORBIDDEN),
        ("who,what,No conflict\nAnn,mop,no\nAnn,cook,yes\n", FORBIDDEN),
        ("who,what,not allowed\nAnn,mop,1\n", FORBIDDEN),
        ("Names,Group,Values\nwho,what,COI\nAnn,mop,1E+00\n", FORBIDDEN),
        ("```csv\nwho,what,mark,remarks\nAnn,mop,(1),checked\n```\n", FORBIDDEN),
        ("who,conflict\nAnn,mop\n", FORBIDDEN),
        ("who,what,why,blocked\nAnn,mop,bad back,1\n", FORBIDDEN),
        ("who,what,Don’t assign\nAnn,mop,1\n", FORBIDDEN),
        ("who,what,Can be assigned\nAnn,cook,1\nAnn,mop,0\n", FORBIDDEN),
        ("who,what,Interessenkonflikt\nAnn,mop,1\n", FORBIDDEN),
        ("who,Cannot do\nAnn,mop\nZoë,none\n", FORBIDDEN),
        ("Conflicts,cook,mop\nAnn,,x\nZoë,0,\n", FORBIDDEN),
        ("Available,Ann,Zoë\ncook,x,x\nmop,,x\n", FORBIDDEN),
        ("who,what,must\nAnn,mop,yes\nZoë,mop,no\n", REQUIRED),
        ("who,what,constraint\nAnn,mop,1\n", REQUIRED),
    ],
)
def test_a_heading_says_what_a_pair_is(limited, content, expected):
    assert limited("quotas", content) == expected


def test_where_no_heading_says_the_note_names_who_must_get_what(limited):
    content = "who,what,Befangen\nAnn,mop,1\n"
    assert 'Ann must get "mop"' in limited("quotas", content).notes[-1]
    assert limited("quotas", content, headings="Befangen=forbid") == FORBIDDEN


def test_bare_pairs_are_known_by_the_name_of_their_file(limited):
    assert limited("quotas", "Ann,mop\n", "conflicts.csv") == FORBIDDEN
    assert limited("quotas", "task,name\nmop,Ann\n", "required_pairs.csv") == REQUIRED


def test_a_1_in_a_file_of_conflicts_is_one_unless_its_marks_have_signs(limited, read, write):
    assert limited("quotas", "who,what,value\nAnn,mop,1\n", "conflicts.csv") == FORBIDDEN
    signed = limited("quotas", "mop,Ann,1\nmop,Zoë,-1\n", "conflicts.csv")
    assert signed == REQUIRED.replace(forbidden=[(1, 2)])
    forced = write("conflicts.csv", "p1,~Ann_Ash1,1\n")
    assert read("p1,~Ann_Ash1,0.5\n", quotas=forced).required.all()


def test_kinds_of_conflict_are_left_out_as_advised(limited):
    content = "who,what,Conflict type\nAnn,mop,advisor\n"
    with pytest.raises(InputError, match='--heading "Conflict type=ignore"'):
        limited("quotas", content)
    assert limited("quotas", content, headings="Conflict type=ignore") == FORBIDDEN


@pytest.mark.parametrize(
    ("option", "content", "headings"),
    [
        ("quotas", "who,conflicts,Remarks\nAnn,mop; bins,bad back\nZoë,,\n", None),
        ("agent_table", 'who,max,Cannot do\nAnn,,"mop, bins"\nZoë,,n/a\n', None),
        ("agent_table", "who,Ann,Zoë\nAway,mop; bins,\n", "Away=forbid"),
        ("item_table", "item,conflicts\ncook,\nmop,Ann\nbins,ann\n", None),
    ],
)
def test_a_cell_lists_pairs(limited, option, content, headings):
    expected = PLAIN.replace(forbidden=[(0, 2), (0, 3)])
    assert limited(option, content, headings=headings) == expected


def test_a_column_requires_pairs_only_if_it_says_must(limited):
    assert limited("agent_table", "who,Must get\nAnn,mop\n") == REQUIRED
    assert limited("agent_table", "who,max,Assigned last year\nAnn,,mop\n") == PLAIN


def test_a_quota_as_people_type_it(limited):
    expected = (Quota("each", ["cook", "mop"], least=1, most=2),)
    content = 'agents,items,Wanted\neach,"cook, mop",1-2\n'
    with pytest.raises(InputError, match="--heading Wanted=most"):
        limited("quotas", content)
    assert limited("quotas", content, headings="Wanted=most").quotas == expected


def test_places_that_are_needed_must_be_filled(limited):
    assert limited("item_table", "item,Places needed\ncook,2\n") == PLAIN.replace(copies={0: 2})


def test_a_conflict_of_a_stranger_is_noted(limited):
    instance = limited("quotas", "cook,~Cy_Fir1,-1\nmop,Ann,-1\n")
    assert instance == FORBIDDEN
    assert 'no agent "~Cy_Fir1", which forbids nothing' in instance.notes[0]
    assert limited("agent_table", "~Cy_Fir1,3\nAnn,2\n") == PLAIN.replace(load={"Ann": "..2"})


@pytest.mark.parametrize("word", ["nein", "FALSCH", "faux", "0,0", "No conflict"])
def test_a_no_among_bids_is_no_conflict(read, word):
    content = f"who;paper;bid;conflict\nAnn;a;1;{word}\nAnn;b;2;VRAI\n"
    assert read(content).forbidden.tolist() == [[False, True]]


def test_any_other_word_among_conflicts_needs_a_label(read, refusal):
    content = "who,paper,bid,conflict\nAnn,a,1,unsure\nAnn,b,2,advisor\n"
    assert '"unsure" is neither yes nor no' in refusal(content)
    assert read(content, labels="unsure=0,advisor=forbid").forbidden.tolist() == [[False, True]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["none", "none", "TBA", "TBA"], set()),
        (["0", "0", "1", "1"], {"mop bins"}),
        (["0", "0", "1", "2"], {"cook wash"}),
        (["Mon, Wed", "Monday/Fri", "Wed", ""], {"cook wash", "cook mop"}),
        (["Mon 9:00, Wed 9:00", "Wed 9:00", "", ""], {"cook wash"}),
        (["Mon, 9:00", "Tue, 9:00", "Mon, 9:00", "Mon, 14:00"], {"cook mop"}),
        (["wash, mop", "", "", "mop"], {"cook wash", "cook mop", "mop bins"}),
    ],
)
def test_a_column_of_clashes(limited, cells, expected):
    rows = "".join(f'{item},"{cell}"\n' for item, cell in zip(PLAIN.items, cells, strict=True))
    assert clashing(limited("item_table", "item,clash\n" + rows)) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        "cook,wash\nmop,cook\nwash,cook\n",
        "Overlaps\n\nFirst;Second;Why\nCOOK;wash;same hour\ncook;mop;\n",
        'item,clashes with\ncook,"wash, mop"\nbins,none\n',
        "a,b,clash\ncook,wash,yes\ncook,mop,1\nmop,bins,no\n",
        ",cook,wash,mop,bins\ncook,-,x,x,\nwash,,,,\nmop,,,,\nbins,,,,\n",
        "item\tmop\twash\tcook\ncook\t1\t0\t1\nwash\t0\t1\t1\n".encode("utf-16"),
        "item,start,end\ncook,9,12\nwash,9:30,10\nmop,10h,1 pm\nbins,TBA,TBA\n",
        "item,days,time\ncook,MWF,1:00-2:30 PM\nwash,Mon,14:00 to 15:00\nmop,Thu-Fri,13:00–14:00\n",
        "item,start,end\ncook,2026-03-02 22:00,2026-03-04\nwash,2026-03-03 5:00,2026-03-03 6:00\n"
        "mop,2026-03-03 6:00,2026-03-03 7:00\nbins,2026-03-04 0:00,2026-03-04 7:00\n",
        "item,date,from,to\ncook,28.2.2026,22:00,6:00\nwash,1.3.2026,5:00,7:00\n"
        "mop,28.2.2026,21:00,23:00\nbins,2.3.2026,5:00,7:00\n",
        'item,day,time\ncook,"Fri, 13 Mar 2026",22:00-06:00\nwash,"March 14, 2026",5:00-6:00\n'
        "mop,2026/03/13,21:00-23:00\n",
        "item,time\ncook,9am-noon\nwash,8-10 a.m.\nmop,11am to 1pm\n",
        "item,time\ncook,Mon-Wed 9:00-10:00\nwash,TR 9:30-11:00\nmop,Wed 9-10am\nbins,F 9-10am\n",
        "item,day,start,end\ncook,Mon,9,10\ncook,Tue,14,15\nwash,Mon,9,11\nmop,Tue,14,16\n",
        "Shift,Evening,,\n,cook,wash,mop\n"
        "day,Sun,Mon,Sun\nstart,10 PM,5 AM,9 PM\nend,6 AM,9 AM,11 PM\n",
    ],
)
def test_clashes_as_pairs_as_a_grid_or_as_times(limited, content):
    assert clashing(limited("clashes", content)) == {"cook wash", "cook mop"}


@pytest.mark.slow
def test_times_clash_exactly_when_they_share_a_minute(limited):
    days, chance = ["Mon", "Tue", "Sun"], random.Random(1)
    for _ in range(40):
        rows, busy = ["item,day,start,end"], {}
        for item in PLAIN.items:
            own, start, length = chance.sample(days, 2), chance.randrange(24), chance.randint(1, 9)
            rows.append(f"{item},{'/'.join(own)},{start:02}:00,{(start + length) % 24:02}:00")
            starts = [24 * {"Mon": 0, "Tue": 1, "Sun": 6}[day] + start for day in own]
            busy[item] = {(at + hour) % 168 for at in starts for hour in range(length)}
        expected = {f"{a} {b}" for a, b in combinations(busy, 2) if busy[a] & busy[b]}
        assert clashing(limited("item_table", "\n".join(rows))) == expected


def test_the_dates_and_times_of_a_workbook(read, workbook):
    days = [datetime(2026, 3, 2), datetime(2026, 3, 3), datetime(2026, 3, 4)]
    instance = read(
        workbook(
            Bids=[["name", *days], ["Ann", 1, 2, 3]],
            Items=[["item", "day", "start", "end"], *([x, x, time(20), time(21)] for x in days)],
            Clashes=[days[:2]],
        ),
        "t.xlsx",
    )
    assert clashing(instance) == {"2026-03-02 2026-03-03"}


@pytest.mark.parametrize(
    "content",
    [
        "item,Hands wanted,How long,room\ncook,2 to 3,2,101\nmop,1,3,102\n",
        "Needs\n\n;cook;mop\nHANDS WANTED;2-3;1\nHow  long;2;3\n",
    ],
)
def test_headings_of_ones_own_upright_or_sideways(limited, content):
    expected = PLAIN.replace(copies={"cook": "2..3"}, sizes={"cook": 2, "mop": 3})
    for headings in (
        "Hands wanted=copies,How long=size",
        {"hands wanted": "Copies", "how long": "size"},
    ):
        assert limited("item_table", content, headings=headings) == expected
    with pytest.raises(InputError, match=r'(?i)--heading "How long=size"'):
        limited("item_table", content, headings="Hands wanted=copies")


def test_a_heading_that_no_table_has_is_ignored_aloud(limited):
    with pytest.warns(MannaWarning, match='no table of limits has "hands"'):
        limited("item_table", "item,copies\ncook,2\n", headings="Hands=copies")


@pytest.mark.parametrize(
    ("heading", "cell", "load"),
    [
        ("Hours (max)", "3", "..3"),
        ("Load (min)", "3", "3.."),
        ("Min/max", "2–3", "2..3"),
        ("hours", "2+", "2.."),
        ("hours", "up to 4", "..4"),
        ("Hours available", "3", "..3"),
        ("capacity", "2 to 3", "2..3"),
    ],
)
def test_bounds_as_people_head_and_type_them(limited, heading, cell, load):
    assert limited("agent_table", f"who,{heading}\nAnn,{cell}\n") == PLAIN.replace(load={0: load})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "content", "cause"),
    [
        ("quotas", "who,what,conflict\nAnn,mop,maybe\n", "neither yes nor no"),
        ("quotas", "who,what,must\nAnn,mop,-1\n", "neither yes nor no"),
        ("quotas", "who,what,available\nAnn,mop,\nAnn,cook,1\n", "neither yes nor no"),
        ("quotas", "who,what,flag\nAnn,mop,yes\n", "--heading flag=forbid"),
        ("quotas", "who,what,Won't do\nAnn,mop,1\n", "do=forbid"),
        ("quotas", "who,what,not required\nAnn,mop,1\n", "required=forbid"),
        ("quotas", ",cook,mop\nAnn,1,0\n", "nothing says what a mark"),
        ("agent_table", "who,Max per day\nAnn,1\n", "day=ignore"),
        ("item_table", "item,Duration min\ncook,2\n", "min=size"),
        ("clashes", "Compatible,cook,wash\ncook,1,0\nwash,0,1\n", "may go together"),
        ("clashes", "a,b,no clash\ncook,wash,yes\n", "may go together"),
        ("quotas", "mop,Anne,-1\n", 'Did you mean "Ann"'),
        ("quotas", "mop,~Cy_Fir1,1\n", 'no agent "~Cy_Fir1"'),
        ("quotas", "mop,Ann Ashworth,-1\n", 'no agent "Ann Ashworth"'),
        ("quotas", "mop,ann@example.org,-1\n", 'no agent "ann@example.org"'),
        ("quotas", "who,what\nAnn,mop\n", "do not say so"),
        ("agent_table", "who,share\nAnn,50%\nZoë,\n", "no share for Zoë"),
        ("agent_table", "who,Share (%)\nAnn,50\n", "no share for Zoë"),
        ("agent_table", "who,share\nAnn,0.5\n", "no share for Zoë"),
        ("agent_table", "who,share\nAnn,50%\nZoë,25\n", "other cells are percentages"),
        ("agent_table", "who,load\nAnn,50%\n", "is a share"),
        ("agent_table", "who,most\nAnn,0 (no limit)\n", "not a number"),
        ("agent_table", "who,least\nAnn,1e20\n", "more than can be met"),
        ("item_table", ",cook,mop\ncopies,1,many\n", 'column 3, row "copies"'),
        ("item_table", ",Hands\ncook,2\n", "--heading Hands=copies"),
        ("clashes", "CS 101,CS 102\ncook,mop\n", 'no item "CS 101"'),
        ("item_table", "item,start,end\ncook,11:00,1:00\n", "Add AM or PM"),
        ("item_table", "item,start,end\ncook,1 PM,2 PM\nmop,1:30,3:00\n", "has none"),
        ("item_table", "item,start,end\ncook,9:00,\n", "is no time"),
        ("item_table", "item,day,start,end\ncook,,9,10\n", "is no day"),
        ("item_table", "item,day,start,end\ncook,Mon,9,10\nmop,2026-03-02,9,10\n", "mix"),
        ("clashes", "item,day,from,to\ncook,3/4/26,22,06\nmop,3/5/26,05,08\n", "day or month"),
        ("clashes", "cook,wash,mop\n", "a third item"),
        ("clashes", "cok,wsh\n", 'no item "cok"'),
        ("clashes", "a,b,fits\ncook,wash,yes\n", '"fits" is not known'),
        ("clashes", ",cook,wash\ncook,,?\n", "neither yes nor no"),
    ],
)
def test_what_is_not_guessed(limited, option, content, cause):
    with pytest.raises(InputError, match=f"^limits.csv.*{cause}"):
        limited(option, content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Name,Owes,Weight,a,b\nAnn,1-2,2,1,2\nBen,,1,3,4\n", {}),
        ("Age,Name,a,b,Weight,Owes\n9,Ann,1,2,2,1 to 2\n9,Ben,3,4,,\n", {"only_columns": "a,b"}),
        ("who,item,bid,owes,weight\nAnn,a,1,1..2,2\nBen,a,3,,1\nAnn,b,2,,2\nBen,b,4,,1\n", {}),
    ],
)
def test_limits_from_a_column_of_the_form(read, content, options):
    instance = read(content, load="from:Owes", entitlements="from:weight", **options)
    assert instance == Instance(
        {"Ann": {"a": 1, "b": 2}, "Ben": {"a": 3, "b": 4}}, load=["1..2", None], entitlements=[2, 1]
    )
    assert 'Took the load from the column "owes", which is empty for ben.' in [
        note.lower().capitalize() for note in instance.notes
    ]


def test_a_column_of_the_form_is_a_most_if_its_heading_says_so(read, refusal):
    assert read("name,Max courses,a\nAnn,2,1\n", load="from:max courses").load[0] == (0, 2)
    by_item = "chore,hands,Ann,Ben\ncook,2,1,2\nmop,1,3,4\n"
    assert read(by_item, copies="from:hands").copies == ((2, 2), (1, 1))
    assert "the rows are not agents" in refusal(by_item, load="from:hands")
    assert 'Did you mean "hands"' in refusal(by_item, copies="from:hand")
    assert "has another in row 2" in refusal("who,item,bid,n\nA,a,1,1\nA,b,1,2\n", load="from:n")
    assert "is for a table" in refusal([[1]], "t.json", load="from:n")


def test_preflibs_supervisors_go_by_the_number_in_a_name(read, write):
    rankings = "# NUMBER ALTERNATIVES: 3\n" + "".join(
        f"# ALTERNATIVE NAME {n + 1}: Project {n}\n" for n in range(3)
    )
    limits = write("t.dat", "Supervisor,Capacity,Projects\nSupervisor 0,1,0 2\nSupervisor 1,2,1\n")
    assert read(rankings + "2: 1,2,3\n", "t.soc", scoring="borda", quotas=limits).quotas == (
        Quota("all", ["Project 0", "Project 2"], most=1, name="Supervisor 0"),
        Quota("all", ["Project 1"], most=2, name="Supervisor 1"),
    )


def test_a_table_of_bundles_is_no_list_of_items(read):
    for keys in ([("a",), ("b",), ("a", "b")], [frozenset("a"), frozenset("ab")], [(), ("a",)]):
        with pytest.raises(InputError, match="additive"):
            Instance({"A": dict.fromkeys(keys, 1)})
    assert Instance({"A": {("Mon", "cook"): 1, ("Mon", "wash"): 2}}).n_items == 2
    assert "like a bundle" in read("name,a,b,a+b\nA,1,1,1\n").notes[0]
