"""Frames, charts and tables for a paper."""

import math
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from manna_core import InputError, audit, audit_rules, compare, render
from tests.reports.samples import HOUSE, dealt, house

SWEEP = ["compare", "--rule", "round-robin", "--items", "2..4", "--count", "3"]


def titles(svg):
    return [x.get("aria-label") for x in ElementTree.fromstring(svg).iter() if x.get("aria-label")]


def test_an_audit_as_a_frame():
    rows = [["1/3", 0, 0], [0, 10**200, 0], [0, 0, -(10**200)]]
    report = audit(rows, [[0], [1], [2]], axioms=["EF"], metrics=["max-envy", "nash", "nash-mean"])
    frame = report.to_frame()
    assert list(frame.columns) == ["rule", "kind", "name", "status", "value", "explanation"]
    assert (frame.status[0], frame.value.dtype) == ("fails", float)
    assert list(frame.value[1:3]) == [1e200, -math.inf]
    assert list(frame.value.isna()) == [True, False, False, True]
    assert report.to_frame(exact=True).value[2] == Fraction(-(10**400), 3)
    frame = audit_rules(HOUSE, axioms=["EF1"], metrics=[]).to_frame()
    assert set(frame.kind) == {"axiom", "guarantee", "skipped"}


def test_a_comparison_as_a_frame():
    options = {"axioms": ["EF"], "metrics": ["utilitarian"], "count": 4, "model": "normal"}
    rules = ["round-robin", "max-min-identical"]
    result = compare(rules=rules, parameters={"mean": "0,0.5"}, **options)
    frame = result.to_frame()
    assert (len(frame), set(frame["mean"])) == (16, {0, 0.5})
    ours, unfit = (frame[frame.rule == rule] for rule in rules)
    summary = result.results["round-robin"]
    assert (ours.EF == "holds").sum() == summary.axioms["EF"].holds
    assert ours.utilitarian.mean() == pytest.approx(float(summary.metrics["utilitarian"].mean))
    assert unfit.utilitarian.isna().all()


def test_a_chart_is_saved_as_svg(manna, tmp_path):
    assert manna(*SWEEP, "--axiom", "EF1", "-o", saved := tmp_path / "a.svg").status == 0
    assert titles(saved.read_text("utf-8")) == ["How often EF1 holds"]
    both = manna(*SWEEP, "--axiom", "EF", "--metric", "egalitarian", "--format", "svg").out
    assert titles(both) == ["How often EF holds", "The mean of egalitarian"]
    with pytest.raises(InputError, match="no chart"):
        render(house(), format="svg")


def test_a_table_to_input_is_a_bare_tabular(manna):
    fragments = [
        manna(*SWEEP, "--axiom", "EF1", "--format", "latex-table").out,
        render(audit(HOUSE, house()), format="latex-table"),
        render(dealt(30, 900), format="latex-table"),
        render(audit_rules(HOUSE, metrics=[], axioms=["EF"]), format="latex-table"),
    ]
    for fragment in fragments:
        code = "\n".join(line for line in fragment.splitlines() if not line.startswith("%")).strip()
        assert code.startswith(r"\begin{tabular}")
        assert code.endswith(r"\end{tabular}")
        assert (code.count(r"\begin"), ">{" in code, "endhead" in code) == (1, False, False)
    assert r"Ann & \fbox{7}" in fragments[1]


@pytest.mark.slow
def test_the_latex_document_does_not_speak_of_html(manna, write):
    for arguments in (SWEEP, ["audit", write("house.json", HOUSE)]):
        assert "html" not in manna(*arguments, "--format", "latex").out.lower()
