"""Testing a statement of `prove` on one instance, by a search among its allocations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from attrs import frozen

from manna_core.engine.falsify.trials import Check, Subject, Trial
from manna_core.engine.passing import passing
from manna_core.engine.prove.statement import Statement, names_of
from manna_core.engine.solve import solve
from manna_core.kinds.axiom import Axiom
from manna_core.model.allocation import Allocation, allocations_in
from manna_core.model.batch import Batch
from manna_core.model.errors import PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.verdict import Verdict
from manna_core.runtime.clock import check_time, progress_to
from manna_core.runtime.effort import metered
from manna_core.solvers.declarations.claims import violations_of
from manna_core.solvers.readers.evaluator import judge

_EFFORT = 10
"""About a second an instance. One that takes longer is worth less than the many that it delays."""


@frozen
class StatementExaminer:
    """Stands in for `Examiner` where there is no rule, and so no chance and no guarantee."""

    name: str
    is_random = False

    @progress_to(None)
    def trial(self, instance: Instance, seed: int, subjects: Iterable[Subject]) -> Trial:
        [statement] = subjects
        assert isinstance(statement, Statement)
        allocation = None
        try:
            check, allocation = _examined(statement, instance)
        except PluginError as error:
            check = Check("error", Verdict("unknown", explanation=str(error)))
        except UndecidedError:
            check_time()
            check = Check("unknown")
        checks = {statement.label: check}
        return Trial(instance, seed, "allocated", allocation=allocation, checks=checks)

    def is_promised(self, subject: Subject, *instances: Instance) -> bool:
        return False

    def gravest(self, trial: Trial, subject: Subject | None) -> Trial:
        return trial

    def warn_unless_repeated(self, trial: Trial) -> None:
        """The search has a fixed seed."""


def _examined(statement: Statement, instance: Instance) -> tuple[Check, Allocation | None]:
    if reason := statement.refusal(instance):
        return Check("undefined", Verdict("unknown", explanation=reason)), None
    if not statement.conclusions:
        if solution := solve(instance, require=statement.axioms, effort=_EFFORT):
            return Check("holds"), None
        text = solution.explanation or f"No allocation is {names_of(statement.axioms)}."
        return Check("fails", Verdict("fails", explanation=text)), None
    allocation = _some_allocation(instance, [*statement.axioms, _denial(statement.conclusions)])
    if allocation is None:
        return Check("holds"), None
    if (breach := statement.breach(allocation)) is None:
        raise PluginError(f"An axiom of {statement.name} disagrees with its formula or violations.")
    return Check("fails", breach), allocation


def _some_allocation(instance: Instance, axioms: Sequence[Axiom]) -> Allocation | None:
    """`solve` tests what axioms declare before it says none. That is dear, and no proof is made."""
    with suppress(UndecidedError), metered(_EFFORT):
        return next((x for batch in passing(instance, axioms) for x in allocations_in(batch)), None)
    solution = solve(instance, require=axioms, effort=_EFFORT)
    return solution.allocation if solution else None


@lru_cache(maxsize=16)
def _denial(axioms: Sequence[Axiom]) -> Axiom:
    """The axiom that one of these fails, with the fast readings that they all have."""

    def check(_: Instance, allocation: Allocation) -> bool:
        return not all(judge(axiom, allocation) for axiom in axioms)

    def violations(batch: Batch) -> Array:
        holding: Array = np.all([violations_of(axiom, batch) == 0 for axiom in axioms], axis=0)
        return holding * 1.0

    formulas = [axiom.formula for axiom in axioms if axiom.formula and not axiom.relaxation]
    is_stated = len(formulas) == len(axioms)
    return Axiom(
        f"not {names_of(axioms)}".replace(",", ""),
        check=check,
        formula=(lambda view: ~view.all(each(view) for each in formulas)) if is_stated else None,
        # Where an axiom does not say what it handles, only its formula is trusted.
        violations=violations
        if all(x.violations and x.handles is not None for x in axioms)
        else None,
        symmetric=all(axiom.symmetric for axiom in axioms),
        handles=set.intersection(*(set(axiom.handled) for axiom in axioms)),
    )
