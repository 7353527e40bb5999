"""`compare` over several settings, with random rules, and under quotas."""

import base64
import re
from fractions import Fraction
from xml.etree import ElementTree

import pandas as pd
import pytest

from manna_core import (
    DomainError,
    InputError,
    Instance,
    MannaWarning,
    Quota,
    Rule,
    allocate,
    compare,
    current_registry,
    generate,
    measure,
    read_instance,
    render,
)
from manna_core.engine.compare.runs import digest_of
from manna_core.reports.web.axes import value_axis

QUICK = {"rules": "round-robin", "axioms": "EF", "metrics": "utilitarian", "count": 4}
FLAGS = ["--rule", "round-robin", "--axiom", "EF", "--count", 3]


def test_each_point_of_a_sweep_is_the_comparison_at_its_setting():
    swept = compare(n_agents="2..3", n_items=[3, 5], parameters={"high": [1, 9]}, **QUICK)
    assert (len(swept.points), swept.count, swept.generated["items"]) == (8, 32, [3, 5])
    for point in swept.points:
        sizes = {"n_agents": point.at["agents"], "n_items": point.at["items"]}
        alone = compare(**sizes, parameters={"high": point.at["high"]}, **QUICK)
        assert [(r.digest, r.axioms, r.metrics) for r in point.runs] == [
            (r.digest, r.axioms, r.metrics) for r in alone.runs
        ]
    assert swept.to_dict()["points"][-1]["at"] == {"agents": 3, "items": 5, "high": "9"}


def test_a_sweep_can_be_resumed_with_more_values(manna, tmp_path):
    rows = tmp_path / "rows.csv"
    asked = ["compare", *FLAGS, "--model", "correlated", "--rows", rows, "--resume", "--parameter"]
    manna(*asked, "correlation=0,0.5")
    before = rows.read_bytes()
    assert "correlation=0,0.5,1" in manna(*asked, "correlation=0,0.5,1").out
    assert rows.read_bytes().startswith(before)
    assert pd.read_csv(rows)["correlation"].tolist() == [0] * 3 + [0.5] * 3 + [1] * 3


def test_each_chart_can_be_saved_as_svg():
    hostile = Rule('<b>&"', function=lambda instance: allocate(instance, "round-robin"))
    options = QUICK | {"rules": [hostile, "max-utilitarian"]}
    for result, n_charts in ((compare(n_items="2..5", **options), 3), (compare(**options), 1)):
        saved = re.findall(
            r'download="[\w-]+\.svg" href="data:image/svg\+xml;base64,(.*?)"', render(result)
        )
        assert len(saved) == n_charts
        for data in saved:
            texts = [element.text for element in ElementTree.fromstring(base64.b64decode(data))]
            assert {'<b>&"', "max-utilitarian"} <= set(texts)


@pytest.mark.parametrize(
    "values", [[0], [5, 5], [-3, 40], [1e-9, 2e-9], [1, 1e300], [-1e300, 1e300], [0.3, 0.3000001]]
)
def test_an_axis_holds_its_values_and_tells_its_marks_apart(values):
    axis = value_axis(values, values)
    assert all(-1e-9 <= axis.share(value) <= 1 + 1e-9 for value in values)
    assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 9
    assert all(axis.share(float(label)) == pytest.approx(share) for share, label in axis.ticks)


def test_rounded_rows_are_numbers_to_pandas_and_lose_nothing(manna, tmp_path):
    metrics = ["ratio:utilitarian", "nash-mean", "nash"]
    options = QUICK | {
        "metrics": metrics,
        "count": 12,
        "parameters": {"high": 10**9, "low": -(10**9)},
    }
    rows = tmp_path / "rows.csv"
    exact = compare(rows=rows, decimals=3, **options)
    frame = pd.read_csv(rows)
    for name in metrics:
        values = [run.metrics[name] for run in exact.runs]
        expected = [float("nan") if value is None else float(value) for value in values]
        assert frame[name].dtype == float
        assert frame[name].tolist() == pytest.approx(expected, rel=1e-3, abs=1e-3, nan_ok=True)
    assert frame["nash-mean"].isna().any()
    assert compare(rows=rows, decimals=3, resume=True, **options).runs == exact.runs
    run = manna("compare", *FLAGS, "--metric", metrics[0], "--decimals", 2, "--format", "csv")
    assert re.search(r",(holds|fails),-?\d\.\d\d,", run.out)


