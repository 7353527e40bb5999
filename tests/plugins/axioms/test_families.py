"""The families of axioms equal their definitions: in verdicts, in formulas, and in `solve`.

For a long run: `python -m tests.plugins.axioms.test_families FIRST_SEED LAST_SEED`.
"""

import random
import sys
from fractions import Fraction

import numpy as np
import pytest

from manna_core import Allocation, Instance, check_axiom, current_registry, measure, solve
from manna_core.formulas.view import view_of
from manna_core.model.batch import batch_of
from manna_core.solvers.readers.evaluator import evaluate
from manna_core.solvers.smt.reader import truth_at
from tests import reference_families as naive
from tests.quotas.cases import case as case_with_quotas

UNDER_QUOTAS = [
    *("EF2", "EF3", "1/2-EF", "2/3-EF1", "0.9-EFX", "3/4-PROP", "3/4-MMS", "PROPm", "PROPavg"),
    *("EEF", "EEF1", "EEFX", "MEFS", "M1S", "MXS"),
]
NAMES = {
    **{name: name for name in UNDER_QUOTAS},
    **{name: name for name in ("MMS", "MMS:2", "MMS:3", "APS", "1/2-APS")},
    **{name: name for name in ("PMMS", "PPROP", "PAPS", "GMMS", "GPROP", "GAPS")},
    **{name: name for name in ("pairwise:PO", "groupwise:PO", "pairwise:PROPavg")},
    **{name: name for name in ("epistemic:PMMS", "pairwise:min-share:EFX", "groupwise:EEF1")},
    "3/4-GMMS": "groupwise:3/4-MMS",
    "PMMS-EEF1-MXS": "PMMS|EEF1|MXS",
    "(1/2-MMS)-GMMS-epistemic:EFX": "1/2-MMS|GMMS|EEFX",
    "min-share:(EF1-EFX-EF2)": "min-share:EF1/EFX/EF2",
    "pairwise:(EF2-EFX-EF1)": "pairwise:EF2/EFX/EF1",
}
SIZES = {
    "EF2": [(2, 7), (3, 5)],
    "EF3": [(2, 7), (2, 9)],
    **dict.fromkeys(list(NAMES)[-4:-1], ((2, 3), (3, 2))),
    "epistemic:PMMS": [(3, 3), (2, 3)],
}
"""Larger where small ones never fail, and smaller where the definition is slow."""
VALUES = [
    range(10),
    range(-9, 1),
    range(-4, 7),
    [0, 1, 1, 5],
    [Fraction(k, 3) for k in range(-3, 9)],
]


def free_case(seed, sizes):
    """Without quotas. A third have entitlements, and some have values past 2^63."""
    rng = random.Random(seed)
    (n, m), values, scale = (
        rng.choice(sizes),
        rng.choice(VALUES),
        rng.choice([1] * 6 + [2**56, 2**64]),
    )
    rows = [
        [scale * rng.choice(values) + rng.randrange(2) * (scale > 1) for _ in range(m)]
        for _ in range(n)
    ]
    if rng.random() < 0.4:
        rows = [rows[0]] * n
    weights = [rng.choice([1, 1, 2, Fraction(1, 2)]) for _ in range(n)] if seed % 3 == 2 else None
    return Instance(rows, entitlements=weights), naive.Free(rows, weights)


def cases(name, seeds, sizes):
    for seed in seeds:
        has_quotas = name in UNDER_QUOTAS and seed % 4 == 3
        instance, setting = case_with_quotas(seed) if has_quotas else free_case(seed, sizes)
        feasible = list(setting.feasible)
        if feasible and not current_registry().axiom(name).refusal(instance):
            yield seed, instance, setting, feasible


def compare_verdicts(name, seeds):
    axiom, outcomes = current_registry().axiom(name), set()
    sizes = [(2, 4), (3, 4), (3, 3), (3, 4), (4, 2), (1, 2), (2, 0)]
    sizes = SIZES.get(name, sizes)
    for seed, instance, setting, feasible in cases(name, seeds, sizes):
        # The first is the most lopsided, and the weakest axioms fail on little else.
        bundles = feasible[0] if seed % 5 == 4 else random.Random(seed).choice(feasible)
        allocation, where = Allocation(instance, bundles), (seed, instance, bundles)
        expected, verdict = (
            naive.holds(NAMES[name], setting, bundles),
            check_axiom(allocation, name),
        )
        outcomes.add(expected)
        assert bool(verdict) == expected, where
        assert expected or (verdict.witness and verdict.explanation.endswith(".")), where
        if axiom.is_per_agent:
            failing = [
                a for a in setting.agents if not naive.fair(NAMES[name], setting, bundles, a)
            ]
            assert verdict.agents == tuple(instance.agents[a] for a in failing), where
            assert measure(allocation, f"satisfied:{name}") == instance.n_agents - len(failing)
        if axiom.formula:
            assert bool(evaluate(axiom.formula, instance, bundles)) == expected, where
            unknown_utilities = axiom.formula(view_of(instance, bundles, utilities=False))
            assert truth_at(unknown_utilities, instance) == expected, where
        if axiom.relaxation and expected:
            assert evaluate(axiom.relaxation, instance, bundles), where
        if verdict.cut:
            assert not evaluate(verdict.cut, instance, bundles), where
    return outcomes


def compare_solutions(name, seeds):
    axiom = current_registry().axiom(name)
    for seed, instance, setting, feasible in cases(name, seeds, [(2, 3), (3, 2), (3, 3), (2, 4)]):
        truths = [naive.holds(NAMES[name], setting, bundles) for bundles in feasible]
        allocations = [Allocation(instance, bundles) for bundles in feasible]
        meeting = [each for each, truth in zip(allocations, truths, strict=True) if truth]
        assert solve(instance, require=name, count=True).count == len(meeting), (seed, instance)
        poorest = solve(instance, require=name, minimize="utilitarian", solver="cp-sat").value
        assert poorest == min((sum(each.utilities) for each in meeting), default=None), seed
        if axiom.violations:
            batch = batch_of(instance, np.array([each.holds for each in allocations]))
            assert (axiom.violations(batch) == 0).tolist() == truths, (seed, instance)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_verdicts_and_formulas_equal_the_definition(name):
    assert compare_verdicts(name, range(15)) == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_solve_equals_the_definition(name):
    compare_solutions(name, range(2, 4))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["EF", "1/2-EFX", "MMS", "PMMS", "APS"])
def test_the_most_agents_that_can_be_satisfied(name):
    for _, instance, setting, feasible in cases(name, range(4), [(3, 2), (3, 3)]):
        counts = [sum(naive.fair(name, setting, A, a) for a in setting.agents) for A in feasible]
        assert solve(instance, maximize=f"satisfied:{name}").value == max(counts)
        assert solve(instance, minimize=f"satisfied:{name}").value == min(counts)


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("error")
    for each in NAMES:
        compare_verdicts(each, range(*map(int, sys.argv[1:])))
        compare_solutions(each, range(*map(int, sys.argv[1:]))[::7])
