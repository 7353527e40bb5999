import io
import json
import os
import shlex
import subprocess
import sys
import time
from itertools import count, product

import numpy as np
import pytest

import manna_core
from manna_core import (
    Axiom,
    Domain,
    DomainError,
    Guarantee,
    InputError,
    Instance,
    PluginError,
    Rule,
    UndecidedError,
    Verdict,
    check_domain,
    current_registry,
    falsify,
    render,
)
from manna_core.engine.falsify.drawing import sample

PLUGIN = """
from manna_core import hookimpl, rule

@rule("greedy", guarantees=["EF1"])
def greedy(instance):
    return [range(instance.n_items)] + [[]] * (instance.n_agents - 1)

@rule("brittle")
def brittle(instance):
    1 // (instance.n_items - 2)
    return greedy(instance)

@hookimpl
def manna_rules():
    return [greedy, brittle]
"""


def first_takes_all(instance):
    return [range(instance.n_items)] + [[]] * (instance.n_agents - 1)


def spy(seen, **options):
    def function(instance):
        seen.append(instance)
        return first_takes_all(instance)

    return Rule("spy", function=function, **options)


ALWAYS = Axiom("ALWAYS", check=lambda instance, allocation: True, symmetric=True)


@pytest.mark.slow
def test_round_robin_fails_on_two_agents_and_two_items(manna):
    run = manna(*shlex.split("falsify round-robin --axiom EF1 --domain additive --format json"))
    (finding,) = run.json["results"]
    assert (run.status, run.json["schema"], finding["status"]) == (1, 1, "counterexample")
    assert finding["instance"]["utilities"] == [["0", "0"], ["1", "-1"]]
    assert finding["allocation"] == {"1": ["1"], "2": ["2"]}
    assert (finding["axiom"], finding["witness"]["agent"]) == ("EF1", "2")
    assert type(finding["tried"]) is int
    assert not finding["declared"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "axiom"), [("nash-max-tertiary", "EFX3"), ("nash-max-min-tertiary", "MEW")]
)
def test_the_papers_separations_are_rediscovered(manna, rule, axiom):
    run = manna("falsify", rule, "--axiom", axiom, "--format", "json")
    instance = Instance(run.json["results"][0]["instance"]["utilities"])
    assert run.status == 1
    assert instance.n_agents == 2
    assert instance.n_items <= 4
    assert set(instance.matrix.flat) <= {-1, 0, 1}


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "status"), [("greedy", 1), ("brittle", 4)])
def test_the_printed_command_replays_the_finding(manna, write, monkeypatch, rule, status):
    run = manna("falsify", rule, "--plugin", write("my rules.py", PLUGIN))
    assert run.status == 1
    assert ("BROKEN GUARANTEE" in run.out) == (rule == "greedy")
    _, utilities, _, _, *arguments = shlex.split(run.out.splitlines()[-1])
    monkeypatch.setattr(sys, "stdin", io.StringIO(utilities))
    assert manna(*arguments).status == status


@pytest.mark.slow
def test_a_rule_object_is_replayed_in_python():
    rule = Rule("mine", function=first_takes_all, guarantees=["EF1"])
    code = json.loads(render(falsify(rule), format="json"))["results"][0]["replay"]
    with pytest.raises(AssertionError):
        exec(code, {**vars(manna_core), "rule": rule})


@pytest.mark.slow
def test_finding_nothing_is_no_proof(manna):
    run = manna("falsify", "round-robin", "--tries", 30)
    assert run.status == 0
    assert "EF1 on goods. Counterexamples: none in 30 tries." in run.out
    assert "EF1 on bads. Counterexamples: none in 30 tries." in run.out
    assert "no proof" in run.out


