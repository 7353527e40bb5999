"""The cases of a size leave no instance out, and the check of symmetry misses no renaming."""

from itertools import permutations, product

import pytest

from manna_core import Instance, current_registry, formula_axiom
from manna_core.engine.prove import cases
from manna_core.engine.prove.statement import Size, Statement
from manna_core.engine.prove.symmetry import is_symmetric, representatives
from manna_core.solvers.smt.query import query
from manna_core.solvers.smt.reader import truth_at

EXISTS = Statement((current_registry().axiom("EF1"),), (), None)


def renamings(size):
    return product(permutations(range(size.agents)), permutations(range(size.items)))


@pytest.mark.slow
@pytest.mark.parametrize("size", [Size(2, 3), Size(3, 2)])
@pytest.mark.parametrize(
    ("symmetric", "large", "permuted"),
    [(False, 0, 5), (True, 10**9, 5), (True, 0, 5), (True, 0, 0)],
)
def test_some_renaming_of_every_real_instance_is_in_a_case(size, symmetric, large, permuted):
    splitting = cases.Splitting(small_query=0, large_query=large, most_agents_to_permute=permuted)
    conditions = [
        x.condition() for x in cases.cases_of(EXISTS, size, splitting, symmetric=symmetric)
    ]

    def uncovered(conditions):
        with query(*size) as question:
            reader = question.reader
            for agents, items in list(renamings(size))[: None if symmetric else 1]:
                places = {(a, o): (agents[a], items[o]) for a, o in question.places}
                reader.require(-reader.any([reader.read(c, places) for c in conditions]))
            return question.example()

    assert uncovered(conditions) is None
    missed = uncovered(conditions[1:]).instance
    assert any(
        truth_at(conditions[0], Instance(missed.matrix[list(agents)][:, list(items)]))
        for agents, items in renamings(size)
    )


@pytest.mark.slow
def test_sign_patterns_are_one_for_each_class_of_renamings():
    kinds = [*(k for k in product((True, False), repeat=3) if any(k)), "0", "-"]

    def orbit(pattern):
        return frozenset(
            tuple(sorted(str(cases._renamed(kind, order)) for kind in pattern))
            for order in permutations(range(3))
        )

    found = [
        orbit(pattern) for pattern in cases._sign_patterns(Size(3, 4), kinds, cases.Splitting())
    ]
    assert len(found) == len(set(found))
    assert set(found) == {orbit(pattern) for pattern in product(kinds, repeat=4)}


@pytest.mark.parametrize("size", [Size(1, 3), Size(3, 5), Size(5, 3)])
def test_representatives_have_each_shape_once(size):
    def shape(owners):
        return tuple(sorted(map(owners.count, range(size.agents))))

    assert sorted(map(shape, representatives(size))) == sorted(set(map(shape, size.allocations())))


@pytest.mark.slow
@pytest.mark.parametrize("size", [Size(2, 3), Size(3, 2)])
def test_a_formula_that_singles_out_one_utility_of_one_allocation_is_asymmetric(size):
    for owners, agent, item in product(size.allocations(), *map(range, size)):

        def formula(view, owners=owners, agent=agent, item=item):
            this_one = view.all(view.owns(owner, o) for o, owner in enumerate(owners))
            return this_one & (view.utility(agent, item) > 0)

        assert not is_symmetric(formula_axiom("ONE")(formula), size, size.allocations())


@pytest.mark.parametrize(
    "formula",
    [
        lambda view: view.any((view.size(a) == 2) & (view.utility(a, 0) > 0) for a in view.agents),
        lambda view: view.all(view.size(a) == 1 for a in view.agents) & (view.value(0, 0) > 0),
    ],
    ids=["within a bundle", "between equal bundles"],
)
def test_asymmetry_that_only_a_representative_shows(formula):
    size = Size(2, 2)
    assert not is_symmetric(formula_axiom("HIDDEN")(formula), size, size.allocations())


@pytest.mark.slow
def test_all_that_ships_as_symmetric_is():
    registry, size = current_registry(), Size(3, 2)
    axioms = [axiom for axiom in registry.axioms if axiom.formula and axiom.symmetric]
    assert all(is_symmetric(axiom, size, size.allocations()) for axiom in axioms)
    assert all(is_symmetric(domain, size, [None]) for domain in registry.domains)
