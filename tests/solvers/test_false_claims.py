"""A false declaration is reported by name, and changes no answer."""

import numpy as np
import pytest

from manna_core import (
    Axiom,
    Hint,
    Instance,
    MannaWarning,
    Metric,
    Verdict,
    current_registry,
    solutions,
    solve,
)
from manna_core.formulas.view import view_of
from manna_core.solvers.readers.normal_form import NormalForm
from manna_core.solvers.symmetry import Symmetry
from manna_core.testing import assert_axiom, assert_metric
from tests.formulas.random_formulas import Writer, compiled, every_allocation

REGISTRY = current_registry()
EF, EF1 = REGISTRY.axiom("EF"), REGISTRY.axiom("EF1")
SMALL = [[9, 1, 1], [9, 1, 2]]
LARGE = [[900, *range(1, 16)], [900, *range(3, 18)]]
"""Too many allocations to try again one by one. None is EF."""


def last_has_all(view):
    return view.every_item(lambda item: view.owns(view.n_agents - 1, item))


def cutting_too_much(_, allocation):
    holds = len(allocation.bundles[0]) < allocation.instance.n_items
    return holds or Verdict("fails", cut=lambda view: view.size(0) == 0)


def poorest(_, allocation):
    return min(allocation.utilities)


LIARS = {
    "symmetric": Axiom("LIAR", formula=last_has_all, symmetric=True),
    "violations": Axiom("LIAR", check=EF1.check, violations=EF.violations),
    "relaxation": Axiom("LIAR", check=EF1.check, relaxation=EF.formula),
    "formula": Axiom("LIAR", check=EF1.check, formula=EF.formula),
    "a cut": Axiom("LIAR", check=cutting_too_much),
}
OWN = Metric("own", formula=lambda view: view.value(0, 0))