@pytest.mark.slow
def test_a_random_rule_repeats_in_workers_and_in_allocate(tmp_path):
    drawing = Rule("drawing", function=current_registry().rule("random-priority").function)
    options = QUICK | {"rules": drawing, "domain": "goods", "count": 8, "seed": 5}
    result = compare(rows=tmp_path / "rows.csv", **options)
    assert compare(jobs=2, **options).runs == result.runs
    assert compare(rows=tmp_path / "rows.csv", resume=True, **options).runs == result.runs
    for index, run in enumerate(result.runs):
        instance = generate(3, 8, domain="goods", seed=5, index=index)
        again = allocate(instance, "random-priority", seed=run.seed)
        assert (run.seed, run.metrics["utilitarian"]) == (5 + index, measure(again, "utilitarian"))
    files = {"instances": [[[1], [2]]], "rules": drawing, "rows": tmp_path / "more.csv"}
    compare(**files)
    with pytest.raises(InputError, match="another seed"):
        compare(seed=1, resume=True, **files)


def test_digests_tell_quotas_apart_and_those_of_plain_instances_stay():
    plain = Instance([[1, 2], [3, Fraction(1, 2)]])
    assert digest_of(plain) == "hda01f4beb60a62a"  # as the first release wrote it
    changes = [{"load": 1}, {"load": "..1"}, {"copies": 2}, {"entitlements": [1, 2]}]
    changes += [{"required": [(0, item)]} for item in (0, 1)]
    changes += [{"quotas": [Quota([agent], "all", most=1)]} for agent in (0, 1)]
    assert len({digest_of(plain.replace(**change)) for change in [{}, *changes]}) == 9


def test_infeasible_and_undefined_cases_are_told_apart(tmp_path):
    plain = Instance([[1, 2], [3, 1]])
    instances = [plain, plain.replace(entitlements=[1, 2]), plain.replace(load=2)]
    options = {"rules": "max-utilitarian", "axioms": "EFable", "rows": tmp_path / "rows.csv"}
    result = compare(instances, **options)
    assert [run.axioms.get("EFable", run.outcome) for run in result.runs] == [
        "holds",
        "undefined",
        "infeasible",
    ]
    assert compare(instances, resume=True, **options).runs == result.runs
    [summary] = result.to_dict()["results"]
    assert (summary["outcomes"]["infeasible"], summary["axioms"]["EFable"]["undefined"]) == (1, 1)
    text = render(result, format="text")
    assert "1 of 3 instances left out as infeasible. Instance 2: No allocation meets" in text
    assert "100% (20-100) +1 n/a" in text
    with pytest.raises(DomainError, match="EFable is not defined"):
        compare(instances[1:2], axioms="EFable")


def test_quotas_reach_generated_and_given_instances(manna, write):
    quotas = ["--copies", 2, "--load", "..3", "--format", "json"]
    drawn = manna("generate", "--agents", 3, "--items", 4, *quotas)
    file = write("drawn.json", drawn.out)
    assert read_instance(file) == generate(3, 4).replace(copies=2, load="..3")
    audited = manna("audit", file, "--rule", "round-robin", "--format", "json").json["audits"][0]
    plain = write("plain.json", generate(3, 4).to_dict())
    for source in ([plain], ["--items", 4, "--count", 1]):
        compared = manna("compare", *source, "--rule", "round-robin", *quotas).json
        assert (drawn.json["schema"], compared["schema"]) == (2, 2)
        rates = compared["results"][0]["axioms"]
        assert {name: rate["holds"] for name, rate in rates.items()} == {
            name: verdict["status"] == "holds" for name, verdict in audited["axioms"].items()
        }
    with pytest.warns(MannaWarning, match="No allocation meets the quotas"):
        generate(2, 3, load=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare --items 8..2", "least first"),
        ("compare --items 2..", "least first"),
        ("compare --agents two", "whole number"),
        ("compare --agents 1..99999999999", "Give fewer values"),
        ("compare --parameter low=1,x", "whole number"),
        ("compare --agents 2,3 --entitlements 2,1", "2 values for 3 agents"),
        ("compare --decimals 2", "is for CSV"),
        ("compare --decimals -1 --format csv", "0 or more"),
        ("compare --agent-table loads.csv", "no table"),
        ("generate --agents 2 --items 2 --parameter low=1,2", "Only compare sweeps"),
        ("generate --agents 2 --items 2 --load 1 --format csv", "holds only utilities"),
    ],
)
def test_a_bad_request_is_refused(manna, command, words):
    run = manna(*command.split())
    assert run.status == 2
    assert words in run.err
