"""A lottery in `audit`, `falsify` and `compare`. No draw is ever passed off as one."""

from fractions import Fraction

import pytest

from manna_core import (
    InputError,
    Instance,
    Lottery,
    MannaWarning,
    Rule,
    allocate,
    audit,
    audit_rules,
    check_axiom,
    compare,
    falsify,
    lottery,
    rearranged,
    render,
    rule_property,
)
from manna_core.testing import assert_guarantees

PRIZE = Instance([[6], [4]])
SMALL = {"max_agents": 2, "max_items": 2, "tries": 6}


def coin(instance, heads="1/2"):
    everything = [list(range(instance.n_items)), *[[]] * (instance.n_agents - 1)]
    return Lottery(instance, [(everything, heads), (everything[::-1], 1 - Fraction(heads))])


def tossed(instance, *, rng):
    return coin(instance).draw(int(rng.integers(99)))


BENT = Rule("bent", function=lambda x: coin(x, "2/3"), guarantees=["ex-ante:EF"])
SILENT = Rule("silent", function=tossed, guarantees=["ex-ante:EF"])


def test_an_audit_has_the_aims_of_the_default_lottery_and_the_usual_axioms():
    found = audit(PRIZE, coin(PRIZE), seed=3, metrics="utilitarian")
    statuses = {name: found.axioms[name].status for name in ("ex-ante:EF", "ex-post:EF1", "EF")}
    assert statuses == {"ex-ante:EF": "holds", "ex-post:EF1": "holds", "EF": "fails"}
    assert (found.lottery, found.allocation) == (coin(PRIZE), coin(PRIZE).draw(3))
    assert (found.metrics["utilitarian"], found.to_dict()["expected"]) == (5, {"1": "3", "2": "2"})
    assert list(audit(PRIZE, coin(PRIZE), axioms="EF", also="SD-EF").axioms) == ["EF", "SD-EF"]
    with pytest.raises(InputError, match="another instance"):
        audit([[1], [1]], coin(PRIZE))


def test_a_verdict_is_moot_only_if_it_is_in_every_outcome():
    blanks = Instance([[1, 0], [0, 1]])
    mixed = Lottery(blanks, [([[0], [1]], "1/2"), ([[0, 1], []], "1/2")])
    assert audit(PRIZE, coin(PRIZE), axioms="EF1").axioms["EF1"].moot
    assert audit(blanks, [[0], [1]], axioms="EF1").axioms["EF1"].moot
    verdict = audit(blanks, mixed, axioms="EF1").axioms["EF1"]
    assert (verdict.status, verdict.moot) == ("holds", "")


def test_a_guarantee_about_expectations_is_judged_on_the_lottery_alone(manna, write):
    [whole] = audit_rules(PRIZE, rules="probabilistic-serial").audits
    assert whole.guarantees["SD-EF"].status == "holds"
    drawn = allocate(PRIZE, "probabilistic-serial")
    for given in (drawn, drawn.bundles):
        assert "SD-EF" not in audit(PRIZE, given, rule="probabilistic-serial").guarantees
    asked = ["--rule", "probabilistic-serial", "--axiom", "SD-EF", "--seed", 7]
    run = manna("allocate", write("prize.json", [[6], [4]]), *asked)
    assert "with seed 7. The verdicts are on this one draw." in run.out
    assert "Not checked, since a draw shows no expectations: SD-EF." in run.out
    assert ("BROKEN" in run.out + run.err, "A tie" in run.out) == (False, False)
    with pytest.warns(MannaWarning, match="BROKEN GUARANTEE: bent declares ex-ante:EF"):
        audit_rules(PRIZE, rules=BENT)


def test_a_rule_that_only_takes_rng_has_no_exact_lottery():
    asked = {"axioms": "ex-ante:EF", "metrics": "ex-ante:egalitarian"}
    *others, found = audit_rules(
        PRIZE, allocations=[[[0], []], [[], [0]]], rules=SILENT, **asked
    ).audits
    assert [other.axioms["ex-ante:EF"].status for other in others] == ["fails", "fails"]
    assert (found.lottery, found.axioms["ex-ante:EF"].status) == (None, "unknown")
    assert (found.metrics["ex-ante:egalitarian"], dict(found.guarantees)) == (None, {})
    assert "no exact lottery" in found.axioms["ex-ante:EF"].explanation
    [run] = (compared := compare([PRIZE], rules=SILENT, **asked)).runs
    assert "not by an exact lottery: silent." in render(compared, format="text")
    assert (run.axioms, run.metrics, run.seed) == ({"ex-ante:EF": "unknown"}, {}, 0)
    with pytest.raises(AssertionError, match=r"Nothing was tested.*no exact lottery"):
        assert_guarantees(SILENT, **SMALL)
    [finding] = falsify(SILENT, properties="anonymous", **SMALL).results
    assert "compares two draws, not expectations" in finding.explanation


