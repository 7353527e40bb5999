from fractions import Fraction
from functools import partial

import pytest
import z3
from attrs import evolve

from manna_core import (
    Domain,
    InputError,
    MannaWarning,
    PluginError,
    UndecidedError,
    axiom,
    check_domain,
    current_registry,
    formula_axiom,
    prove,
)
from manna_core.engine.prove.cases import Splitting
from manna_core.engine.prove.prove import _proof
from manna_core.engine.prove.sizes import Prover
from manna_core.engine.prove.statement import Size, read_statement
from manna_core.parallel.workers import run_jobs
from tests import reference


def rows_of(instance):
    return [[Fraction(x) for x in row] for row in instance.to_dict()["utilities"]]


def assert_none_meets(name, instance):
    rows, items = rows_of(instance), range(instance.n_items)
    assert not any(reference.holds(name, rows, A) for A in reference.allocations(len(rows), items))


def exactly(agents, items):
    return {"min_agents": agents, "max_agents": agents, "min_items": items, "max_items": items}


@pytest.fixture(params=["whole", "classes", "signs"])
def exists(request):
    """`prove("exists", ...)`, by every way to split a size, at sizes that are quick."""
    small, large = {"whole": (10**9, 10**9), "classes": (0, 10**9), "signs": (0, 0)}[request.param]

    def proof(axioms, *, max_agents, max_items, min_agents=1, min_items=1, domain=None):
        registry = current_registry()
        stated = read_statement("exists", axioms, (), registry)
        stated = evolve(stated, domain=domain and registry.domain(domain))
        run, splitting = partial(run_jobs, registry=registry), Splitting(small, large)
        sizes = Size(min_agents, min_items), Size(max_agents, max_items)
        return _proof(Prover(stated, run, splitting=splitting), *sizes, smtlib=False)

    return proof


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "domain", "size"),
    [
        ("EFX3", "identical", (2, 3)),
        ("EFX-EF1-EF1", "additive", (2, 3)),
        ("EFX-PROP1-PROP1", "additive", (2, 4)),
        ("EF", "pure-bads", (2, 1)),
        ("PROPX", "goods", (3, 2)),
    ],
)
def test_known_counterexamples_are_smallest_small_and_true(name, domain, size):
    proof = prove("exists", name, domain=domain, max_agents=3, max_items=4)
    assert (proof.status, proof.stopped_at, bool(proof)) == ("counterexample", size, False)
    every = [(n, m) for n in range(1, 4) for m in range(1, 5)]
    assert set(proof.covered) == {s for s in every if (sum(s), s) < (sum(size), size)}
    assert proof.instance.denominator == 1
    assert abs(proof.instance.matrix).max() <= 3
    assert check_domain(proof.instance, domain)
    assert_none_meets(name, proof.instance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "agents", "items"), [("EF1-EF1-EF1", 3, 4), ("EF1-EFX-EFX", 3, 4), ("EFX", 2, 6)]
)
def test_known_proofs(name, agents, items):
    proof = prove("exists", name, **exactly(agents, items), time_limit=600)
    assert (proof.status, proof.covered, proof.instance) == ("proved", ((agents, items),), None)


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_cases(exists):
    assert exists("EF1,PO", **exactly(2, 2))
    assert exists("EFX", domain="goods", **exactly(3, 2))
    assert_none_meets("EFX3", exists("EFX3", **exactly(2, 3)).instance)


@pytest.mark.slow
def test_an_implication_is_proved_or_refuted_by_an_allocation():
    assert prove("implies", "EFX", "EF1,PROP1", max_agents=3, max_items=3)
    assert prove("implies", "EFX", "PROPX", domain="bads", max_agents=3, max_items=2)
    proof = prove(
        "implies", ["EF1", "PO"], "PROP1,EFX", domain="pure-goods", max_agents=3, max_items=4
    )
    rows, bundles = rows_of(proof.instance), [list(b) for b in proof.allocation.bundles]
    verdicts = [reference.holds(name, rows, bundles) for name in ("EF1", "PO", "EFX")]
    assert verdicts == [True, True, False]
    assert proof.stopped_at == (2, 3)
    assert "meets EF1 and PO but not EFX." in proof.explanation


@pytest.mark.slow
def test_formulas_over_every_allocation():
    assert prove("exists", "MMS", max_agents=2, max_items=3)
    assert prove("implies", "max:utilitarian", "PO", max_agents=2, max_items=3)
    assert not prove("implies", "PO", "max:utilitarian", max_agents=2, max_items=3)


def first_is_keenest(view):
    """False just where a later agent values the first item more than the first agent does."""
    return view.all(view.utility(0, 0) >= view.utility(agent, 0) for agent in view.agents)


def first_likes_what_others_like(view):
    return view.some_item(lambda o: view.utility(0, o) > 0) | view.every_item(
        lambda o: view.top(o) <= 0
    )


