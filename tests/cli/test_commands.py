import os
import subprocess
import sys

import pytest

from manna_core import current_registry

HOME = {"Ann": {"piano": 7, "dishes": -2, "cat": 1}, "Ben": {"piano": 3, "dishes": -0.5, "cat": 1}}

UNRULY = """
from manna_core import axiom, hookimpl, metric, rule

@rule("greedy", guarantees=["EF1"])
def greedy(instance):
    print("mine, all mine")
    return [range(instance.n_items), []]

@rule("crashes")
def crashes(instance): return 1 / 0

@rule("drops")
def drops(instance): return [[0], [1]]

@rule("hangs", fast=False)
def hangs(instance):
    while True: pass

@axiom("MUTE")
def mute(instance, allocation): pass

@metric("wordy")
def wordy(instance, allocation): return "lots"

@hookimpl
def manna_rules(): return [greedy, crashes, drops, hangs]
@hookimpl
def manna_axioms(): return [mute]
@hookimpl
def manna_metrics(): return [wordy]
"""


@pytest.fixture
def home(write):
    return write("home.json", HOME)


@pytest.fixture
def unruly(write):
    return ["--plugin", write("unruly.py", UNRULY)]


@pytest.mark.slow
def test_allocate_then_audit_its_document(manna, home, write):
    run = manna("allocate", home, "--rule", "round-robin", "--format", "json")
    assert run.json["allocation"] == {"Ann": ["piano", "dishes"], "Ben": ["cat"]}
    assert run.json["utilities"] == {"Ann": "5", "Ben": "1"}
    saved = write("saved.json", run.out)
    again = manna("audit", home, "--allocation", saved, "--metric", "nash", "--format", "json")
    [report] = again.json["audits"]
    assert (report["allocation"], report["metrics"]["nash"]["value"]) == (
        run.json["allocation"],
        "5",
    )
    assert report["axioms"]["EF"]["witness"]["other_value"] == "2.5"


@pytest.mark.slow
def test_audit_alone_runs_what_applies_and_says_what_it_skipped(manna, home):
    document = manna("audit", home, "--format", "json").json
    ran = [report["rule"] for report in document["audits"]]
    skipped = {entry["rule"]: entry["cause"] for entry in document["skipped"]}
    assert sorted([*ran, *skipped]) == sorted(rule.name for rule in current_registry().rules)
    assert (skipped["alg-binary"], skipped["leximin"]) == ("domain", "slow")
    names = ["EF", "EF1", "EFX", "EFX3", "PROP", "PROP1", "PROPX", "PO"]
    assert list(document["audits"][0]["axioms"]) == names


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("audit --rule round-robin --require EF1", 0, "holds"),
        ("audit --rule round-robin --axiom PO --require EF,EF1", 1, "Ben envies Ann"),
        ("audit --rule alg-binary", 2, "Rules that apply here"),
        ("allocate --rule round-robbin", 2, 'Did you mean "round-robin"'),
        ("audit --time-limit -1", 2, "0 or more seconds"),
        ("audit --time-limit nan", 2, "0 or more seconds"),
        ("audit --plugin absent.py", 2, "no plugin"),
        ("audit --no-such-flag", 2, "--no-such-flag"),
        ("solve --require EF1,PO", 0, "Found: this allocation is EF1 and PO."),
        ("solve --require EF", 1, "None: no allocation is EF."),
        ("solve --maximize nash --count", 0, "the highest nash, 5. In all: 1 such allocation."),
        ("solve --maximize nash --minimize nash", 2, "not both"),
        ("solve --maximize nash --maximize=egalitarian", 2, "more than once"),
        ("allocate --rule leximin --rule round-robin", 2, "more than once"),
        ("solve --require envy-free", 1, "no allocation is EF"),
        ("--format=json", 2, "after the command's name"),
        ("allocate --rule leximin --time-limit 0", 3, "did not finish"),
    ],
)
def test_exit_statuses(manna, home, arguments, status, words):
    command, *options = arguments.split()
    run = manna(command, home, *options)
    assert run.status == status
    assert words in (run.out if status < 2 else run.err)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [[[], []], [[1, -2, 0]], [[1], [2], [-3]], [[0, 0], [0, 0]]])
