"""The roster, the workbook and the letters."""

import csv
import io
import random
from fractions import Fraction

import openpyxl
import pytest

from manna_core import Allocation, Instance, audit, read_allocation, render
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.handouts.letters import render_letters
from manna_core.reports.handouts.roster import render_roster
from manna_core.reports.handouts.timetable import timetable
from manna_core.reports.handouts.workbook import sheets_of
from tests.quotas.cases import case, seeds
from tests.reports.samples import AWKWARD, HOUSE, Parsed, awkward, dealt, house
from tests.reports.test_organiser import ENROLLED


def letters(result):
    return list(csv.DictReader(io.StringIO(render(result, format="letters"), newline="")))


def sheets(data):
    book = openpyxl.load_workbook(io.BytesIO(data))
    return {sheet.title: list(sheet.values) for sheet in book}


@pytest.mark.slow
def test_another_s_utilities_change_neither_the_roster_nor_one_s_letter():
    changed = 0
    for seed in seeds(80):
        rng, (instance, setting) = random.Random(seed), case(seed)
        before = Allocation(instance, setting.feasible[seed % len(setting.feasible)])
        agent, rows = rng.randrange(instance.n_agents), [list(row) for row in setting.u]
        rows[agent] = [Fraction(rng.randint(-99, 99), 7) for _ in instance.items]
        after = Allocation(instance.replace(rows), before.bundles)
        old, new = (audit(x.instance, x, axioms=["EF"], metrics=[]) for x in (before, after))
        assert render(old, format="roster") == render(new, format="roster")
        old, new = letters(old), letters(new)
        changed += old.pop(agent) != new.pop(agent)
        assert old == new
    assert changed > 40


def test_a_letter_speaks_to_her_and_names_nobody_else():
    assert letters(house())[1] == {
        "agent": "Ben",
        "items": "cat",
        "utility": "2",
        "account": 'You have "cat" (2). By your own scores, that comes to 2. An equal share of '
        "everything would come to about 2.33. The best that anyone else has would be worth 4 more "
        "to you.",
    }
    ann, _, cy, dee = (row["account"] for row in letters(ENROLLED))
    assert 'the quota "Monday" allows at most 1 (you have "bio")' in ann
    assert '"art" (4), but it is taken; your load would be 2 and must be at most 1.' in cy
    assert dee == "You have no item."
    assert not [name for name in ENROLLED.instance.agents if name in ann + cy]


