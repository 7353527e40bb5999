import csv

import pytest

SMALL = ("--agents", 2, "--items", 3)

PLUGIN = '''
from manna_core import axiom, formula_axiom, hookimpl

@formula_axiom("FIRST-CONTENT")
def first_content(view):
    """The first agent envies nobody."""
    return view.all(view.value(0, 0) >= view.value(0, other) for other in view.agents)

@axiom("PLAIN")
def plain(instance, allocation):
    """Anything goes."""
    return True

@hookimpl
def manna_axioms():
    return [first_content, plain]
'''


@pytest.mark.slow
def test_proved_states_its_bounds_and_domain(manna):
    run = manna("prove", "implies", "EFX", "EF1", "--domain", "goods", *SMALL)
    assert run.status == 0
    assert " ".join(run.out.split()) == (
        "Proved: in every instance with 1 to 2 agents, 1 to 3 items and utilities in the domain "
        "goods, every allocation that meets EFX meets EF1."
    )


def test_the_document_of_a_counterexample(manna):
    run = manna("prove", "implies", "EF1", "EF", "--min-agents", 2, *SMALL, "--format", "json")
    document = run.json
    assert run.status == 1
    assert document.pop("instance")["items"] == ["1"]
    assert sorted(document.pop("allocation").values()) == [[], ["1"]]
    assert "meets EF1 but not EF." in document.pop("explanation")
    assert "2 agents, 1 to 3 items and any real utilities" in document.pop("claim")
    assert document == {
        "schema": 1,
        "status": "counterexample",
        "statement": "implies",
        "axioms": ["EF1"],
        "conclusions": ["EF"],
        "domain": None,
        "agent_types": None,
        "item_types": None,
        "ratio": None,
        "smallest": {"agents": 2, "items": 1},
        "largest": {"agents": 2, "items": 3},
        "covered": [],
        "empty": [],
        "stopped_at": {"agents": 2, "items": 1},
    }


def test_a_counterexample_can_be_given_to_solve(manna, write):
    document = manna("prove", "exists", "EF", *SMALL, "--format", "json").json
    assert manna("solve", write("found.json", document["instance"]), "--require", "EF").status == 1


@pytest.mark.slow
def test_text_shows_the_counterexample_and_the_sizes_covered(manna):
    out = manna("prove", "exists", "EF", "--domain", "binary", *SMALL).out
    assert "The smallest counterexample has 2 agents and 1 item:" in out
    assert "- 1 agent and 1 to 2 items" in out


@pytest.mark.slow
def test_csv_has_the_sizes_and_the_utilities(manna):
    out = manna("prove", "exists", "EF", "--domain", "binary", *SMALL, "--format", "csv").out
    rows = [(row["status"], row["utility"]) for row in csv.DictReader(out.splitlines())]
    assert rows == [("proved", "")] * 2 + [("counterexample", "1")] * 2


@pytest.mark.slow
@pytest.mark.parametrize("format", ["html", "latex"])
def test_other_formats(manna, format):
    run = manna("prove", "implies", "EF1", "EF", *SMALL, "--format", format)
    assert run.status == 1
    assert "smallest counterexample" in run.out


@pytest.mark.parametrize("flags", [("--time-limit", 0), ("--domain", "pure-goods+bads")])
def test_undecided(manna, flags):
    run = manna("prove", "exists", "EF1", *SMALL, *flags)
    assert run.status == 3
    assert run.out.startswith("Unknown")


@pytest.mark.slow
def test_plugins(manna, write):
    flags = (*SMALL, "--plugin", write("favour.py", PLUGIN))
    assert manna("prove", "exists", "FIRST-CONTENT,EF1", *flags).status == 0
    assert manna("prove", "implies", "FIRST-CONTENT", "EF1", *flags).status == 1
    refused = manna("prove", "exists", "PLAIN", *flags)
    assert refused.status == 2
    assert "@formula_axiom" in refused.err


@pytest.mark.slow
def test_the_query_is_saved(manna, tmp_path):
    path = tmp_path / "query.smt2"
    assert manna("prove", "exists", "EF1", *SMALL, "--smtlib", path).status == 0
    assert "(set-logic QF_LRA)" in path.read_text()


@pytest.mark.parametrize("name", ["report.txt", "missing/query.smt2", "."])
def test_a_query_file_that_will_not_do_is_refused_at_once(manna, tmp_path, name):
    flags = ("--smtlib", tmp_path / name, "-o", tmp_path / "report.txt")
    run = manna("prove", "exists", "EF1", *SMALL, *flags)
    assert run.status == 2
    assert " -o " not in run.err
    assert not list(tmp_path.iterdir())