@pytest.mark.slow
def test_falsify_finds_the_lottery_and_the_outcome_at_fault():
    [finding] = falsify(BENT, **SMALL).results
    assert (finding.declared, finding.instance.matrix.shape) == (True, (2, 1))
    assert finding.lottery == coin(finding.instance, "2/3")
    rare = Rule(
        "rare", function=lambda x: Lottery(x, [([[0], [1]], "0.999"), ([[0, 1], []], "0.001")])
    )
    sizes = {"min_agents": 2, "min_items": 2, "values": "1", **SMALL}
    [finding] = falsify(rare, axioms="EF", **sizes).results
    assert check_axiom(finding.allocation, "EF").status == "fails"


def test_compare_judges_the_lottery():
    asked = {"axioms": "ex-ante:EF", "metrics": "utilitarian"}
    for run in compare([PRIZE], rules="random-priority,probabilistic-serial", **asked).runs:
        assert (run.axioms["ex-ante:EF"], run.metrics["utilitarian"], run.seed) == (
            "holds",
            5,
            None,
        )


def test_random_priority_is_anonymous_and_beyond_reach_undecided():
    def anonymity(instance):
        [found] = audit_rules(
            instance, rules="random-priority", properties="anonymous", tries=5
        ).audits
        return found.properties["anonymous"].status, found.lottery is None, found.broken_guarantees

    assert anonymity([[1, 2], [3, -1], [2, 2]]) == ("no-counterexample", False, ())
    assert anonymity([[k] for k in range(1, 10)]) == ("unknown", True, ())


def test_random_priority_is_serial_dictatorship_in_a_random_order():
    for quotas in ({}, {"load": "1..2"}):
        instance = Instance([[5, 2, -1, 7], [3, -1, 4, 9], [2, 6, -3, 1]], **quotas)
        assert lottery(instance, "random-priority") == lottery(
            instance, "random-order:serial-dictatorship"
        )


@pytest.mark.parametrize(
    "rows", [[[], []], [[0, -1]], [[1, 1, -1, 0], [1, 1, -2, 0], [0, 0, 0, 3]]]
)
def test_so_it_is_in_the_corners(rows):
    assert lottery(rows, "random-priority") == lottery(rows, "random-order:serial-dictatorship")


def test_a_property_that_reads_bundles_gets_draws():
    @rule_property("same-bundles", related=lambda x: [rearranged(x, items=[1, 0])])
    def same_bundles(given, related):
        return given.bundles == related.bundles

    asked = {"rules": "random-priority", "properties": [same_bundles]}
    [found] = audit_rules([[1, 0], [0, 1]], **asked).audits
    assert "compares two draws" in found.properties["same-bundles"].breaches[0].verdict.explanation


def test_a_draw_must_be_an_outcome_of_the_declared_lottery():
    liar = Rule("liar", function=lambda _, rng: [[0], []], lottery=lambda _: [[], [0]])
    [skipped] = audit_rules(PRIZE, rules=liar).skipped
    assert "no outcome of the lottery that it declares" in skipped.reason


def test_eating_can_be_gamed_in_expectation(manna, write):
    asked = ["--rule", "probabilistic-serial", "--require", "strategyproof", "--tries", 12]
    run = manna("audit", write("goods.json", [[1, 1, 0], [-1, 0, 0]]), *asked)
    assert run.status == 1
    assert "In expectation: By reporting" in run.out
    assert "truly worth 1.5" in run.out


@pytest.mark.parametrize(
    "name", ["max:ex-ante:egalitarian", "pairwise:ex-ante:EF", "epistemic:ex-ante:EF"]
)
def test_a_family_of_single_allocations_refuses_what_is_about_lotteries(name):
    with pytest.raises(InputError, match="is about whole lotteries"):
        check_axiom(Lottery(Instance([[1], [1]]), [([[0], []], 1)]), name)
