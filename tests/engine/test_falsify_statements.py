"""`falsify exists` and `falsify implies`."""

import re
import time
from random import Random

import pytest

from manna_core import InputError, axiom, check_axiom, current_registry, falsify, solve
from manna_core.engine.falsify.climbing import climbed
from manna_core.engine.falsify.drawing import sample
from manna_core.engine.falsify.space import Space
from manna_core.engine.prove.statement import read_statement
from tests import reference
from tests.engine.replaying import replay

SMALL = {"max_agents": 3, "max_items": 4, "tries": 100}


@pytest.mark.slow
def test_a_concept_that_need_not_exist_is_refuted_and_shrunk():
    (finding,) = falsify(exists=["EFX3"], domain="identical", **SMALL).results
    rows = finding.instance.matrix.tolist()
    assert (finding.status, finding.statement) == ("counterexample", "exists EFX3")
    assert (len(rows), len(rows[0]), finding.allocation) == (2, 3, None)
    assert not any(reference.holds("EFX3", rows, x) for x in reference.allocations(2, range(3)))


@pytest.mark.slow
def test_an_implication_between_axioms_without_formulas_is_refuted():
    result = falsify(implies=(["PO"], "fPO"), **SMALL)
    (finding,) = result.results
    assert (result.rule, finding.instance.matrix.shape) == (None, (2, 2))
    assert check_axiom(finding.allocation, "PO")
    assert not check_axiom(finding.allocation, "fPO")


@pytest.mark.parametrize("statement", [{"exists": "EF1"}, {"implies": ("EFX", "EF1,PROP1")}])
def test_what_is_true_has_no_counterexample(statement):
    (finding,) = falsify(**statement, max_agents=3, max_items=3, tries=30).results
    assert (finding.status, finding.tried) == ("no-counterexample", 30)


@pytest.mark.slow
def test_a_grid_and_quotas_serve_statements_too():
    grid = {"exhaustive": True, "max_agents": 2, "max_items": 2}
    assert falsify(exists="EF1", **grid).status == "no-counterexample"
    (finding,) = falsify(exists="EF1", load=1, **grid).results
    assert solve(finding.instance, require="EF1").status == "none"


def test_a_faulty_axiom_is_an_error_and_no_counterexample():
    broken = axiom("broken")(lambda instance, allocation: 1 // (instance.n_items - 2) != 7)
    for statement in ({"exists": broken}, {"implies": ("EF1", broken)}):
        (finding,) = falsify(**statement, **SMALL).results
        assert (finding.status, finding.cause) == ("unknown", "error")


def test_an_undecided_search_is_no_counterexample():
    slow = axiom("slow")(lambda instance, allocation: time.sleep(0.05) or False)
    result = falsify(exists=slow, min_agents=3, min_items=4, time_limit=0.2)
    assert (result.status, result.results[0].cause) == ("unknown", "time")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "tests one thing"),
        ({"rule": "auto", "exists": "EF"}, "tests one thing"),
        ({"exists": "EF", "axioms": "PO"}, "are for a rule"),
        ({"exists": []}, "at least one axiom"),
        ({"implies": "EF"}, "implies= takes"),
        ({"implies": ("EF", [])}, "should follow"),
    ],
)
def test_a_request_that_is_no_statement_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        falsify(**options)


@pytest.mark.slow
def test_the_command_takes_the_words_of_prove(manna, monkeypatch, capsys):
    run = manna(*["falsify", "implies", "EF1,PO", "EF", "--items", "2", "--format", "json"])
    (finding,) = run.json["results"]
    assert (run.status, finding["statement"]) == (1, "implies EF1,PO EF")
    exec(f"from manna_core import *\n{finding['replay']}", {})
    assert re.search(r"EF\b.*fails", capsys.readouterr().out, re.IGNORECASE)
    run = manna(*["falsify", "exists", "EF", "--items", "2", "--format", "json"])
    again = replay(run.json["results"][0]["replay"], manna, monkeypatch, "--format", "json")
    assert (run.status, again.json["status"]) == (1, "none")
    for line, words in (("exists EF PO", "EF,PO"), ("auto EF", "--axiom EF"), ("exist EF", "mean")):
        run = manna("falsify", *line.split())
        assert run.status == 2
        assert words in run.err


@pytest.mark.slow
def test_climbs_reach_counterexamples_from_instances_that_are_none():
    name, space = "EFX-PROP1-PROP1", Space(None, range(2, 3), range(6, 7), None, None)
    drawn = sample(space.agents, space.items, None, 30, 0)
    starts = [instance for instance in drawn if solve(instance, require=name)]
    statement = read_statement("exists", name, (), current_registry())
    ends = list(climbed(statement, starts, space, Random(0)))
    assert {end.matrix.shape for end in ends} == {(2, 6)}
    assert not all(solve(end, require=name) for end in ends)
