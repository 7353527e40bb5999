"""Comparing what Z3 is told with what the evaluator says, on a few instances."""

from __future__ import annotations

import numpy as np

from manna_core.engine.generate.projection import projected
from manna_core.engine.maximize_sum import maximize_sum
from manna_core.engine.prove.statement import Size, Statement, disagreement
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.verdict import Verdict
from manna_core.runtime.clock import progress_to
from manna_core.solvers.readers.evaluator import judge, membership
from manna_core.solvers.smt.reader import truth_at

_SAMPLES = 16
"""At each size. They catch a slip that shows often, and cost little beside the proof."""


@progress_to(None)
def spot_check(statement: Statement, size: Size) -> None:
    """Raise `PluginError` if a formula is caught saying something other than its check.

    A proof is about the formulas, and the search alone would never notice one that asks too little.
    """
    rng, domain = np.random.default_rng(0), statement.domain
    for _ in range(_SAMPLES):
        drawn = Instance(rng.integers(-3, 4, size))
        member = projected(drawn, domain)
        if domain is not None:
            _compare(statement, domain, membership(domain, member or drawn), member or drawn, None)
        if member is not None:
            member = statement.instance(member)
            allocation = _some_allocation(member, rng)
            for axiom in (*statement.axioms, *statement.conclusions):
                _compare(statement, axiom, judge(axiom, allocation), member, allocation)


def _some_allocation(instance: Instance, rng: np.random.Generator) -> Allocation:
    if "quotas" in instance.features:
        return maximize_sum(instance, rng.integers(-9, 10, instance.shape))
    return Allocation.from_owners(instance, rng.integers(instance.n_agents, size=instance.n_items))


def _compare(
    statement: Statement,
    entry: Axiom | Domain,
    verdict: Verdict,
    instance: Instance,
    allocation: Allocation | None,
) -> None:
    bundles = None if allocation is None else allocation.bundles
    formula = statement.formula(entry, Size(*instance.shape), bundles)
    if verdict.status != "unknown" and truth_at(formula, instance) != bool(verdict):
        raise disagreement([entry], instance, allocation)
