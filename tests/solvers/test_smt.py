"""The Z3 reading of formulas is the evaluator's."""

import random
import signal
import threading
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings

from manna_core import (
    Allocation,
    Instance,
    UndecidedError,
    check_axiom,
    check_domain,
    current_registry,
)
from manna_core.formulas.view import view_of, view_of_size
from manna_core.runtime.clock import deadline
from manna_core.solvers.smt.query import query
from manna_core.solvers.smt.reader import TRUE, Reader, truth_at
from tests.strategies import divisions, matrices

REGISTRY = current_registry()
FAMILIES = [
    "EF1-EFX-PROPX",
    "PROP1-PO-EQ1",
    "max:utilitarian",
    "max:nash",
    "approx:egalitarian:1/2",
]
AXIOMS = [axiom.name for axiom in REGISTRY.axioms if axiom.formula] + FAMILIES


def z3_reading(conditions, instance):
    """Each condition's truth, as Z3 finds it. It is read before the utilities are pinned."""
    view = view_of_size(instance.n_agents, instance.n_items)
    with query(instance.n_agents, instance.n_items) as question:
        reader = question.reader
        literals = [reader.read(view.all([condition])) for condition, _ in conditions]
        expected = [x if truth else -x for x, (_, truth) in zip(literals, conditions, strict=True)]
        for place in question.places:
            question.require(view.utility(*place) == instance.utility(*place))
        assert question.example().instance == instance
        reader.require(-reader.all(expected))
        return question.example()


def assert_read_as(conditions, instance):
    """Neither Z3 nor plain substitution can give a condition another truth than its pair's."""
    assert z3_reading(conditions, instance) is None
    view = view_of_size(instance.n_agents, instance.n_items)
    for condition, truth in conditions:
        assert truth_at(view.all([condition]), instance) == truth


@pytest.mark.slow
@settings(max_examples=40)
@given(divisions(max_items=3))
def test_every_formula_axiom_reads_as_it_evaluates(division):
    instance = Instance(division[0])
    allocation = Allocation(instance, division[1])
    view = view_of_size(instance.n_agents, instance.n_items, allocation.bundles)
    pairs = [(REGISTRY.axiom(a).formula(view), bool(check_axiom(allocation, a))) for a in AXIOMS]
    assert_read_as(pairs, instance)


@pytest.mark.slow
@settings(max_examples=25)
@given(matrices(max_items=3))
def test_every_domain_reads_as_it_evaluates(rows):
    instance = Instance(rows)
    view = view_of_size(instance.n_agents, instance.n_items)
    pairs = [(d.formula(view), bool(check_domain(instance, d))) for d in REGISTRY.domains]
    assert_read_as(pairs, instance)


def test_a_wrong_expectation_is_noticed():
    instance, view = Instance([[1]]), view_of_size(1, 1)
    assert z3_reading([(view.utility(0, 0) > 0, False)], instance) is not None


def random_term(rng, view, depth):
    if depth == 0:
        constant = view.sum([rng.choice([0, 1, -2, Fraction(1, 2)])])
        return rng.choice([constant, *(view.utility(a, o) for a in range(2) for o in range(2))])
    x, y = (random_term(rng, view, rng.randrange(depth)) for _ in range(2))
    chosen = view.if_else(random_condition(rng, view, depth - 1), x, y)
    options = [x + y, x - y, x * y, -x, abs(x), x / -3, view.max([x, y]), view.min([x, y]), chosen]
    return rng.choice(options)


def random_condition(rng, view, depth):
    if depth == 0 or rng.random() < 0.5:
        x, y = random_term(rng, view, depth), random_term(rng, view, 0)
        return rng.choice([x >= y, x > y, x <= y, x < y, x == y, x != y, x > 0, x <= 0])
    p, q = (random_condition(rng, view, depth - 1) for _ in range(2))
    return rng.choice([p & q, p | q, ~p, p == q, view.implies(p, q)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_any_expression_reads_as_it_evaluates_whatever_is_taken_for_granted(seed):
    rng = random.Random(seed)
    instance = Instance([[rng.randint(-2, 2) for _ in range(2)] for _ in range(2)])
    view = view_of_size(2, 2)
    with query(2, 2) as question:
        reader, expected = question.reader, []
        for number in range(100 * seed, 100 * seed + 30):
            condition, known = (
                random_condition(random.Random(number), v, number % 3)
                for v in (view, view_of(instance))
            )
            assert truth_at(condition, instance) == known.known
            expected.append(reader.read(condition if known.known else ~condition))
            if number % 2:
                reader.require(expected[-1])
        for place in question.places:
            question.require(view.utility(*place) == instance.utility(*place))
        assert question.example().instance == instance
        reader.require(-reader.all(expected))
        assert question.example() is None


def test_equal_comparisons_share_a_name_and_known_signs_settle_others():
    view, reader = view_of_size(1, 2), Reader()
    x, y = view.utility(0, 0), view.utility(0, 1)
    assert reader.read(x >= y) == reader.read(3 * y - x <= 2 * x) == -reader.read(x / 2 < y / 2)
    reader.require(reader.read((x > 0) & (y >= 0)))
    assert reader.read(x + y > 0) == TRUE
    assert abs(reader.read(y > 0)) != TRUE


def test_an_irrational_answer_is_marked_as_rounded():
    x = view_of_size(1, 1).utility(0, 0)
    with query(1, 1) as question:
        question.require((x * x == 2) & (x > 0))
        example = question.example()
    assert example.rounded
    assert abs(example.instance.utility(0, 0) ** 2 - 2) < Fraction(1, 10**9)


def ask_the_impossible(**options):
    """Thirteen different values among twelve, which Z3 does not refute in any useful time."""
    view = view_of_size(1, 13)
    values = [view.utility(0, item) for item in view.items]
    with query(1, 13, **options) as question:
        question.require(view.all(view.any(x == k for k in range(12)) for x in values))
        question.require(view.all(x != y for x, y in combinations(values, 2)))
        return question.example()


@pytest.mark.slow
def test_the_time_limit_stops_z3():
    with deadline(0.3), pytest.raises(UndecidedError, match="Time ran out"):
        ask_the_impossible()


def test_giving_up_is_not_an_answer():
    with pytest.raises(UndecidedError, match="Z3 gave up"):
        ask_the_impossible(steps=1000)


@pytest.mark.slow
def test_ctrl_c_stops_z3_and_leaves_no_thread():
    threads = set(threading.enumerate())
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with deadline(60), pytest.raises(KeyboardInterrupt):
            ask_the_impossible()
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert set(threading.enumerate()) <= threads