@pytest.mark.slow
def test_the_commands_write_them(manna, write, tmp_path):
    form = write(
        "form.csv", "name,Mon am,Mon pm,Tue am,Tue pm\nZoë,Yes,No,No,Yes\nAl,No,Yes,Yes,No"
    )
    flags = [form, "--labels", "Yes=77,No=-1", "--load", "2"]
    for verb, *more in (["allocate"], ["solve", "--require", "PO"], ["audit", "--rule", "auto"]):
        run = manna(verb, *flags, *more, "--format", "roster")
        assert Parsed(run.out).texts(".grid") == ["MonTue amZoë Al pmAl Zoë"]
        assert (
            Parsed(run.out).texts("main")[0].endswith("By person AlMon pm Tue am ZoëMon am Tue pm")
        )
        assert "77" not in Parsed(run.out).texts("main")[0]
        manna(verb, *flags, *more, "--format", "letters", "-o", saved := tmp_path / "letters.csv")
        assert saved.read_text("utf-8").startswith("\ufeffagent,items,utility,account\nZoë,")
        assert 'You have ""Mon am"" (Yes)' in saved.read_text("utf-8")
        manna(verb, *flags, *more, "-o", saved := tmp_path / "result.xlsx")
        book = sheets(saved.read_bytes())
        assert book["By agent"][1] == ("Zoë", "Mon am, Tue pm", 154)
        assert book["By item"][2] == ("Mon pm", "Al")
        assert book["Checks"][1][:2] in (("EF", "holds"), ("solve", "found"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["audit", "--format", "roster"], "holds one allocation"),
        (["allocate", "--format", "roster", "-o", "a.pdf"], "End the name in .html"),
        (["allocate", "--format", "letters", "-o", "a.xlsx"], "End the name in .csv"),
        (["allocate", "-o", "a.svg"], "Only manna compare"),
    ],
)
def test_what_cannot_be_written_is_refused_first(manna, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = manna(*arguments, "absent.csv")
    assert (run.status, message in run.err) == (2, True)


def test_no_roster_is_written_of_no_allocation(manna, write, tmp_path):
    source, saved = write("h.json", HOUSE), tmp_path / "roster.html"
    run = manna("solve", source, "--require", "EF", "--format", "roster", "-o", saved)
    assert (run.status, saved.exists()) == (1, False)


def test_a_plugin_s_export_keeps_its_name(manna, write):
    code = "from manna_core import *\n@hookimpl\ndef manna_exports():\n"
    plugin = write("mine.py", code + "    return [export('roster')(lambda allocation: 'mine')]\n")
    run = manna("allocate", write("h.json", HOUSE), "--plugin", plugin, "--format", "roster")
    assert run.out == "mine"


def test_names_stay_text():
    assert not Parsed(render(awkward(), format="roster")).find("script")
    assert letters(awkward())[0]["items"] == "'=1+1"
    book = openpyxl.load_workbook(io.BytesIO(render(awkward(), format="xlsx")))
    for sheet in book.worksheets[:2]:
        assert {cell.data_type for cell in (*sheet["A"], *sheet["B"])} == {"s"}
        assert [cell.value for cell in sheet["A"][1:10]] == AWKWARD[:9]


def test_a_workbook_is_exact_and_repeats():
    instance = Instance(
        [["1/3", 0, 0], [0, 10**17 + 1, 0], [0, 0, "0.1"]], agents=["007", "b", "c"]
    )
    allocation = Allocation(instance, [[0], [1], [2]])
    data = render(allocation, format="xlsx")
    rows = sheets(data)["By agent"][1:]
    assert rows == [("007", "1", "1/3"), ("b", "2", "100000000000000001"), ("c", "3", 0.1)]
    assert b"\x00\x00\x21\x00" in data[:30]  # The first part is dated 1 January 1980.
    assert data == render(allocation, format="xlsx")


@pytest.mark.slow
@pytest.mark.parametrize("allocation", [house(), ENROLLED, dealt(2, 300)])
@pytest.mark.parametrize("sheet", ["By agent", "By item"])
def test_each_sheet_reads_back(allocation, sheet, write, workbook):
    rows = sheets(render(allocation, format="xlsx"))[sheet]
    assert (
        read_allocation(write("one.xlsx", workbook(only=rows)), allocation.instance) == allocation
    )


def test_any_other_result_is_one_sheet():
    assert sheets(render(Instance(HOUSE), format="xlsx"))["Result"][1] == ("Ann", 7, 1, -2)


@pytest.mark.parametrize(
    ("names", "rows", "columns"),
    [
        ("Mon 9:00|Mon 14:00|Tuesday 9:00", ["9:00", "14:00"], ["Mon", "Tuesday"]),
        ("cook (Sat)|wash (Sat)|cook (Sun)|Garden", ["cook", "wash"], ["Sat", "Sun"]),
        ("2026-03-02 early|2026-03-03 late", ["early", "late"], ["2026-03-02", "2026-03-03"]),
        ("Fri 6 March 9-12|Sat 7 March 1-5", ["9-12", "1-5"], ["Fri 6 March", "Sat 7 March"]),
        ("W1_Mon_day|W2_Mon_night", ["day", "night"], ["W1 Mon", "W2 Mon"]),
    ],
)
def test_a_day_and_a_time_make_a_grid(names, rows, columns):
    assert timetable(names.split("|"))[:2] == (rows, columns)


@pytest.mark.parametrize("names", ["Fri|Sat", "money box|sunny room", "Mon cook|Mon wash"])
def test_other_names_make_none(names):
    assert timetable(names.split("|")) is None


def test_many_days_go_down_the_page():
    grid = timetable([f"{day}/3 {time}" for day in range(1, 29) for time in ("early", "late")])
    assert (len(grid.rows), grid.columns, grid.cells["2/3", "late"]) == (28, ["early", "late"], 3)


def test_rounds_and_payments_need_only_a_description():
    handout = Handout(
        agents=["Ida", "Jo"],
        items=["bins"],
        parts={f"week {k + 1}": [[0], []][:: (-1) ** k] for k in range(9)},
        posted={"pays": [5, -5]},
        utilities=[-555, -444],
        accounts=lambda: ["To Ida.", "To Jo."],
    )
    roster = Parsed(render_roster(handout))
    assert (
        roster.texts(".grid")[1] == "week 6week 7week 8week 9pays Ida–bins –bins 5 Jobins –bins –-5"
    )
    assert "555" not in roster.texts("main")[0]
    assert render_letters(handout).endswith("Jo,,bins,,bins,,bins,,bins,,-5,-444,To Jo.\n")
    assert sheets_of(handout)["By item"].rows[0][:3] == ["bins", "Ida", "Jo"]
