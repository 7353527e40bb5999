"""Proofs over instances with few types of agent and of item."""

import random
from itertools import product

import pytest

from manna_core import (
    Axiom,
    InputError,
    Instance,
    current_registry,
    formula_domain,
    prove,
    solve,
)
from manna_core.engine.prove.shapes import Types
from manna_core.engine.prove.statement import Size
from manna_core.engine.prove.symmetry import is_symmetric, looks_symmetric
from tests import reference
from tests.formulas.random_formulas import Writer, compiled

NAMES = ["EF", "EF1", "EFX", "EFX0", "PROP", "PROP1", "PROPX", "EQ1", "EQX", "EFX3"]
SIGNS = {"additive": (-2, -1, 0, 1, 3), "goods": (0, 1, 2, 3), "bads": (-3, -2, -1, 0)}


def within_types(name, agents, items):
    """The same instances as a domain, which plain `prove` can read."""
    base = current_registry().domain(name)

    def at_most(view, count, lines):
        def same(x, y):
            return view.all(a == b for a, b in zip(x, y, strict=True))

        new = [~view.any(same(x, y) for y in lines[:k]) for k, x in enumerate(lines)]
        return view.sum(view.if_else(each, 1, 0) for each in new) <= count

    @formula_domain("few")
    def few(view):
        rows = [[view.utility(a, o) for o in view.items] for a in view.agents]
        columns = list(zip(*rows, strict=True))
        return base.formula(view) & at_most(view, agents, rows) & at_most(view, items, columns)

    return few


def is_counterexample(rows, axioms, conclusion):
    every = reference.allocations(len(rows), range(len(rows[0])))
    meeting = (x for x in every if all(reference.holds(name, rows, x) for name in axioms))
    if conclusion:
        return any(not reference.holds(conclusion, rows, x) for x in meeting)
    return next(meeting, None) is None


def compare_with_plain_and_enumeration(seed):
    rng = random.Random(seed)
    n, m, types = rng.choice([(2, 3, (1, 2)), (2, 3, (2, 2)), (3, 2, (2, 1)), (3, 3, (2, 2))])
    axioms, domain = rng.sample(NAMES, rng.choice([1, 1, 2])), rng.choice(list(SIGNS))
    conclusion = rng.choice(NAMES) if seed % 2 else ()
    words = ("implies" if conclusion else "exists", axioms, conclusion)
    size = {"min_agents": n, "max_agents": n, "min_items": m, "max_items": m}
    proof = prove(*words, domain=domain, agent_types=types[0], item_types=types[1], **size)
    assert proof.status == prove(*words, domain=within_types(domain, *types), **size).status, seed
    if proof.status == "counterexample":
        rows = [[proof.instance.utility(a, o) for o in range(m)] for a in range(n)]
        assert len(set(map(tuple, rows))) <= types[0]
        assert len(set(zip(*rows, strict=True))) <= types[1]
        assert is_counterexample(rows, axioms, conclusion), seed
        return proof.status
    for _ in range(40):
        values = [rng.choices(SIGNS[domain], k=types[1]) for _ in range(types[0])]
        kinds = rng.choices(range(types[1]), k=m)
        rows = [[row[kind] for kind in kinds] for row in rng.choices(values, k=n)]
        assert not is_counterexample(rows, axioms, conclusion), (seed, rows)
    return proof.status


@pytest.mark.slow
def test_proofs_by_types_agree_with_plain_ones_and_with_enumeration():
    outcomes = {(seed % 2, compare_with_plain_and_enumeration(seed)) for seed in range(16)}
    assert outcomes == set(product((0, 1), ("proved", "counterexample")))


def test_the_shapes_cover_every_way_to_assign_types():
    shapes = list(Types(2, 3).shapes(4, 6))
    counts = {
        tuple(sorted(map(kinds.count, range(3)), reverse=True))
        for kinds in product(range(3), repeat=6)
        if len(set(kinds)) == 3
    }
    assert sorted(shapes) == sorted(product([(2, 2), (3, 1)], counts))
    assert list(Types(5, None).shapes(2, 3)) == [((1, 1), (1, 1, 1))]


@pytest.mark.slow
def test_a_counterexample_far_beyond_plain_proofs_is_found():
    bounds = {"min_agents": 2, "max_agents": 2, "min_items": 24, "max_items": 24}
    proof = prove("exists", "EFX3", agent_types=1, item_types=2, **bounds)
    assert proof.stopped_at == (2, 24)
    assert "of at most 2 types" in proof.claim
    assert solve(proof.instance, require="EFX3").status == "none"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*symmetric")
def test_a_strangers_formula_needs_no_declaration_but_must_be_symmetric():
    def balanced(view):
        return view.all(view.size(a) <= view.size(b) + 1 for a, b in view.pairs)

    def first_content(view):
        return view.all(view.value(0, 0) >= view.value(0, b) for b in view.agents)

    bounds = {"min_agents": 3, "max_agents": 3, "min_items": 14, "max_items": 14}
    types = {"agent_types": 1, "item_types": 1}
    assert prove("exists", ["EF1", Axiom("mine", formula=balanced)], **bounds, **types)
    with pytest.raises(InputError, match="depends on the order"):
        prove("exists", Axiom("mine", formula=first_content, symmetric=True), **bounds, **types)


def test_a_domain_that_the_types_leave_empty_proves_nothing():
    bounds = {"max_agents": 2, "min_items": 3, "max_items": 3, "item_types": 2}
    assert prove("exists", "EF", domain="lexicographic", **bounds).status == "unknown"
    # Sorted by type, the odd item would never come first.
    odd_first = formula_domain("odd")(
        lambda v: (v.utility(0, 0) != v.utility(0, 1)) & (v.utility(0, 1) == v.utility(0, 2))
    )
    with pytest.raises(InputError, match="depends on the order"):
        prove("exists", "EF", domain=odd_first, **bounds)


@pytest.mark.slow
def test_a_formula_looks_symmetric_only_if_it_is():
    size, seen = Size(2, 3), set()
    for seed in range(60):
        axiom = Axiom("random", formula=compiled(Writer(seed, symmetric=seed % 2).formula(1)))
        seen.add(looks := looks_symmetric(axiom, size))
        assert not looks or is_symmetric(axiom, size, size.allocations()), seed
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"agent_types": 0}, "--agent-types must be a whole number"),
        ({"item_types": 2, "load": 1}, "plain instances"),
        ({"item_types": 2, "smtlib": True}, "Leave out"),
    ],
)
def test_what_types_cannot_serve_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        prove("exists", "EF1", max_agents=2, max_items=2, **options)


def test_shrinking_keeps_the_types():
    bounds = {"min_agents": 2, "max_agents": 2, "min_items": 4, "max_items": 4}
    proof = prove("implies", "EF1", "EFX", domain="goods", agent_types=1, item_types=2, **bounds)
    assert Types(1, 2).admit(proof.instance)
    assert not Types(1, 2).admit(Instance([[1, 2, 3]]))
