import csv
import io
import time
from fractions import Fraction

import pytest

from manna_core import (
    Axiom,
    InputError,
    Instance,
    Metric,
    Root,
    Rule,
    UndecidedError,
    Verdict,
    allocate,
    audit,
    compare,
    current_registry,
    generate,
    render,
)
from manna_core.engine.compare.comparison import Rate
from manna_core.runtime.clock import progress_to

SMALL = {"rules": "round-robin,double-round-robin", "axioms": "EF,EF1", "count": 12, "n_items": 4}
ARGUMENTS = ["compare", "--rule", "round-robin", "--axiom", "EF1", "--metric", "utilitarian"]


def counting(calls, stop_at=None):
    def function(instance):
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        calls.append(instance)
        return current_registry().rule("round-robin")(instance)

    return Rule("counting", function=function)


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


@pytest.mark.slow
def test_the_statistics_are_those_of_single_audits():
    summary = compare(metrics="utilitarian", seed=4, **SMALL).results["round-robin"]
    instances = [generate(3, 4, seed=4, index=index) for index in range(12)]
    audits = [audit(i, allocate(i, "round-robin")) for i in instances]
    holds = sum(bool(report.axioms["EF"]) for report in audits)
    values = sorted(report.metrics["utilitarian"] for report in audits)
    assert 0 < holds < 12
    assert summary.axioms["EF"] == Rate(holds, 12 - holds, 0)
    spread = summary.metrics["utilitarian"]
    assert (spread.min, spread.median, spread.max) == (values[0], values[5], values[-1])
    assert spread.mean == Fraction(sum(values), 12)
    assert 0 < summary.seconds["median"] <= summary.seconds["max"] <= summary.seconds["total"]


@pytest.mark.parametrize(("holds", "fails"), [(81, 182), (1, 28), (0, 20), (7, 0)])
def test_the_interval_holds_the_rates_that_the_score_test_accepts(holds, fails):
    decided = holds + fails
    low, high = Rate(holds, fails, undecided=5).interval
    assert low <= holds / decided <= high
    assert (low == 0, high == 1) == (holds == 0, fails == 0)
    for end in {low, high} - {0, 1}:
        score = abs(holds - decided * end) / (decided * end * (1 - end)) ** 0.5
        assert score == pytest.approx(1.95996, abs=1e-3)


def test_undecided_and_undefined_cases_are_counted_apart():
    def check(instance, allocation):
        return [True, False, Verdict("unknown"), True][instance.utility(0, 0)]

    def value(instance, allocation):
        if instance.utility(0, 0) == 2:
            raise UndecidedError
        return [Root(2, 2), None, None, Root(4, 2)][instance.utility(0, 0)]

    result = compare(
        [[[k]] for k in range(4)],
        rules="round-robin",
        axioms=Axiom("A", check=check),
        metrics=Metric("m", function=value),
    )
    (summary,) = result.to_dict()["results"]
    rate = summary["axioms"]["A"]
    assert (rate["holds"], rate["fails"], rate["undecided"], rate["rate"]) == (2, 1, 1, "2/3")
    assert summary["metrics"]["m"] == {
        "count": 2,
        "undefined": 1,
        "undecided": 1,
        "mean_is_exact": False,
        "min": "2^(1/2)",
        "median": "2^(1/2)",
        "mean": "1.70710678119",
        "max": "2",
    }
    assert "67% (20-94) +1?" in render(result, format="text")


@pytest.mark.slow
def test_a_rate_near_an_end_is_not_shown_as_that_end():
    rarely = Axiom("A", check=lambda instance, allocation: instance.utility(0, 0) > 0)
    result = compare([[[k]] for k in range(250)], rules="round-robin", axioms=rarely, metrics=())
    assert ">99% (97-100)" in render(result, format="text")


@pytest.mark.slow
def test_a_rule_that_fails_hangs_or_does_not_apply_costs_only_that_run():
    def function(instance):
        time.sleep(600 * (instance.utility(0, 0) == 1))
        return [[0]] if instance.utility(0, 0) != 2 else 1 // 0

    rule = Rule("moody", function=function, domain="goods")
    result = compare([[[k]] for k in (1, 2, -1, 3)], rules=rule, axioms="EF", run_limit=1)
    assert [run.outcome for run in result.runs] == ["time", "error", "domain", "done"]
    assert result.results["moody"].axioms["EF"] == Rate(1, 0, 0)
    assert "ZeroDivisionError" in result.to_dict()["errors"][0]


@pytest.mark.slow
def test_the_default_rules_are_the_fast_ones_that_apply():
    result = compare(count=2, domain="identical", axioms=(), metrics=())
    assert {"round-robin", "max-min-identical"} <= set(result.rules)
    assert not {"leximin", "adjusted-winner", "alg-binary"} & set(result.rules)


def test_progress_counts_the_runs():
    statuses = []
    with progress_to(statuses.append):
        compare(metrics=(), **SMALL)
    assert statuses[-1] == "finished 24 of 24 runs"


