"""Rules that maximise the sum or the lowest of the utilities."""

from functools import partial
from typing import Any

from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Exact,
    Guarantee,
    Instance,
    Metric,
    Term,
    UndecidedError,
    View,
    format_value,
    rule,
    solve,
)
from manna_rules.optimal.levels import are_coarse, by_levels
from manna_rules.optimal.profiles import best_profile
from manna_rules.spreading import best_under

_EVERYTHING = ("entitlements", "quotas")
_SMALL = 200  # utilities, up to which a search by ranks is done before a programme is set up
_STARTING_EFFORT = 3  # for a high minimum, which spares the levels below it


def optimum(instance: Instance, **question: Any) -> Allocation:
    """The optimal allocation. A best guess is never returned: it travels in the error."""
    solution = solve(instance, **question)
    if solution.status == "optimal" and solution.allocation is not None:
        return solution.allocation
    message = solution.explanation
    if solution.value is not None:
        message += f" The best value so far is {format_value(solution.value, brief=True)}"
        bound = "" if solution.bound is None else format_value(solution.bound, brief=True)
        message += f", and none is beyond {bound}." if bound else ", which is not proved optimal."
    raise UndecidedError(message, allocation=solution.allocation, bound=solution.bound)


@rule(
    "max-utilitarian",
    domain="additive",
    guarantees=[Guarantee(name, handles=_EVERYTHING) for name in ("fPO", "max:utilitarian")],
    handles=_EVERYTHING,
)
def max_utilitarian(instance: Instance) -> Allocation:
    """Give each item to whoever values it most, for the highest sum of utilities.

    Under quotas it is the feasible allocation with the highest sum. Entitlements play no part.

    >>> max_utilitarian(Instance([[2, -4, 1], [-4, 2, 1]])).bundles
    ((0, 2), (1,))
    """
    if "quotas" in instance.features:
        return best_under(instance, [1] * instance.n_agents)
    return Allocation.from_owners(instance, instance.stored_rows.argmax(axis=0))


@rule(
    "max-egalitarian",
    domain="additive",
    guarantees=[Guarantee("MEW", handles=["quotas"])],
    handles=["quotas"],
    fast=False,
)
def max_egalitarian(instance: Instance) -> Allocation:
    """Make the lowest utility as high as it can be.

    >>> max_egalitarian(Instance([[1, 1, -1, -1], [0, 0, -1, -1]])).utilities
    (0, 0)
    """
    return optimum(instance, maximize="egalitarian")


@rule(
    "leximin",
    domain="additive",
    guarantees=[Guarantee(name, handles=["quotas"]) for name in ("MEW", "PO")],
    handles=["quotas"],
    fast=False,
)
def leximin(instance: Instance) -> Allocation:
    """Make the lowest utility as high as it can be, then the second lowest, and so on.

    >>> leximin(Instance([[1, 0, 0], [1, 4, 1], [0, 3, 3]])).utilities
    (1, 4, 3)
    """
    loads = (x for x in instance.limits if x.name == "load" and (x.sizes == 1).all())
    if any(load.most.max() <= 1 for load in loads):  # then utilities are those of single pairs
        return best_profile(instance, instance.matrix, -1, empty=0)
    if instance.matrix.size > _SMALL and are_coarse(instance):
        start = solve(instance, maximize="egalitarian", effort=_STARTING_EFFORT).allocation
        if (best := by_levels(start or max_utilitarian(instance))) is not None:
            return best
    return _by_ranks(instance)


def _by_ranks(instance: Instance) -> Allocation:
    best = optimum(instance, maximize="egalitarian")
    for rank in range(1, instance.n_agents):
        levels = sorted(best.utilities)
        # Few allocations share the lowest levels, so one proof usually covers all higher ranks.
        ahead = Axiom("ahead", formula=partial(_is_ahead, levels, rank), symmetric=True)
        rival = solve(instance, require=ahead)
        if rival.status == "none":
            break
        next_lowest = Metric(
            "next-lowest",
            function=partial(_utility_at, rank),
            formula=partial(_term_at, rank),
            symmetric=True,
            handles=["quotas"],
        )
        kept = Axiom("floors", formula=partial(_keeps_floors, levels[:rank]), symmetric=True)
        stage = solve(instance, require=kept, maximize=next_lowest, start=rival.allocation or best)
        best = stage.allocation or best
        if stage.status != "optimal":
            message = f"{stage.explanation} Only the lowest {rank} of the utilities are settled."
            raise UndecidedError(message, allocation=best)
    return best


def _utility_at(rank: int, _: Instance, allocation: Allocation) -> Exact:
    return sorted(allocation.utilities)[rank]


def _term_at(rank: int, view: View) -> Term:
    """The utility at this rank from the bottom: each pass moves the lowest left out of the way."""
    rest = [view.value(agent, agent) for agent in view.agents]
    for _ in range(rank):
        lowest, higher = rest[0], []
        for utility in rest[1:]:
            higher.append(view.max([lowest, utility]))
            lowest = view.min([lowest, utility])
        rest = higher
    return view.min(rest)


def _keeps_floors(floors: list[Exact], view: View) -> Condition:
    """Rank by rank from the bottom, the utilities are at least these."""
    utilities = [view.value(agent, agent) for agent in view.agents]
    return view.all(utility >= floors[0] for utility in utilities) & view.all(
        count(view, [utility < floor for utility in utilities]) <= floors.index(floor)
        for floor in dict.fromkeys(floors)
    )


def _is_ahead(levels: list[Exact], settled: int, view: View) -> Condition:
    """Some utility past the settled ranks is above its level, and none before it is below."""
    utilities = [view.value(agent, agent) for agent in view.agents]
    return _keeps_floors(levels[:settled], view) & view.any(
        _keeps_floors(levels[:rank], view)
        & (count(view, [utility <= levels[rank] for utility in utilities]) <= rank)
        for rank in range(settled, len(levels))
    )


def count(view: View, conditions: list[Condition]) -> Term:
    return view.sum(view.if_else(condition, 1, 0) for condition in conditions)
