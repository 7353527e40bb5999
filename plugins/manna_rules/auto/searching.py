"""The steps of `auto` that put a question to `solve`, or to the Pareto axioms' own search."""

import numpy as np

from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Instance,
    View,
    check_axiom,
    current_registry,
    maximize_sum,
    solve,
)
from manna_rules.auto.guarantees import PROOF_EFFORT
from manna_rules.auto.progress import STRONGER, Progress, holds, strength
from manna_rules.spreading import spread

# Sizes count utilities. Efforts are those of `solve`: about a tenth of a second each.
_TINY = 30  # up to which the best for the worst off is quickly proved
_SMALL = 200  # past which a short walk seldom finds EF or EFX
_SOLVABLE = 2_000  # past which `solve` gets nowhere in the effort that it has
CHECKABLE = 20_000  # past which each check of PO without weights is too slow
_FEW_ALLOCATIONS = 20_000  # so many can all be tried within the effort below
ENUMERATION_EFFORT = 3
_WALKING_EFFORT = 0.15  # small, since EF often does not exist
_SOLVING_EFFORT = 10  # a second's wait is all that the rare gain is worth
EVERYTHING = ("entitlements", "quotas")
_MOST_DOUBTS = 2  # candidates whose PO stays unknown; later ones are no easier


def any_allocation(progress: Progress) -> None:
    instance = progress.instance
    some = maximize_sum(instance, np.broadcast_to(0, instance.shape))
    progress.keep(some, "the first allocation that fits", None, is_efficient=False)


def enumeration(progress: Progress) -> None:
    """Where all allocations can be tried: PO with EF, or else with EFX."""
    if are_few(progress):
        _stronger(progress, "PO", "enumeration", ENUMERATION_EFFORT)


def augmenting_paths(progress: Progress) -> None:
    """The candidates of PO: weighted optima that are EF1, or else EF1 allocations near one."""
    propose, doubts = current_registry().axiom("PO").candidates, 0
    if progress.is_efficient or propose is None:
        return
    for candidate in (each for each in propose(progress.instance) if holds(each, "EF1")):
        if holds(candidate, "fPO"):
            # Later candidates have less envy, which is worth the wait unless checks are slow.
            if not progress.is_efficient or strength(candidate) >= strength(progress.best):
                progress.keep(candidate, "a search over weights", "EF1", is_efficient=True)
            if progress.size > CHECKABLE or holds(candidate, "EF"):
                return
        elif progress.is_efficient:
            return
        else:
            progress.keep(candidate, "a search over weights, then moves", "EF1", is_efficient=False)
            if progress.size > CHECKABLE:
                return
            status = check_axiom(candidate, "PO", effort=PROOF_EFFORT).status
            progress.is_efficient, doubts = status == "holds", doubts + (status == "unknown")
            if progress.is_efficient or doubts == _MOST_DOUBTS:
                return


def fairness_alone(progress: Progress) -> None:
    """No rule promises EF1 with entitlements on a mix, so it is searched for without PO."""
    if progress.fairness is None:
        effort = 2 * _SOLVING_EFFORT
        found = solve(progress.instance, require="EF1", start=progress.best, effort=effort)
        if found.allocation is not None:
            progress.keep(found.allocation, "a search for EF1", "EF1", is_efficient=False)


def less_envy(progress: Progress) -> None:
    """A short walk for EF or EFX. It asks for fPO, since to decide PO at each stop is too slow."""
    if progress.size <= _SMALL and not are_few(progress):
        _stronger(progress, "fPO", "local-search", _WALKING_EFFORT)


def every_solver(progress: Progress) -> None:
    """Weights reach only fPO, and ties may hide a fair optimum from them."""
    instance, is_tiny = progress.instance, progress.size <= _TINY
    for goal in progress.goals if progress.size <= _SOLVABLE else ():
        is_done = goal == progress.fairness and progress.is_efficient
        if is_done and not (is_tiny and progress.method is None):
            return
        # Where nobody envies, the worst off has no claim on the total.
        kept: list[str | Axiom] = []
        if is_done and holds(progress.best, "EF"):
            kept = ["EF", _total_of(progress.best)]
        found = solve(
            instance,
            require=[goal, *kept, *unwasteful(instance), "PO"],
            maximize="egalitarian" if is_tiny else None,
            start=progress.best,
            effort=_SOLVING_EFFORT,
            time_limit=progress.seconds,
        ).allocation
        if found is not None:
            method = progress.method and f"a search for {goal} with PO"
            progress.keep(found, method, goal, is_efficient=True)
        if goal == progress.fairness:
            return


def unwasteful(instance: Instance) -> list[Axiom]:
    copies = instance.limits[0]
    return [_NOTHING_SPARE] * bool((copies.least < copies.most).any())


def are_few(progress: Progress) -> bool:
    n_agents, n_items = progress.instance.shape
    return progress.size <= _SMALL and bool(n_agents**n_items <= _FEW_ALLOCATIONS)


def _stronger(progress: Progress, efficiency: str, solver: str, effort: float) -> None:
    for axiom in STRONGER:
        if progress.is_efficient and holds(progress.best, axiom):
            return
        found = solve(progress.instance, require=[axiom, efficiency], solver=solver, effort=effort)
        if found.allocation is not None:
            method = f"a search for {axiom} with {efficiency}"
            progress.keep(found.allocation, method, "EF1", is_efficient=True)
            return


def _total_of(allocation: Allocation) -> Axiom:
    def is_kept(view: View) -> Condition:
        return view.sum(view.value(a, a) for a in view.agents) >= sum(allocation.utilities)

    return Axiom("the same total", formula=is_kept, symmetric=True, handles=EVERYTHING)


_NOTHING_SPARE = Axiom(
    "nothing-spare",
    check=lambda _, allocation: len(spread(allocation).pairs[0]) == len(allocation.pairs[0]),
    handles=EVERYTHING,
)
