import json
from pathlib import Path

import pytest

from manna_core import InputError, Instance, current_registry, render, rotate
from manna_core.engine.rotate.history import earlier_rounds

SAVED = Path(__file__).parent.parent / "data" / "schema-3"
CHORES = Instance(
    {
        "Ann": {"bins": -1, "dishes": -4, "bathroom": -6},
        "Ben": {"bins": -2, "dishes": -2, "bathroom": -5},
        "Cleo": {"bins": -3, "dishes": -5, "bathroom": -3},
    }
)
DONE = [
    {"Ann": {"bins"}, "Ben": {"dishes"}, "Cleo": {"bathroom"}},
    {"Ann": {"bins", "bathroom"}, "Ben": {"dishes"}},
]
SHEETS = {
    "people": "week,Ann,Ben,Cleo\n1,bins,dishes,bathroom\n2,bins; bathroom,dishes,\n",
    "items": "week,bins,dishes,bathroom\n1,Ann,Ben,Cleo\n2,ann ,Ben,Ann\n",
    "people down": "name,3 May,10 May\nAnn,bins,bins and bathroom\nBen,dishes,dishes\n"
    "Cleo,bathroom,away\n",
    "items down": "chore,week 1,week 2\nbins,Ann,Ann\ndishes,Ben,Ben\nbathroom,Cleo,Ann\n",
    "newest first": "Our rota\n\ndate,bins,dishes,bathroom,notes\n2027-01-11,Ann,Ben,Ann,rain\n"
    "2027-01-04,Ann,Ben,Cleo,\n",
    "second line": "week,Ann,Ben,Cleo\n1,bins,dishes,bathroom\n2,bins,dishes,\n,bathroom,,\n",
    "notes down": "chore,1,2,Notes\nbins,Ann,Ann,Fridays\ndishes,Ben,Ben,\nbathroom,Cleo,Ann,\n",
    "a name as a note": "week,bins,dishes,bathroom,notes\n1,Ann,Ben,Cleo,Ben\n2,Ann,Ben,Ann,\n",
    "no labels": "bins,dishes,bathroom\nAnn,Ben,Cleo\nAnn,Ben,Ann\n",
    "deeds": "who,week,what\nAnn,1,bins\nBen,1,dishes\nCleo,1,bathroom\nAnn,2,bins\nBen,2,dishes\n"
    "Ann,2,bathroom\n",
    "respelt rounds": "day,item,agent\nMon 1,bins,Ann\nmon \uff11,dishes,Ben\nMON 1,bathroom,Cleo\n"
    "Mon 8,bins; bathroom,Ann\nMon 8,dishes,Ben\n",
    "bare deeds": "1,bins,Ann\n,dishes,Ben\n,bathroom,Cleo\n"
    "2,bins,Ann\n,dishes,Ben\n,bathroom,Ann\n",
    "names": json.dumps([{name: sorted(x) for name, x in each.items()} for each in DONE]),
}


def read(history, instance=CHORES, gone=()):
    rounds, _ = earlier_rounds(history, gone, instance, current_registry())
    return [{name: set(items) for name, items in each.items()} for each in rounds]


@pytest.mark.parametrize("shape", SHEETS)
def test_every_shape_reads_the_same(shape, write):
    assert read(write("done.csv", SHEETS[shape])) == DONE


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHEETS)
@pytest.mark.parametrize(("name", "typed"), [("Cleo", "Cloe"), ("bathroom", "loft")])
def test_an_unknown_name_is_refused_until_it_is_called_gone(shape, name, typed, write):
    path = write("done.csv", SHEETS[shape].replace(name, typed))
    with pytest.raises(InputError, match=rf'done.csv.*"{typed}".*--gone {typed}\.'):
        read(path)
    renamed = json.loads(SHEETS["names"].replace(name, typed))
    assert read(path, gone=typed) == [{k: set(x) for k, x in each.items()} for each in renamed]


def test_who_had_nothing_was_there_if_the_items_were_too_few(write):
    path = write("done.csv", "week,bins\n1,Ann\n2,Ben\n")
    assert read(path) == [{"Ann": {"bins"}, "Ben": set()}, {"Ben": {"bins"}, "Ann": set()}]
    path = write("done.csv", "week,Ann,Ben\n1,bins; dishes,free\n2,bins,away\n")
    assert read(path) == [{"Ann": {"bins", "dishes"}, "Ben": set()}, {"Ann": {"bins"}}]


def test_a_diary_of_one_deed_a_day_leaves_debts(write):
    path = write("done.csv", "day,who,what\n1,Ann,bins\n2,Ann,dishes\n3,Ben,bathroom\n")
    assert [set(each) for each in read(path)] == [{"Ann", "Ben"}] * 3


def test_a_deed_that_is_listed_twice_is_not_dropped_in_silence(write):
    path = write("done.csv", "week,who,what\n1,Ann,bins\n1,Ben,dishes\n1,Ann,bins\n")
    assert 'again in the same round: Ann with "bins"' in rotate(CHORES, 1, history=path).notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "week,bins,dishes\n1,Ann,Ben\n2,Dev,Dev\n",
        "chore,1,2\nbins,Ann,Dev\ndishes,Ben,Dev\n",
    ],
)
def test_unknown_names_in_a_grid_are_not_taken_for_the_rounds_of_a_list(text, write):
    with pytest.raises(InputError, match='no agent "Dev"'):
        read(write("done.csv", text))
    assert read(write("done.csv", text.replace("Dev", ""))) == [
        {"Ann": {"bins"}, "Ben": {"dishes"}}
    ]


def test_a_slip_in_editing_our_own_sheet_is_refused(write):
    path = write("done.csv", render(rotate(CHORES, 1), format="csv").replace("dishes", "dishs"))
    with pytest.raises(InputError, match='Did you mean "dishes"'):
        read(path)
    assert read(path, gone="dishs")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
def test_our_own_files_are_read_though_people_and_items_change(kind, write):
    before = Instance([[-1, -2]] * 3, agents=["Ann", "Ben", "Dev"], items=["bins", "garden"])
    found = rotate(before, 3)
    path = write(f"done.{kind}", render(found, format=kind))
    assert read(path) == read(found.rounds)
    one = write(f"one.{kind}", render(found.rounds[0], format=kind))
    [bundles] = read(one)
    assert {k: x for k, x in bundles.items() if x} == {k: x for k, x in read(path)[0].items() if x}


def test_a_saved_rotation_carries_its_history_and_counts_it_once(write):
    first = rotate(CHORES, 2)
    second = rotate(CHORES, 1, history=first)
    paths = [write(f"{k}.json", render(x, format="json")) for k, x in enumerate((first, second))]
    assert read(paths[1]) == read(paths) == read([*first.rounds, *second.rounds])


@pytest.mark.parametrize(
    "text", ["", "week,Ann,Ben\n", "name,bins,dishes\nAnn,3,1\nBen,0,2\n", "a,b\nc,d\n"]
)
def test_a_sheet_that_says_nothing_is_refused(text, write):
    with pytest.raises(InputError, match=r"done\.csv"):
        read(write("done.csv", text))


@pytest.mark.parametrize("name", ["rotate.json", "rotate.csv"])
def test_saved_rotations_open(name):
    assert read(SAVED / name) == read(json.loads((SAVED / "rotate.json").read_text())["rounds"])
    assert len(read(SAVED / name)) == 3
