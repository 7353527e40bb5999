"""Spreadsheets of an inheritance or a flat, with columns and cells that are no utilities."""

import pytest

from manna_core import InputError, read_instance


@pytest.mark.parametrize("heading", ["Price", "Estimated value", "Qty", "Value in EUR"])
def test_a_fact_about_the_items_is_no_heir(write, heading):
    path = write("estate.csv", f"Item,{heading},Tom,Sue\nhouse,900,5,7\ncar,31,2,1\n")
    with pytest.raises(InputError, match="--ignore-column"):
        read_instance(path)
    assert read_instance(path, ignore_columns=heading).agents == ("Tom", "Sue")


@pytest.mark.parametrize("cell", ["5 (min)", "2 (Hours)", "250 (k)", "1 - million", "3 (per week)"])
def test_a_unit_is_not_dropped(write, cell):
    with pytest.raises(InputError, match="is not a number"):
        read_instance(write("chores.csv", f"name,bins,dishes\nAnn,{cell},1\nBen,2,3\n"))


@pytest.mark.slow
def test_a_dropped_caption_and_an_unknown_corner_are_noted(write, manna):
    path = write("flat.csv", "Stuff,bins,dishes\nAnn,4 (love it),1\nBen,2,3\n")
    notes = read_instance(path).notes
    assert notes == (
        'Took only the number from cells such as "4 (love it)".',
        'Read the rows under "Stuff" as agents (see --layout).',
    )
    for form in ("csv", "json"):
        assert manna("allocate", path, "--format", form).err == "".join(
            f"Note: {n}\n" for n in notes
        )


def test_descriptions_are_items(write):
    path = write("estate.csv", "Description,Tom,Sue\nhouse,5,7\ncar,2,1\n")
    assert read_instance(path).items == ("house", "car")


def test_an_accounting_zero_is_explained(write):
    with pytest.raises(InputError, match="a dash is 0"):
        read_instance(write("erbe.csv", "Name;Haus;Auto\nTom;5 €; -   € \nSue;7 €;1 €\n"))


@pytest.mark.slow
def test_a_counterexample_serves_as_instance_and_allocation(manna, tmp_path):
    path = tmp_path / "found.json"
    manna("falsify", "round-robin", "--axiom", "EF1", "-o", path)
    assert manna("audit", path, "--allocation", path, "--require", "EF1").status == 1
