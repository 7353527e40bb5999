"""An ordinary table gives the same result as its clean twin."""

import random
import unicodedata

import pytest

from manna_core import Instance, MannaWarning

CLEAN = "agent,piano,dishes\nAnn,7,-2.5\nZoë,1200,0\n"
NAMES = {"agents": ["Ann", "Zoë"], "items": ["piano", "dishes"]}
ROWS = [[7, -2.5], [1200, 0]]
TWIN = Instance(ROWS, **NAMES)

SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big": b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "decimal commas": "agent;piano;dishes\nAnn;7,0;-2,5\nZoë;1200,0;0,0\n",
    "quoted decimal commas": 'agent,piano,dishes\nAnn,7,"-2,5"\nZoë,1 200,0\n',
    "stray spaces": ' agent , "piano" ,dishes\n Ann ,\t7 , -2.5\n"Zoë" ,\u00a01200,0 \n',
    "all quoted": '"agent","piano","dishes"\n"Ann","7","-2.5"\n"Zoë","1200","0"\n',
    "empty rows and columns": "\n,,,,\n,agent,piano,,dishes\n  \n,Ann,7,,-2.5\n,Zoë,1200,,0\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the body": "agent,piano,dishes\nAnn,7,-2.5,\nZoë,1200,0,\n",
    "empty corner": CLEAN.removeprefix("agent"),
    "other corner": CLEAN.replace("agent", "Child"),
    "names last": "piano,dishes,Your name\n7,-2.5,Ann\n1200,0,Zoë\n",
}
GUESSED = {
    "unknown corner": (CLEAN.replace("agent", "Kid"), 'Read the rows under "Kid" as agents'),
    "code page": (CLEAN.encode("cp1252"), 'Windows-1252, as in "Zoë"'),
    "thousands points": ("agent;piano;dishes\nAnn;7;-2,5\nZoë;1.200;0\n", '"1.200" as 1200'),
    "thousands commas": (CLEAN.replace("1200", '"1,200"'), '"1,200" as 1200'),
    "title": ("Our flat\n" + CLEAN, 'Skipped 1 row above the table ("Our flat")'),
    "padded titles": ("Our flat,,\nMay,,\n,,\n" + CLEAN, "Skipped 2 rows"),
    "title with a comma": ("Our flat, May\n" + CLEAN, "Skipped 1 row"),
    "comment": ("# one, two, three, four\n" + CLEAN, "Skipped 1 row"),
    "title and semicolons": ("Flat, May\n" + SAME["decimal commas"], "Skipped 1 row"),
    "no corner": (CLEAN.removeprefix("agent,"), "no corner cell"),
    "title and no corner": ("Flat\n" + CLEAN.removeprefix("agent,"), "no corner cell"),
    "no corner, trailing": (CLEAN.removeprefix("agent,").replace("\n", ",\n"), "no corner cell"),
    "agents in columns": ("Chore,Ann,Zoë\npiano,7,1200\ndishes,-2.5,0\n", "columns as agents"),
    "bids": (
        "agent,item,utility\nAnn,piano,7\nZoë,dishes,0\nAnn,dishes,-2.5\nZoë,piano,1200\n",
        "one bid",
    ),
    "bids in another order": (
        "Score,Task,Name\n7,piano,Ann\n-2.5,dishes,Ann\n1200,piano,Zoë\n0,dishes,Zoë\n",
        "one bid",
    ),
    "bids in other words": (
        "Wer;Was;Wieviel\nAnn;piano;7\nAnn;dishes;-2,5\nZoë;piano;1200\nZoë;dishes;0\n",
        "one bid",
    ),
    "bids without a header": (
        "Ann,piano,7\nAnn,dishes,-2.5\nZoë,piano,1200\nZoë,dishes,0\n",
        "one bid",
    ),
    "survey": (
        "Timestamp,Email Address,What is your name?,Do you like… [piano],Do you like… [dishes]\n"
        "3/1/2024 10:00:00,a@example.org,Ann,7 - love it,-2.5 (ugh)\n"
        "3/1/2024 11:30:12,z@example.org,Zoë,1200,0 = don't mind\n",
        'Left out the columns "Timestamp" and "Email Address"',
    ),
    "numbered survey": (
        "ID,Start time,Email,Name,piano,dishes\n1,x,anon,Ann,7,-2.5\n2,y,anon,Zoë,1200,0\n",
        'Left out the columns "ID", "Start time" and "Email"',
    ),
    "year as title": ("2024,,\n" + CLEAN, "Skipped 1 row"),
    "bids called costs": (
        "who,what,cost\nAnn,piano,7\nAnn,dishes,-2.5\nZoë,piano,1200\nZoë,dishes,0\n",
        'Read "cost" as utility',
    ),
    "dates under another heading": (
        "Datum,Name,piano,dishes\n01.03.2024,Ann,7,-2.5\n02.03.2024,Zoë,1200,0\n",
        'Left out the column "Datum"',
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_a_form_that_needs_no_guess(read, form):
    instance = read(SAME[form])
    assert (instance, instance.notes) == (TWIN, ())


@pytest.mark.slow
@pytest.mark.parametrize("form", GUESSED)
def test_a_guess_is_noted(read, form):
    content, note = GUESSED[form]
    instance = read(content)
    assert instance == TWIN
    assert note in " ".join(instance.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("7,-2.5\n1200,0\n", Instance(ROWS)),
        ("7,0;-2,5\n1200,0;0,0\n", Instance(ROWS)),
        ("Our flat,\n7,-2.5\n1200,0\n", Instance(ROWS)),
        ("# saved\n7.0e+00 -2.5e+00\n1.2e+03 0.0e+00\n", Instance(ROWS)),
        ("piano,dishes\n7,-2.5\n1200,0\n", Instance(ROWS, items=NAMES["items"])),
        ("Ann,7,-2.5\nZoë,1200,0\n", Instance(ROWS, agents=NAMES["agents"])),
        (",0,1\n0,7,-2.5\n1,1200,0\n", Instance(ROWS, agents=[0, 1], items=[0, 1])),
        (
            "Student ID,a,b\n17,7,-2.5\n007,1200,0\n",
            Instance(ROWS, agents=[17, "007"], items=[*"ab"]),
        ),
        ("Name,2024,2025\nAnn,1,2\n", Instance({"Ann": {2024: 1, 2025: 2}})),
        ("1,2,3\n4,5,6\n", Instance([[1, 2, 3], [4, 5, 6]])),
        ("1,2,3,4,5\n5,3,1,2,4\n", Instance([[1, 2, 3, 4, 5], [5, 3, 1, 2, 4]])),
        ("Ann,7,2\nBen,3,1\n", Instance({"Ann": [7, 2], "Ben": [3, 1]})),
        ("house,cat\n700,2\n500,1\n", Instance([[700, 2], [500, 1]], items=["house", "cat"])),
        (
            "record player,cat\n7,2\n5,1\n",
            Instance([[7, 2], [5, 1]], items=["record player", "cat"]),
        ),
        ("1 - Dishes,2 - Bins\n3,4\n", Instance([[3, 4]], items=["1 - Dishes", "2 - Bins"])),
        (
            ",Chair [red],Mat [red]\nAnn,1,2\n",
            Instance({"Ann": {"Chair [red]": 1, "Mat [red]": 2}}),
        ),
        (",Chores [a],Chores [b]\nAnn,1,2\n", Instance({"Ann": {"a": 1, "b": 2}})),
        (
            ",[b]x[/],y [a],y [b]\nAnn,1,2,0\n",
            Instance({"Ann": {"[b]x[/]": 1, "y [a]": 2, "y [b]": 0}}),
        ),
        ("a,b\nOwner,1,2\nBen,3,4\n", Instance({"Owner": [1, 2], "Ben": [3, 4]}, items=["a", "b"])),
        (",a\nOwner,1\nBen,3\n", Instance({"Owner": [1], "Ben": [3]}, items=["a"])),
        ("Ann,1,3\nBen,2,3\n", Instance({"Ann": [1, 3], "Ben": [2, 3]})),
        (',TV 40",Total Recall\nAnn,1,2\n', Instance({"Ann": {'TV 40"': 1, "Total Recall": 2}})),
        ("name,2024-01-01\na@example.org,1\n", Instance({"a@example.org": {"2024-01-01": 1}})),
        ("shift,Ann\n2024-01-01,3\n", Instance({"Ann": {"2024-01-01": 3}})),
        ("5", Instance([[5]])),
        ("piano\nAnn,3\nBen,4\n", Instance({"Ann": {"piano": 3}, "Ben": {"piano": 4}})),
        (",piano\nAnn,3\nBen,4\n", Instance({"Ann": {"piano": 3}, "Ben": {"piano": 4}})),
        ("Flat\nagent,piano\nAnn,3\n", Instance({"Ann": {"piano": 3}})),
        ("agent\nPerson 1\nPerson 2\n", Instance({"Person 1": [], "Person 2": []})),
        ("agent,钢琴,פסנתר\nАнна,1,2\n", Instance({"Анна": {"钢琴": 1, "פסנתר": 2}})),
        ("Bidder,Paper,Bid\n1,17,3\n2,17,4\n", Instance({1: {17: 3}, 2: {17: 4}})),
        ("user,movie,rating\n1,8,3\n1,9,4\n", Instance({1: {8: 3, 9: 4}})),
        ("A,8,1\nA,9,2\nB,8,3\nB,9,4\n", Instance({"A": {8: 1, 9: 2}, "B": {8: 3, 9: 4}})),
        ("agent,item,bid\nAnn,a,1\nAnn,A,2\n", Instance({"Ann": {"a": 1, "A": 2}})),
    ],
)
def test_what_is_a_name_and_what_a_utility(read, content, expected):
    assert read(content) == expected


def test_a_first_row_without_answers_is_not_taken_for_a_title(read):
    assert read("Ann,,\nBen,1,-2\n", missing=0) == Instance({"Ann": [0, 0], "Ben": [1, -2]})


@pytest.mark.slow
def test_small_matrices_are_read_whatever_happens_to_add_up(read):
    chance = random.Random(1)
    for _ in range(150):
        n, m = chance.randint(1, 8), chance.randint(1, 4)
        values = chance.choice([(0, 1), (-1, 0, 1), (0, 1, 2)])
        rows = [[chance.choice(values) for _ in range(m)] for _ in range(n)]
        lines = [",".join(map(str, row)) for row in rows]
        assert read("\n".join(lines)) == Instance(rows)
        agents, items = list("ABCDEFGH"[:n]), ["piano", "cat", "bins", "sofa"][:m]
        named = [",".join(["Kid", *items]), *map(",".join, zip(agents, lines, strict=True))]
        assert read("\n".join(named)) == Instance(rows, agents=agents, items=items)


def test_a_sum_that_may_be_chance_is_kept_and_noted(read):
    instance = read("agent,cat,bins,sofa\nAnn,1,2,3\nBen,2,3,5\n")
    assert instance.n_items == 3
    assert instance.notes == ('Kept "sofa", though it is the sum of the others.',)


def test_words_take_their_labels_in_any_case_and_spacing(read):
    content = 'agent,a,b,c\nAnn,YES, no  answer ,"Yes, gladly"\nBen,Don’t,3 - yes,\n'
    labels = "Yes=1,No answer=-1/2,Yes, gladly=2,don't=-3"
    assert read(content, labels=labels, missing="-1").to_dict()["utilities"] == [
        ["1", "-0.5", "2"],
        ["-3", "1", "-1"],
    ]


def test_labels_may_rescale_numbers_and_leave_names_alone(read):
    instance = read("agent,1,A\n1,1,A\nA,2,3\n", labels={1: 10, "2": 0, "a": 4})
    assert instance == Instance({"1": {"1": 10, "A": 4}, "A": {"1": 0, "A": 3}})


def test_a_survey_without_names_numbers_its_agents(read):
    content = "Timestamp,Rate it: [a],Rate it: [b]\n1709287200,Yes,No\n1709287300,No,No\n"
    assert read(content, labels="yes=1,no=0") == Instance([[1, 0], [0, 0]], items=["a", "b"])


def test_costs_negate_labels_and_missing_values_too(read):
    instance = read("agent,a,b,c\nAnn,3,bad,n/a\n", costs=True, labels="bad=5", missing=1)
    assert instance.matrix.tolist() == [[-3, -5, -1]]


def test_absent_bids_take_the_missing_value_exactly(read):
    instance = read("agent,item,bid\nAnn,a,0.5\nBen,b,9e18\n", missing="1/3")
    assert instance.to_dict()["utilities"] == [["0.5", "1/3"], ["1/3", "9" + "0" * 18]]


def test_other_columns_beside_bids_are_ignored_aloud(read):
    with pytest.warns(MannaWarning, match='not "why"'):
        instance = read("agent,item,why,bid\nAnn,a,so,1\nAnn,b,,2\n")
    assert instance == Instance({"Ann": {"a": 1, "b": 2}})


def test_layouts_can_be_named(read):
    assert read(",Ann,Zoë\npiano,7,1200\ndishes,-2.5,0\n", layout="transposed") == TWIN
    assert read(CLEAN.replace("agent", "item"), layout="wide") == TWIN
    assert read("x,y,z\nAnn,1,5\n", layout="long") == Instance({"Ann": {1: 5}})


def test_rows_and_columns_are_ignored_by_name_or_number(read):
    content = (
        'agent,"Age, years",piano,x,dishes,y\nAnn,3,7,?,-2.5,?\nnote\nBo,,,,,\nZoë,4,1200,?,0,?\n'
    )
    assert read(content, ignore_columns=["age, years", "X,6"], ignore_rows=[3, "bo"]) == TWIN
    assert read("2,5,7\n", ignore_columns=2) == Instance([[2, 7]])
    assert read("agent,3,9\nAnn,5,7\n", ignore_columns=3) == Instance({"Ann": {9: 7}})


def test_an_option_that_does_not_apply_is_reported(read):
    with pytest.warns(MannaWarning, match="--sheet does not apply to t.csv"):
        assert read(CLEAN, sheet="Bids") == TWIN


def test_a_report_tells_the_guess(manna, write):
    run = manna("allocate", write("t.csv", "Our flat\n" + CLEAN), "--rule", "round-robin")
    assert " ".join(run.out.split()).startswith("t.csv: 2 agents and 2 items (")
    assert "Skipped 1 row above the table" in " ".join(run.out.split("\n\n")[3].split())