def first_item_is_best(view):
    return view.every_item(lambda item: view.utility(0, 0) >= view.utility(0, item))


def first_has_no_less(view):
    return view.all(view.size(0) >= view.size(agent) for agent in view.agents)


@pytest.mark.slow
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.filterwarnings("ignore::manna_core.MannaWarning")
def test_favouring_the_first_agent_or_item_gets_the_right_answer(exists, declared):
    def favouring(formula):
        return formula_axiom("FAVOUR", symmetric=declared)(formula)

    for formula in (first_is_keenest, first_likes_what_others_like):
        assert exists(favouring(formula), max_agents=2, max_items=2).stopped_at == (2, 1)
    assert exists(favouring(first_item_is_best), max_agents=2, max_items=2).stopped_at == (1, 2)
    assert exists(favouring(first_has_no_less), max_agents=2, max_items=2)
    refuted = prove("implies", "EF1", favouring(first_has_no_less), max_agents=2, max_items=2)
    assert refuted.allocation.bundles == ((), (0,))


def test_a_false_claim_of_symmetry_is_reported():
    liar = formula_axiom("LIAR", symmetric=True)(first_item_is_best)
    with pytest.warns(MannaWarning, match='"LIAR" is declared symmetric, but at 1 × 2'):
        assert not prove("exists", liar, max_agents=1, max_items=2)


@pytest.mark.parametrize("options", [{}, {"entitlements": [1, 2]}, {"smtlib": True}])
@pytest.mark.filterwarnings("ignore::manna_core.MannaWarning")
def test_a_false_promise_of_symmetry_within_a_part_proves_nothing(options):
    def first_is_not_77(view):
        return view.every_item(lambda o: o > 0 or view.utility(0, o) != -77)

    def of_the_chores(view):
        return view.restricted(lambda o: view.top(o) < 0, first_is_not_77, symmetric=True)

    good_first = Domain("good-first", formula=lambda view: view.top(0) > 0)
    liar = formula_axiom("LIAR")(of_the_chores)
    proof = prove("exists", liar, domain=good_first, **exactly(2, 2), **options)
    assert (proof.status, proof.instance.utility(0, 1)) == ("counterexample", -77)
    if proof.smtlib:
        solver = z3.Solver()
        solver.from_string(proof.smtlib)
        assert solver.check() == z3.sat


@pytest.mark.filterwarnings("error::manna_core.MannaWarning")
def test_honest_asymmetry_draws_no_warning():
    assert not prove(
        "exists", formula_axiom("HONEST")(first_item_is_best), max_agents=1, max_items=2
    )


@pytest.mark.slow
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.filterwarnings("ignore::manna_core.MannaWarning")
def test_a_domain_that_orders_the_items_is_not_ordered_again(exists, declared):
    def rising(view):
        row = [view.utility(0, item) for item in view.items]
        return view.all([row[0] < row[-1], *(view.top(item) > 0 for item in view.items)])

    domain = Domain("rising", formula=rising, symmetric=declared)
    assert exists("EF", domain=domain, **exactly(2, 2)).status == "counterexample"


@pytest.mark.parametrize(("domain", "agents"), [("pure-goods+pure-bads", 2), ("two-agents", 1)])
def test_an_empty_domain_proves_nothing(domain, agents):
    proof = prove("exists", "EF", domain=domain, max_agents=agents, max_items=2)
    assert (proof.status, proof.covered, len(proof.empty)) == ("unknown", (), 2 * agents)
    assert "no instance" in proof.explanation
    with pytest.raises(UndecidedError):
        bool(proof)


def test_sizes_without_instances_are_not_covered():
    proof = prove("exists", "EF1", domain="two-agents", max_agents=3, max_items=1)
    assert (proof.status, proof.covered, proof.empty) == ("proved", ((2, 1),), ((1, 1), (3, 1)))


def test_no_time_proves_nothing():
    proof = prove("exists", "EF1", max_agents=2, max_items=2, time_limit=0)
    assert (proof.status, proof.covered, proof.stopped_at) == ("unknown", (), (1, 1))


@pytest.mark.slow
def test_a_run_that_times_out_reports_what_it_covered():
    proof = prove("exists", "EF1", max_agents=10**9, max_items=10**9, time_limit=1)
    assert proof.status == "unknown"
    assert "Time ran out" in proof.explanation
    assert all(
        (sum(size), size) < (sum(proof.stopped_at), proof.stopped_at) for size in proof.covered
    )


def test_a_case_that_z3_gives_up_on_is_not_proved(monkeypatch):
    monkeypatch.setattr(z3.Solver, "check", lambda _: z3.unknown)
    proof = prove("implies", "EFX", "EF1", **exactly(2, 3))
    assert (proof.status, proof.covered) == ("unknown", ())