@pytest.mark.slow
def test_an_interrupted_comparison_resumes_where_it_stopped(tmp_path):
    path, calls = tmp_path / "rows.csv", []
    options = {"count": 10, "metrics": "nash-mean,nash", "parameters": {"low": -30}}
    with pytest.raises(KeyboardInterrupt):
        compare(rules=counting([], stop_at=6), rows=path, **options)
    assert len(table(path.read_text("utf-8"))) == 6
    path.write_bytes(path.read_bytes()[:-9])
    resumed = compare(rules=counting(calls), rows=path, resume=True, **options)
    assert len(calls) == 5
    assert resumed.runs == compare(rules=counting([]), **options).runs
    assert table(path.read_text("utf-8")) == table(render(resumed, format="csv"))


@pytest.mark.slow
def test_every_name_and_value_survives_the_file(tmp_path):
    values = [10**5000, -(10**140000), Fraction(-1, 3), Root(Fraction(2, 3), 2), None, 0.25]
    metric = Metric("=m", function=lambda instance, allocation: values[instance.utility(0, 0)])
    names = ["=1+1", "'q", 'a,"b"', "two\nlines", "Zoë", "-3"]
    instances = {name: [[k]] for k, name in enumerate(names)}
    options = {"metrics": metric, "axioms": "EF", "rows": tmp_path / "rows.csv", "resume": True}
    first, calls = compare(instances, rules=counting([]), **options), []
    assert compare(instances, rules=counting(calls), **options).runs == first.runs
    assert calls == []
    assert "\n'=1+1," in options["rows"].read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"resume": False}, "Pass --resume"),
        ({"seed": 1}, "had other utilities"),
        ({"axioms": "EFX"}, "its columns"),
        ({"resume": False, "overwrite": True, "parameters": {"low": 999}}, "high must be"),
    ],
)
def test_earlier_rows_are_neither_mixed_in_nor_lost(tmp_path, change, words):
    path = tmp_path / "rows.csv"
    compare(rows=path, **SMALL)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words):
        compare(rows=path, **{**SMALL, "resume": True, **change})
    assert path.read_bytes() == before


def test_a_damaged_row_or_a_foreign_file_is_refused(tmp_path, write):
    path = tmp_path / "rows.csv"
    compare(rows=path, **SMALL)
    path.write_bytes(path.read_bytes().replace(b"done", b"dune", 1))
    with pytest.raises(InputError, match="row 2 is damaged"):
        compare(rows=path, resume=True, **SMALL)
    with pytest.raises(InputError, match="its columns"):
        compare(rows=write("notes.txt", "my notes"), resume=True, **SMALL)


def test_a_folder_is_compared_without_its_strays_or_the_output(manna, write, tmp_path):
    write("b.json", [[0, 0], [1, -1]])
    write("a.csv", "agent,x,y\nAnn,2,1\nBen,1,2\n")
    write(".hidden.json", "{")
    write("README.md", "About these files")
    for _ in range(2):
        assert manna(*ARGUMENTS, tmp_path, "-o", tmp_path / "out.csv").status == 0
        rows = table((tmp_path / "out.csv").read_text("utf-8"))
        assert [(row["instance"][-5:], row["EF1"], row["utilitarian"]) for row in rows] == [
            ("a.csv", "holds", "4"),
            (".json", "fails", "-1"),
        ]
    costs = manna(*ARGUMENTS, tmp_path / "a.csv", "--costs", "--format", "json")
    assert costs.json["results"][0]["metrics"]["utilitarian"]["max"] == "-2"


@pytest.mark.slow
def test_the_command_gives_a_table_json_and_rows(manna):
    arguments = [*ARGUMENTS, "--count", 5, "--domain", "goods"]
    assert "round-robin  100% (56-100)" in manna(*arguments).out
    document = manna(*arguments, "--format", "json").json
    assert (document["schema"], document["count"], document["complete"]) == (1, 5, True)
    assert document["generated"]["domain"] == "goods"
    assert [row["instance"] for row in table(manna(*arguments, "--format", "csv").out)] == [
        *"01234"
    ]
    assert "100% (56-100)" in manna(*arguments, "--format", "html").out


def test_a_comparison_that_runs_out_of_time_says_so_and_can_go_on(manna, tmp_path):
    arguments = [*ARGUMENTS, "--count", 3, "-o", tmp_path / "out.csv", "--resume"]
    run = manna(*arguments, "--time-limit", 0)
    assert run.status == 3
    assert "after 0 of 3 runs" in run.err
    assert manna(*arguments).status == 0
    assert len(table((tmp_path / "out.csv").read_text("utf-8"))) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 0}, "The count"),
        ({"rules": []}, "one or more rules"),
        ({"resume": True}, "needs the file"),
        ({"run_limit": 0}, "run limit"),
        ({"instances": []}, "no instances"),
        ({"instances": 7}, "Give instances as"),
        ({"instances": Instance([[1]]), "count": 5}, "not both"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_a_bad_request_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        compare(**options)


def test_a_count_that_would_fill_the_memory_is_refused():
    with pytest.raises(InputError, match="at most 1,000,000"):
        compare(rules="round-robin", count=10**20)