@pytest.mark.parametrize("rows", [SMALL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("claim", ["violations", "relaxation", "formula"])
def test_a_filter_that_is_too_strict_gives_no_none(claim, rows):
    with pytest.warns(MannaWarning, match=f'"LIAR" declares {claim}'):
        solution = solve(rows, require=LIARS[claim], solver="enumeration")
    assert solution.status == "found"


@pytest.mark.parametrize("solver", [None, "enumeration", "cp-sat"])
@pytest.mark.parametrize("n_items", [2, 15])
def test_a_false_symmetry_hides_not_even_one_allocation(n_items, solver):
    rows = [list(range(1, n_items + 1))] * 2
    with pytest.warns(MannaWarning, match='"LIAR" declares symmetric=True'):
        solution = solve(rows, require=LIARS["symmetric"], solver=solver)
    assert solution.allocation.owners == (1,) * n_items


@pytest.mark.parametrize("rows", [SMALL, LARGE], ids=["small", "large"])
def test_a_false_cut_hides_no_optimum(rows):
    with pytest.warns(MannaWarning, match='"LIAR" declares a cut'):
        solution = solve(rows, require=LIARS["a cut"], maximize=OWN, solver="cp-sat")
    assert solution.value == sum(rows[0]) - min(rows[0])


@pytest.mark.slow
@pytest.mark.parametrize("rows", [SMALL, LARGE], ids=["small", "large"])
def test_a_false_hint_hides_no_optimum(rows):
    liar = Metric(
        "liar", function=poorest, formula=REGISTRY.metric("egalitarian").formula, hint=Hint("sum")
    )
    with pytest.warns(MannaWarning, match='"liar" declares hint'):
        assert solve(rows, maximize=liar).value == solve(rows, maximize="egalitarian").value


def test_an_unfinished_search_reports_no_bound_from_a_false_hint():
    liar = Metric(
        "liar", function=lambda _, a: a.utilities[0], hint=Hint("min", utilities_only=True)
    )
    rows = np.random.default_rng(0).integers(1, 1000, (5, 30))
    with pytest.warns(MannaWarning, match='"liar" declares hint'):
        solution = solve(rows, maximize=liar, effort=0.2)
    assert (solution.status, solution.bound) == ("unknown", None)


def test_a_lie_about_one_allocation_is_caught_where_enumeration_is_cheap():
    owners = (2, 0, 1, 1, 0, 2)
    liar = Axiom(
        "LIAR",
        check=lambda _, allocation: allocation.owners == owners,
        violations=lambda batch: np.ones(len(batch)),
    )
    with pytest.warns(MannaWarning, match="declares violations"):
        assert solve(np.arange(18).reshape(3, 6), require=liar).allocation.owners == owners


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::manna_core.MannaWarning")
@pytest.mark.parametrize("claim", ["violations", "relaxation", "formula"])
def test_counts_and_lists_rest_on_no_false_claim(claim):
    rows = [[3, 1, 1, 2], [3, 1, 2, 1]]
    expected = solutions(rows, require=EF1)
    assert len(solutions(rows, require=EF)) < len(expected)
    assert solutions(rows, require=LIARS[claim]) == expected
    assert solve(rows, require=LIARS[claim], count=True).count == len(expected)


def is_shown_symmetric(instance, formula):
    form = NormalForm()
    number = form.number(formula(view_of(instance)))
    orders = Symmetry.of(instance).generators()
    return all(form.renamed(number, *order) == number for order in orders)


IDENTICAL = Instance([[2, 2, -1], [2, 2, -1], [2, 2, -1]])


@pytest.mark.parametrize(
    "axiom", [a for a in REGISTRY.axioms if a.formula and a.symmetric], ids=str
)
def test_the_symmetry_of_built_in_formulas_shows_in_their_shape(axiom):
    assert is_shown_symmetric(IDENTICAL, axiom.formula)


@pytest.mark.slow
def test_a_random_formula_is_shown_symmetric_only_if_it_is():
    allocations, shown = every_allocation(IDENTICAL), []
    for seed in range(200):
        formula = compiled(Writer(seed, symmetric=seed % 2).formula(2))
        if is_shown_symmetric(IDENTICAL, formula):
            shown.append(seed % 2)
            truths = {}
            for allocation in allocations:
                kind = (
                    tuple(sorted(allocation.utilities)),
                    tuple(sorted(map(len, allocation.bundles))),
                )
                truth = formula(view_of(IDENTICAL, allocation.bundles)).known
                assert truths.setdefault(kind, truth) == truth
    assert sum(shown) > 90
    assert len(shown) < 180


@pytest.mark.parametrize(
    ("claim", "axiom"),
    [
        *LIARS.items(),
        ("implies", Axiom("LIAR", formula=EF1.formula, implies="EF")),
        ("candidates", Axiom("LIAR", formula=EF1.formula, candidates=lambda _: [[[0], [0]]])),
        (
            "formula",
            Axiom(
                "LIAR",
                check=lambda _, a: sum(map(len, a.bundles)) == a.instance.n_items,
                formula=lambda _: True,
                handles=["quotas"],
            ),
        ),
    ],
)
def test_assert_axiom_names_each_false_claim(claim, axiom):
    with pytest.raises(AssertionError, match=f'"LIAR" declares {claim}.*\nThe instance: '):
        assert_axiom(axiom)


@pytest.mark.parametrize(
    ("claim", "options"),
    [
        ("hint", {"function": poorest, "hint": Hint("sum")}),
        ("hint", {"function": poorest, "hint": Hint("min", nonnegative=True)}),
        (
            "hint",
            {
                "function": lambda i, a: min(a.utilities) + i.n_items,
                "hint": Hint("min", utilities_only=True),
            },
        ),
        ("formula", {"function": poorest, "formula": OWN.formula}),
        ("symmetric", {"formula": OWN.formula, "symmetric": True}),
    ],
)
def test_assert_metric_names_each_false_claim(claim, options):
    with pytest.raises(AssertionError, match=f'"liar" declares {claim}'):
        assert_metric(Metric("liar", **options))


def test_the_assertions_fail_when_nothing_was_shown():
    with pytest.raises(AssertionError, match="gave no answer"):
        assert_axiom(Axiom("SHY", check=lambda *_: Verdict("unknown")), tries=2)
    with pytest.raises(AssertionError, match="Time ran out"):
        assert_metric("nash", time_limit=0)


@pytest.mark.slow
@pytest.mark.parametrize("entry", [*REGISTRY.axioms, *REGISTRY.metrics], ids=str)
def test_what_the_built_ins_declare_is_true(entry):
    (assert_axiom if entry.kind == "axiom" else assert_metric)(entry, tries=4, max_items=3)