def test_corner_instances_work_everywhere(manna, write, rows):
    registry, path = current_registry(), write("corner.json", rows)
    everything = ["--axiom", ",".join(axiom.name for axiom in registry.axioms)]
    everything += ["--metric", ",".join(metric.name for metric in registry.metrics)]
    skipped = manna("audit", path, "--format", "json").json["skipped"]
    unfit = {entry["rule"] for entry in skipped if entry["cause"] == "domain"}
    rules = ",".join(rule.name for rule in registry.rules if rule.name not in unfit)
    for form in ("text", "json", "csv", "html", "latex"):
        for command in (
            ["audit", "--rule", rules, *everything],
            ["allocate"],
            ["solve", "--count"],
        ):
            run = manna(*command, path, "--format", form)
            assert (run.status, run.err) == (0, "")
            assert "BROKEN" not in run.out


def test_a_broken_guarantee_is_loud_and_printing_is_kept_out_of_results(manna, write, unruly):
    path = write("goods.json", [[1, 1], [1, 1]])
    run = manna("audit", path, "--rule", "greedy", "--axiom", "PO", *unruly)
    assert "!!! BROKEN GUARANTEE: greedy declares EF1" in run.out
    run = manna("allocate", path, "--rule", "greedy", "--format", "json", *unruly)
    assert run.json["broken_guarantees"] == ["EF1"]
    assert 'The rule "greedy" printed: mine, all mine' in run.err
    assert "BROKEN GUARANTEE" in run.err


@pytest.mark.slow
def test_failing_plugins_are_named_and_the_rest_is_audited(manna, home, unruly):
    run = manna(
        "audit", home, "--axiom", "MUTE,EF1", "--metric", "wordy", "--format", "json", *unruly
    )
    assert run.status == 4
    reasons = {entry["rule"]: entry["reason"] for entry in run.json["skipped"]}
    assert "ZeroDivisionError at unruly.py" in reasons["crashes"]
    assert 'Nobody receives "cat"' in reasons["drops"]
    first = run.json["audits"][0]
    assert [verdict["status"] for verdict in first["axioms"].values()] == ["unknown", "holds"]
    assert ['"MUTE"' in first["errors"][0], '"wordy"' in first["errors"][1]] == [True, True]


@pytest.mark.slow
def test_a_rule_that_hangs_is_stopped(manna, home, unruly):
    run = manna("allocate", home, "--rule", "hangs", "--time-limit", "0", *unruly)
    assert (run.status, run.out) == (3, "")


@pytest.mark.slow
def test_a_plugin_that_does_not_import(manna, home, write):
    run = manna("allocate", home, "--plugin", write("bad.py", "import nothing_here"))
    assert run.status == 4
    assert "bad.py" in run.err
    assert "piano" in run.out


def test_output_does_not_overwrite_a_plugin(manna, home, unruly):
    assert manna("allocate", home, "-o", unruly[1], *unruly).status == 2
    assert unruly[1].read_text() == UNRULY


@pytest.mark.slow
def test_list_show_and_version(manna):
    listed = manna("list", "--format", "json").json
    assert "EFX3" in [entry["name"] for entry in listed["axioms"]]
    assert "EFX3" not in manna("list", "metric").out
    assert "EF1 on goods" in manna("show", "round-robin").out
    assert "PROP1 for the mixed goods" in manna("show", "ef1-prop1-po").out
    assert manna("show", "nsah").status == manna("list", "things").status == 2
    assert manna("--version").out.startswith("manna 0.")


@pytest.mark.slow
def test_output_repeats_and_small_questions_load_no_heavy_library(home):
    script = (
        "import atexit, sys; from manna_core.cli.main import main;"
        "atexit.register(lambda: print(*{m.split('.')[0] for m in sys.modules}, file=sys.stderr));"
        "main(sys.argv[1:])"
    )
    runs = [
        subprocess.run(
            [sys.executable, "-c", script, "audit", home],
            env={**os.environ, "PYTHONHASHSEED": seed},
            capture_output=True,
            text=True,
            check=True,
        )
        for seed in ("1", "2")
    ]
    assert runs[0].stdout == runs[1].stdout
    heavy = {"ortools", "networkx", "z3", "hypothesis", "jinja2", "openpyxl", "joblib", "pandas"}
    assert "manna_rules" in runs[0].stderr.split()
    assert not heavy & set(runs[0].stderr.split())