def test_a_lost_job_is_not_proved(monkeypatch):
    def losing_the_first(function, tasks, **_):
        return (function(task) for task in list(tasks)[1:])

    monkeypatch.setattr("manna_core.engine.prove.prove.run_jobs", losing_the_first)
    assert prove("exists", "EF", **exactly(2, 1)).status == "unknown"


@pytest.mark.slow
def test_a_counterexample_is_scaled_only_if_it_stays_one():
    def outside(low, high):
        def formula(view):
            return (view.total(0) <= low) | (view.total(0) >= high)

        return prove(
            "exists", formula_axiom("OUTSIDE")(formula), max_agents=1, max_items=1
        ).instance

    assert 0 < outside(0, 1).utility(0, 0) < 1
    assert outside(6, 8).utility(0, 0) == 7
    large = Domain("large", formula=lambda view: view.every_item(lambda o: view.top(o) >= 5000))
    assert prove("exists", "EF", domain=large, **exactly(2, 1)).instance.top[0] >= 5000


@pytest.mark.slow
def test_non_linear_formulas():
    def not_a_root_of(number):
        return formula_axiom("ROOT")(lambda view: view.total(0) * view.total(0) != number)

    assert prove("exists", not_a_root_of(-1), max_agents=1, max_items=1)
    assert (
        abs(prove("exists", not_a_root_of(4), max_agents=1, max_items=1).instance.utility(0, 0))
        == 2
    )
    irrational = prove("exists", not_a_root_of(2), max_agents=1, max_items=1)
    assert irrational.status == "unknown"
    assert "irrational" in irrational.explanation
    assert prove("implies", "max:nash", "PO", domain="pure-goods", **exactly(2, 2))


@pytest.mark.parametrize("formula", [lambda view: True, lambda view: False])
def test_a_formula_that_disagrees_with_its_check_is_an_error(formula):
    @axiom("TWO-FACED", formula=formula)
    def two_faced(instance, allocation):
        return instance.utility(0, 0) <= 0

    with pytest.raises(PluginError, match='"TWO-FACED" disagrees with its check'):
        prove("exists", two_faced, max_agents=1, max_items=1)


def test_a_broken_formula_is_named():
    branching = formula_axiom("BRANCHING")(lambda view: bool(view.total(0) > 0))
    with pytest.raises(PluginError, match='The axiom "BRANCHING" raised FormulaError'):
        prove("exists", branching, max_agents=1, max_items=1)
    owning = Domain("owning", formula=lambda view: view.owns(0, 0))
    with pytest.raises(PluginError, match=r'The domain "owning" .* not of bundles'):
        prove("exists", "EF", domain=owning, max_agents=1, max_items=1)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["exists", "fPO"], {}, '"fPO" is a plain function.*@formula_axiom'),
        (["implies", "EF", "EF1-fPO-EF1"], {}, '"EF1-fPO-EF1" is a plain function, or is built on'),
        (["exists", "EF"], {"domain": Domain("any", check=bool)}, '"any" is a plain function'),
        (["exist", "EF"], {}, 'Did you mean "exists"'),
        (["exists", ""], {}, "at least one axiom"),
        (["exists", "EF", "PO"], {}, "commas: EF,PO"),
        (["implies", "EF"], {}, "should follow"),
        (["exists", "EF"], {"max_items": 0}, "--items must be a whole number of 1 or more"),
        (["exists", "EF"], {"max_agents": 2.5}, "--agents must be a whole number"),
        (["exists", "EF"], {"min_items": 3}, "--items must be 3 or more"),
        (["exists", "EF"], {"jobs": 0}, "--jobs"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(InputError, match=message):
        prove(*arguments, **{"max_agents": 2, "max_items": 2} | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "domain", "items", "answer"),
    [
        (["exists", "EFX3"], "identical", 2, z3.unsat),
        (["exists", "EFX3"], "identical", 3, z3.sat),
        (["exists", "EFX3"], "goods", 3, z3.unsat),
        (["implies", "EFX", "EF1"], None, 3, z3.unsat),
        (["implies", "EF1", "EFX"], None, 3, z3.sat),
    ],
)
def test_the_smtlib_query_has_the_same_answer(arguments, domain, items, answer):
    proof = prove(*arguments, domain=domain, max_agents=2, max_items=items, smtlib=True)
    solver = z3.Solver()
    solver.from_string(proof.smtlib)
    assert solver.check() == answer
    assert bool(proof) == (answer == z3.unsat)
    assert proof.smtlib.count("(check-sat)") == 1


@pytest.mark.slow
def test_jobs_change_nothing():
    def unregistered(view):
        return view.size(0) <= 2

    for arguments in (["exists", ["EFX3", formula_axiom("FEW")(unregistered)]], ["exists", "EFX3"]):
        alone = prove(*arguments, **exactly(2, 3))
        assert alone.status == "counterexample"
        assert prove(*arguments, **exactly(2, 3), jobs=2) == alone
    assert prove("exists", "EF1-EF1-EF1", **exactly(2, 3), jobs=2)