def test_tries_count_different_instances():
    (finding,) = falsify(spy([]), axioms=ALWAYS, values=[0, 1], max_agents=2, max_items=1).results
    assert (finding.status, finding.tried) == ("no-counterexample", 1 + 1 + 2 + 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("misbehave", "words"),
    [
        (lambda instance: 1 // 0, "ZeroDivisionError"),
        (lambda instance: sys.exit(), "SystemExit"),
        (lambda instance: None, "invalid allocation"),
        (lambda instance: [[0]] * instance.n_agents, "again to"),
        (lambda instance: (_ for _ in ()).throw(DomainError("no")), "refused"),
    ],
)
def test_an_invalid_result_is_found_and_shrunk(misbehave, words):
    def function(instance):
        triggered = instance.n_agents > 1 and (instance.matrix < -4 * instance.denominator).any()
        return misbehave(instance) if triggered else first_takes_all(instance)

    (finding,) = falsify(Rule("odd", function=function)).results
    assert (finding.status, finding.allocation) == ("invalid", None)
    assert finding.instance == Instance([[0], [-5]])
    assert words in finding.explanation


@pytest.mark.slow
def test_an_invalid_result_outside_every_guarantee_is_found():
    def function(instance):
        return None if (instance.matrix < 0).any() else first_takes_all(instance)

    rule = Rule("odd", function=function, guarantees=[Guarantee("PROP1", domain="binary")])
    finding = falsify(rule, tries=30, max_agents=1).results[-1]
    assert (finding.axiom, finding.status, finding.instance) == (None, "invalid", Instance([[-1]]))


@pytest.mark.slow
def test_a_rule_that_hangs_is_reported_with_its_input():
    def function(instance):
        if instance.n_items > 2:
            time.sleep(600)
        return first_takes_all(instance)

    rule = Rule("sleeper", function=function)
    (finding,) = falsify(rule, exhaustive=True, values=[1], max_agents=1, time_limit=1).results
    assert (finding.status, finding.cause) == ("unknown", "hang")
    assert finding.instance == Instance([[1, 1, 1]])


def test_running_out_of_time_is_unknown(manna):
    run = manna("falsify", "round-robin", "--time-limit", 0, "--format", "json")
    assert run.status == 3
    assert {(r["status"], r["cause"]) for r in run.json["results"]} == {("unknown", "time")}


def test_undecided_checks_are_counted_apart():
    def check(instance, allocation):
        return Verdict("unknown") if instance.n_items == 2 else True

    options = {"axioms": Axiom("HARD", check=check), "max_agents": 1, "values": [0, 1]}
    (sampled,) = falsify(spy([]), max_items=3, **options).results
    assert (sampled.status, sampled.tried, sampled.undecided) == ("no-counterexample", 11, 4)
    (grid,) = falsify(spy([]), exhaustive=True, **options).results
    assert (grid.status, grid.cause, grid.undecided) == ("unknown", "undecided", 4)


def test_a_rule_that_always_gives_up_is_not_cleared():
    def function(instance):
        raise UndecidedError

    (finding,) = falsify(Rule("quitter", function=function), axioms="EF1", tries=10).results
    assert (finding.status, finding.tried, finding.undecided) == ("unknown", 0, 10)


def test_a_faulty_axiom_is_not_blamed_on_the_rule():
    faulty = Axiom("FAULTY", check=lambda instance, allocation: 1 // 0)
    broken, sound = falsify(spy([]), axioms=[faulty, ALWAYS], tries=10).results
    assert (broken.status, broken.cause, sound.status) == ("unknown", "error", "no-counterexample")


@pytest.mark.slow
def test_a_random_rule_is_pointed_out():
    calls = count()
    rule = Rule("fickle", function=lambda instance: next(calls) and first_takes_all(instance))
    assert "did not repeat" in falsify(rule).results[0].explanation


@pytest.mark.slow
def test_a_wider_domain_is_narrowed_to_the_rules_own():
    seen = []
    result = falsify(spy(seen, domain="tertiary"), axioms="EF1", domain="goods")
    assert "accepts only the domain tertiary" in result.notes[0]
    assert result.results[0].domain == "goods+tertiary"
    assert all(check_domain(instance, "goods+tertiary") for instance in seen)


@pytest.mark.slow
def test_a_guarantee_outside_the_domain_asked_for_is_set_aside():
    result = falsify("round-robin", domain="pure-goods", tries=10, max_agents=1, max_items=1)
    assert [(r.domain, r.status) for r in result.results] == [
        ("goods+pure-goods", "no-counterexample")
    ]
    assert "no instance of bads+pure-goods" in result.notes[0]


@pytest.mark.slow
def test_an_empty_domain_clears_nothing():
    options = {"domain": "pure-goods+pure-bads", "tries": 5, "max_agents": 1, "max_items": 1}
    (finding,) = falsify("round-robin", axioms="EF1", **options).results
    assert (finding.status, finding.cause) == ("unknown", "empty")


@pytest.mark.slow
def test_a_domain_with_only_a_check_is_searched_and_kept_to():
    even = Domain("even", check=lambda i: i.denominator == 1 and not (i.matrix % 2).any())
    (finding,) = falsify("round-robin", axioms="EF1", domain=even).results
    assert finding.instance == Instance([[0, 0], [2, -2]])


@pytest.mark.slow
def test_values_hold_while_shrinking():
    (finding,) = falsify("round-robin", axioms="EF1", values="-7,1/2,9").results
    assert finding.instance.matrix.shape == (2, 2)
    assert (finding.instance.denominator, set(finding.instance.matrix.flat)) == (1, {-7, 9})


def grid(values, agents, items):
    for n, m in product(range(1, agents + 1), range(items + 1)):
        for cells in product(values, repeat=n * m):
            yield Instance(np.array(cells, dtype=int).reshape(n, m))


@pytest.mark.slow
@pytest.mark.parametrize("domain", [domain.name for domain in current_registry().domains])
def test_an_exhaustive_search_meets_each_member_once(domain):
    seen, values = [], (-1, 0, 2)
    options = {"values": values, "max_agents": 2, "max_items": 3, "domain": domain}
    (finding,) = falsify(spy(seen), axioms=ALWAYS, exhaustive=True, **options).results
    members = [instance for instance in grid(values, 2, 3) if check_domain(instance, domain)]
    assert sorted(map(repr, seen)) == sorted(map(repr, members))
    assert finding.tried == finding.covered == len(members)


@pytest.mark.slow
def test_a_narrow_domain_makes_a_vast_grid_small():
    options = {"values": "-1,0,1", "max_agents": 6, "max_items": 3, "domain": "identical"}
    (finding,) = falsify(spy([]), axioms=ALWAYS, exhaustive=True, **options).results
    assert (finding.status, finding.tried) == ("no-counterexample", 6 * (1 + 3 + 9 + 27))


@pytest.mark.slow
def test_orders_are_skipped_only_when_rule_and_axiom_allow_it():
    options = {"exhaustive": True, "values": [0, 1], "max_agents": 3, "max_items": 3}
    whole = len(list(grid([0, 1], 3, 3)))
    (finding,) = falsify(spy([], symmetric=True), axioms=ALWAYS, **options).results
    # The numbers of binary matrices up to the order of rows and columns.
    assert (finding.tried, finding.covered) == (sum([1, 2, 3, 4, 1, 3, 7, 13, 1, 4, 13, 36]), whole)
    ordered = Axiom("ORDERED", check=ALWAYS.check)
    assert falsify(spy([], symmetric=True), axioms=ordered, **options).results[0].tried == whole


def test_the_draws_favour_what_breaks_rules():
    drawn = [i for seed in range(5) for i in sample(range(1, 6), range(11), None, 100, seed)]
    drawn = [instance for instance in drawn if instance.n_agents > 1 and instance.n_items > 1]

    def gaps(instance):
        return np.abs(instance.matrix[0] - instance.matrix[1]).max()

    features = {
        "equal agents": lambda i: gaps(i) == 0 and i.n_items > 3,
        "near-equal agents": lambda i: 0 < gaps(i) <= 2 and np.abs(i.matrix).max() > 9,
        "all classes": lambda i: len(i.mixed_goods) and len(i.pure_bads) and len(i.dummy_bads),
        "more agents than items": lambda i: i.n_agents > i.n_items,
        "unequal magnitudes": lambda i: np.abs(i.matrix).max() > 999 and (i.matrix == 1).any(),
        "fractions": lambda i: i.denominator > 1,
    }
    assert [name for name, has in features.items() if sum(map(bool, map(has, drawn))) < 3] == []


@pytest.mark.slow
def test_a_seed_repeats_in_any_process_and_nothing_is_written(manna, tmp_path):
    arguments = shlex.split("falsify round-robin --axiom EF1 --format json --seed 3")
    environment = {**os.environ, "PYTHONHASHSEED": "99"}
    command = [sys.executable, "-m", "manna_core", *arguments]
    other = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert other.stdout == manna(*arguments).out
    assert list(tmp_path.iterdir()) == []
    assert sample(range(2, 4), range(5), None, 9, 3) != sample(range(2, 4), range(5), None, 9, 4)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "html", "latex"])
def test_other_formats_show_the_finding(manna, format):
    grid = ["--exhaustive", "--values=-1,0,1"]
    run = manna("falsify", "round-robin", "--axiom", "EF", *grid, "--format", format)
    assert run.status == 1
    assert "envies agent 1" in run.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tries": 0}, "number of tries"),
        ({"max_agents": 0}, "number of agents"),
        ({"max_items": 2.5}, "number of items"),
        ({"max_agents": 100, "max_items": 100}, "Lower --agents"),
        ({"values": "1,x"}, '"x" is not a number'),
        ({"values": []}, "at least one"),
        ({"exhaustive": True, "tries": 5}, "Leave out --tries"),
        ({"domain": "two-agents", "max_agents": 1}, "has 2 agents"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "--jobs"),
        ({"axioms": "EFY"}, "EFY"),
    ],
)
def test_a_bad_request_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        falsify("round-robin", **options)


def test_an_unknown_guarantee_is_the_plugins_fault():
    with pytest.raises(PluginError, match="declares a name that is unknown"):
        falsify(spy([], guarantees=["NOPE"]))
