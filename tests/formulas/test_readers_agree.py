"""The evaluator, arrays, CP-SAT and Z3 agree on random formulas.

For a long run: `python -m tests.formulas.test_readers_agree FIRST_SEED CPU_SECONDS`.
"""

import random
import sys
import time
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from ortools.sat.python import cp_model

from manna_core import Axiom, Metric, solve
from manna_core.formulas.view import view_of
from manna_core.model.batch import batch_of
from manna_core.solvers.cpsat.reader import CpSatReader
from manna_core.solvers.cpsat.run import run
from manna_core.solvers.readers.arrays import ArrayReader
from manna_core.solvers.smt.query import query
from manna_core.solvers.smt.reader import truth_at
from manna_core.solvers.symmetry import Symmetry
from tests.formulas.random_formulas import Writer, compiled, every_allocation, random_instance

pytestmark = pytest.mark.filterwarnings("ignore:.*never reads the entitlements")


def assert_cpsat_reads(instance, condition, allocation, *, exactly):
    """Large numbers are rounded so that it admits too much, but it never admits too little."""
    checks = [(condition, cp_model.OPTIMAL), *[(~condition, cp_model.INFEASIBLE)] * exactly]
    for required, status in checks:
        reader = CpSatReader(instance, Symmetry.none(instance))
        reader.require(required)
        for (agent, item), held in np.ndenumerate(allocation.holds):
            reader.model.add(reader.owns[agent][item] == int(held))
        assert run(reader.model, {})[1] == status, f"CP-SAT at {allocation}"


def assert_z3_reads(instance, formula, allocation, truth):
    view = view_of(instance, allocation.bundles, utilities=False)
    condition = formula(view)
    assert truth_at(condition, instance) == truth, f"substitution at {allocation}"
    with query(instance.n_agents, instance.n_items) as question:
        # It is read before the utilities are pinned, or it would fold to a constant.
        literal = question.reader.read(condition if truth else ~condition)
        for place in question.places:
            question.require(view.utility(*place) == instance.utility(*place))
        assert question.example() is not None
        question.reader.require(-literal)
        assert question.example() is None, f"Z3 at {allocation}"


def compare_readers(seed):
    """Says whether the formula told some allocations from others."""
    instance, rng = random_instance(seed), random.Random(seed)
    allocations = every_allocation(instance)
    views = [view_of(instance, allocation.bundles) for allocation in allocations]
    # Most random formulas hold everywhere or nowhere, so draw a few.
    for attempt in range(1 + seed % 8):
        source = Writer(f"{seed} {attempt}").formula(1 + seed % 3)
        formula = compiled(source)
        truths = [formula(view).known for view in views]
        if len(set(truths)) == 2:
            break
    print(instance.to_dict(), source, metric := Writer(seed).metric(seed % 3), sep="\n")
    term = compiled(metric)
    values = [term(view).known for view in views]

    batch = batch_of(instance, np.array([allocation.holds for allocation in allocations]))
    if "quotas" not in instance.features:
        batch = type(batch)(instance, batch.owners)
    condition, reader = formula(view_of(instance)), ArrayReader(instance)
    assert (reader.violations(condition)(batch) == 0).tolist() == truths, "arrays"
    assert (reader.violations(~condition)(batch) > 0).tolist() == truths, "arrays, negated"
    compute, denominator = reader.values(term(view_of(instance)))
    assert [Fraction(x, denominator) for x in compute(batch).tolist()] == values, "array terms"

    for wanted in set(truths):
        some = [each for each, truth in zip(allocations, truths, strict=True) if truth == wanted]
        one, stated = rng.choice(some), condition if wanted else ~condition
        small = "**" not in source and int(abs(instance.matrix).max(initial=0)) < 100
        assert_cpsat_reads(instance, stated, one, exactly=small)
        assert_z3_reads(instance, formula, one, wanted)

    best = max((x for x, truth in zip(values, truths, strict=True) if truth), default=None)
    goal = {"require": Axiom("random", formula=formula), "maximize": Metric("any", formula=term)}
    for solver in ("cp-sat", None):
        solution = solve(instance, solver=solver, **goal)
        assert (solution.status, solution.value) == ("none" if best is None else "optimal", best)
    return len(set(truths)) == 2


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 120, 20))
def test_the_four_readers_agree(first):
    assert sum(map(compare_readers, range(first, first + 20))) >= 5


if __name__ == "__main__":
    tried = telling = 0
    for seed in count(int(sys.argv[1])):
        try:
            tried += 1
            telling += compare_readers(seed)
        except Exception as error:
            print(f"seed {seed}: {error!r:.300}", file=sys.stderr)
        if time.process_time() > float(sys.argv[2]):
            break
    print(f"{tried} formulas, of which {telling} told allocations apart", file=sys.stderr)
