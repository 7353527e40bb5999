"""`manna lottery` and `manna draw`, the saved file, and the reports."""

import hashlib
import io
import json
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

from manna_core import (
    Instance,
    Lottery,
    UndecidedError,
    lottery,
    read_allocation,
    read_instance,
    render,
)

SAVED = Path(__file__).parents[1] / "data" / "schema-3"
PRIZE = {"Ann": {"prize": 6006006}, "Ben": {"prize": 4004004}, "Cleo": {"prize": 1001001}}


def outcome(chance, **bundles):
    return {"chance": chance, "allocation": bundles}


def sheets(data):
    return str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data))])


@pytest.fixture
def prize(write):
    return write("prize.json", PRIZE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--require ex-ante:PROP,EF1,PO", 0, "a search for one that is ex-ante:PROP, EF1 and PO"),
        ("--require ex-ante:PROP,EF1,fPO", 1, "None. No lottery is ex-ante:PROP, EF1 and fPO."),
        ("--require ex-ante:EF --maximize utilitarian", 0, "utilitarian: 3.75."),
        ("--minimize ex-ante:max-envy", 0, "ex-ante:max-envy: 0."),
        ("--max-chance 1/2", 0, "1/2  1/2"),
        ("--max-chance 1/3", 2, "item 1"),
        ("--max-chance 1/3 --require EF1", 2, "item 1"),
        ("--max-chance half", 2, "half"),
        ("--require ex-ante:EF1", 2, "only whole bundles"),
        ("--rule random-priority --require EF1", 2, "not both"),
        ("--require ex-ante:EF,EF1 --time-limit 0", 3, "Time ran out"),
        ("--format hotcrp", 2, "holds one allocation"),
    ],
)
def test_exit_statuses(manna, write, flags, status, words):
    run = manna("lottery", write("two.json", [[1, 2], [1, 3]]), *flags.split())
    assert run.status == status, run.err
    assert words in (run.out if status < 2 else run.err)


def test_the_best_so_far_is_saved_as_such(manna, prize, monkeypatch):
    def cut_short(instance, *_, **__):
        raise UndecidedError(allocation=lottery(instance, "random-priority"))

    monkeypatch.setattr("manna_core.cli.commands.lottery.lottery", cut_short)
    run = manna("lottery", prize, "--maximize", "utilitarian", "--format", "json")
    assert (run.status, len(run.json["outcomes"])) == (3, 3)
    assert "cut short" in run.json["method"]
    assert "a better one may exist" in run.err


@pytest.mark.slow
@pytest.mark.parametrize("public", [[], ["--public"]])
def test_a_saved_lottery_is_drawn_from_and_audited(manna, prize, tmp_path, public):
    saved, result = tmp_path / "lottery.json", tmp_path / "result.json"
    assert manna("lottery", prize, "-o", saved, *public).status == 0
    document = json.loads(saved.read_text())
    assert (document["schema"], "allocation" in document) == (3, False)
    assert ("4004004" in saved.read_text()) == (not public)
    for seed in ("007", "é 1", "3"):
        drawn = manna("draw", saved, "--seed", seed, "--format", "json").json
        digest = hashlib.sha256(seed.encode()).hexdigest()
        place = 3 * int(digest, 16) // 2**256
        assert (drawn["seed"], drawn["sha256"], drawn["outcome"]) == (seed, digest, place + 1)
        assert drawn["allocation"] == document["outcomes"][place]["allocation"]
    assert drawn["file_sha256"] == hashlib.sha256(saved.read_bytes()).hexdigest()
    assert manna("audit", prize, "--allocation", saved, "--require", "ex-ante:EF").status == 0
    manna("draw", saved, "--seed", "x", "-o", result)
    assert manna("audit", prize, "--allocation", result, "--require", "ex-ante:EF").status == 1
    assert "this is a lottery" in manna("allocate", prize, "--keep", saved).err
    assert "needs --seed" in manna("draw", saved).err


def test_the_order_and_long_chances_survive_saving(write):
    instance, tiny = Instance(PRIZE, load="0..1"), Fraction(1, 3**900)
    before = Lottery(instance, [([[], [], [0]], tiny), ([[0], [], []], 1 - tiny)])
    path = write("long.json", render(before, format="json"))
    assert read_allocation(path, instance).outcomes == before.outcomes
    assert read_instance(path) == instance
    assert ">99.9%" in render(before, format="text")


@pytest.mark.parametrize("name", ["lottery.json", "lottery-public.json"])
def test_saved_files_keep_their_draw(manna, name):
    drawn = manna("draw", SAVED / name, "--seed", "2027", "--format", "json").json
    assert (drawn["outcome"], drawn["allocation"]["ann@example.org"]) == (1, ["1", "5"])
    assert read_allocation(SAVED / name, read_instance(SAVED / "lottery.json")).denominator == 2


HALF = outcome("1/2", Ann=["prize"])
WHOLE = Instance(PRIZE).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"outcomes": [HALF, outcome("1/3", Ben=["prize"])]}, "add up to 5/6, not 1"),
        ({"outcomes": [HALF, outcome("-1/2", Ben=["prize"])]}, "Outcome 2 has the chance -0.5"),
        ({"outcomes": [HALF, outcome("even", Ben=["prize"])]}, 'Outcome 2: "even" is not a number'),
        ({"outcomes": [outcome(True, Ann=["prize"])]}, 'outcome 1 has no "chance"'),
        ({"outcomes": [HALF, {"chance": "1/2"}]}, 'outcome 2 has no "allocation"'),
        ({"outcomes": [HALF, HALF]}, "outcomes 1 and 2 are the same"),
        ({**WHOLE, "outcomes": [HALF, outcome("1/2")]}, 'outcome 2: Nobody receives "prize"'),
        ({"copies": "1", "outcomes": [outcome(1, Ann=["prize"], Ben=["prize"])]}, "and again to"),
        (
            {**WHOLE, "forbidden": [["Ann", "prize"]], "outcomes": [HALF]},
            "outcome 1: The allocation breaks",
        ),
        ({**WHOLE, "outcomes": [outcome(1, Dan=["prize"])]}, "Dan"),
        ({"schema": 3, "outcomes": []}, "a list of one or more"),
        ({"schema": 3, "outcomes": None}, "none was found"),
        ({"schema": 4, "outcomes": [HALF]}, "Upgrade Manna"),
        (json.dumps({"outcomes": [HALF]})[:-9], "line 1, column"),
    ],
)
def test_a_faulty_file_gets_a_clear_error(manna, write, prize, content, words):
    path = write("bad.json", content)
    runs = [manna("draw", path, "--seed", "1")]
    runs += [manna("audit", prize, "--allocation", path)] * ("forbidden" not in content)
    for run in runs:
        assert (run.status, run.out) == (2, "")
        assert run.err.startswith("bad.json")
        assert words in run.err


def test_other_files_are_no_lotteries(manna, write, prize):
    noted = write("noted.json", "// ours\n" + json.dumps({"outcomes": [HALF]}))
    assert "line 1, column 1" in manna("draw", noted, "--seed", "1").err
    for path in (prize, write("bids.csv", "name,a\nAnn,1\n")):
        assert "no saved lottery" in manna("draw", path, "--seed", "1").err
    named = Instance({"outcomes": {"a": 1}})
    assert read_allocation(write("mine.json", {"outcomes": ["a"]}), named).bundles == ((0,),)


@pytest.mark.slow
def test_what_is_published_shows_no_utility(manna, prize, tmp_path):
    manna("lottery", prize, "-o", saved := tmp_path / "lottery.json")
    out = tmp_path / "out"
    for command in (["lottery", prize, "--public"], ["draw", saved, "--seed", "1"]):
        for form in ("text", "json", "csv", "html", "latex", "roster", "letters", "xlsx"):
            assert manna(*command, "--format", form, "-o", out).status == 0
            text = sheets(out.read_bytes()) if form == "xlsx" else out.read_text(encoding="utf-8")
            assert "prize" in text
            assert not any(x in text for x in ("6006006", "4004004", "1001001", "2002002"))


def test_a_letter_rests_on_the_readers_utilities_alone():
    def letter(others):
        instance = Instance({"Ann": {"a": 6, "b": -1}, "Ben": others})
        drawn = Lottery(instance, [([[0, 1], []], "1/4"), ([[1], [0]], "3/4")])
        return render(drawn, format="letters").splitlines()[1]

    text = letter({"a": 1, "b": 2})
    assert text == letter({"a": -9, "b": 0})
    assert "Ben" not in text
    assert "You have a chance of 1/4 of getting" in text
    assert "0.5 on average: -1 at worst, and 5 at best" in text
    assert "would be worth 4 more to you" in text


@pytest.mark.parametrize(
    ("n_agents", "n_items", "sign"),
    [
        (2, 0, "1 outcome"),
        (3, 2, "heat chances"),
        (2, 20, "A row is an item"),
        (14, 14, "heat dense"),
        (14, 14, "0 certain, and 28 left to the draw, none likelier than 2/3"),
        (2, 500, "2 items"),
    ],
)
def test_the_chances_take_the_shape_that_fits(n_agents, n_items, sign):
    instance = Instance([[1] * n_items] * n_agents)
    turns = [[list(range(n_items)) * (a == k) for a in range(n_agents)] for k in range(2)]
    drawn = Lottery(instance, zip(turns, ["1/3", "2/3"], strict=True))
    assert sign in drawn._repr_html_()
    for form in ("text", "csv", "latex", "latex-table", "roster", "letters"):
        assert ("2/3" in render(drawn, format=form)) == bool(n_items)


def test_an_average_is_rounded_and_marked_so():
    text = render(lottery([[10], [10], [10]], "random-priority"), format="text")
    assert "on average, about" in text
    assert "3.33 " in text


def test_a_frame_has_a_row_for_each_possible_pair():
    pytest.importorskip("pandas")
    drawn = lottery(Instance({"Ann": {"a": 6, "b": 0}, "Ben": {"a": 4, "b": 1}}), "random-priority")
    assert drawn.to_frame(exact=True).values.tolist() == [
        ["Ann", "a", Fraction(1, 2), 6],
        ["Ben", "a", Fraction(1, 2), 4],
        ["Ben", "b", 1, 1],
    ]
