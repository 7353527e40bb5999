"""Which lottery does a rule give, or which meets these requirements?"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from manna_core.engine.allocate import default_rule, require_applicable, rule_lottery
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.entry import takes_keyword
from manna_core.kinds.metric import Hint, Metric
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.errors import InfeasibleError, InputError, PluginError, UndecidedError
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery, as_lottery, decompose_with
from manna_core.model.numbers import Exact
from manna_core.model.wording import counted, listing
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up, require_whole, verb_scope
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import require_feasible


@decompose_with
def _from_chances(instance: Instance, chances: Any) -> Lottery:
    from manna_core.engine.lottery.decomposition import from_chances

    return from_chances(instance, chances)


def lottery(
    instance: Instance | Any,
    rule: str | Rule | None = None,
    *,
    require: Names[Axiom] = (),
    maximize: str | Metric | None = None,
    minimize: str | Metric | None = None,
    max_chance: object = None,
    start: Iterable[Any] | Allocation | Lottery = (),
    tickets: int | None = None,
    seed: int = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Lottery:
    """A rule's lottery, by default the default one's; or one that meets axioms, or the best such.

    - `require`: axioms for each outcome, or for the expectations if they say so.
    - `max_chance`: no agent is likelier than this to hold any one item, required pairs aside.
    - `tickets`: every chance is a multiple of 1 over this. Only a small search then proves.
    - `start`: allocations for the search to try first. `effort` is as in `solve`.

    Raises `InfeasibleError` if there is no such lottery, and `UndecidedError` if time runs out. Its
    `allocation` is then the best lottery so far that meets the requirements, if there is one.
    """
    from manna_core.engine.lottery.capped import as_cap, require_within_reach

    instance, seed = as_instance(instance), require_whole("The seed", seed, least=0)
    cap = None if max_chance is None else as_cap(max_chance)
    if tickets is not None:
        tickets = require_whole("The number of tickets", tickets, least=1)
    if maximize is not None and minimize is not None:
        raise InputError("Maximize one metric or minimize one, not both.")
    if isinstance(start, Allocation | Lottery):
        start = [allocation for allocation, _ in as_lottery(start).outcomes]
    with verb_scope(registry, time_limit) as registry, metered(effort):
        axioms, goal = look_up(require, registry.axiom), maximize or minimize
        if rule is not None and (axioms or goal or tickets):
            raise InputError("Name a rule, or say what to require and maximize, but not both.")
        require_feasible(instance)
        if cap is not None:
            require_within_reach(instance, cap)
        if not (axioms or goal or tickets):
            chosen = default_rule(registry, "lottery") if rule is None else registry.rule(rule)
            require_applicable(chosen, instance, registry)
            return by_rule(chosen, instance, seed, cap)
        metric = None if goal is None else registry.metric(goal)
        known = [as_allocation(instance, each) for each in start]
        direction = 1 if maximize else -1
        return _by_search(instance, axioms, metric, direction, cap, tickets, seed, known)


def by_rule(
    rule: Rule, instance: Instance, seed: int, cap: Exact | None, **options: Any
) -> Lottery:
    """The rule's lottery, checked against the highest chance if there is one."""
    if cap is None:
        return rule_lottery(rule, instance, seed, **options)
    if not takes_keyword(rule.lottery or rule.function, "max_chance"):
        raise InputError(f"{rule.name} takes no highest chance. Leave out the one or the other.")
    found = rule_lottery(rule, instance, seed, max_chance=cap, **options)
    if ((found.stored_counts > cap * found.denominator) & ~instance.stored.required).any():
        raise PluginError(f"{rule.label} gave a chance above {cap}.")
    return found


def _is_the_total(metric: Metric) -> bool:
    """Whether its formula is the very sum of the utilities, which then need not be read."""
    return metric.hint == Hint("sum", utilities_only=True) and metric.formula == metric.hint.term


def _by_search(
    instance: Instance,
    axioms: list[Axiom],
    metric: Metric | None,
    direction: int,
    cap: Exact | None,
    tickets: int | None,
    seed: int,
    known: list[Any],
) -> Lottery:
    from manna_core.engine.lottery.capped import best_within
    from manna_core.engine.lottery.search import LotterySearch

    demands = [axiom.name for axiom in axioms] + [f"within a chance of {cap}"] * (cap is not None)
    demands += [f"made of {counted(tickets, 'equal ticket')}"] if tickets else []
    method = f"a search for one that is {listing(demands, most=len(demands))}" * bool(demands)
    if metric is not None:
        method += f"{', with' if method else 'a search for'} the "
        method += f"{'highest' if direction > 0 else 'lowest'} {metric.name}"
    found = None
    if cap and metric and not (axioms or tickets) and _is_the_total(metric):
        found = best_within(instance, direction * instance.stored.matrix, cap)
    if found is None:
        search = LotterySearch(instance, axioms, metric, direction, cap, tickets)
        try:
            found = search.run(seed, known)
        except UndecidedError as error:
            raise UndecidedError(str(error), allocation=search.best) from None
    if found is None:
        is_of_outcomes = cap is None and not any(axiom.ex_ante for axiom in axioms)
        raise InfeasibleError(
            f"No lottery is {listing(demands, most=len(demands)) or 'possible'}"
            f"{f', with a value of {metric.name}' if metric and not metric.formula else ''}"
            f"{': every outcome would have to be, and no allocation is' * is_of_outcomes}."
        )
    return Lottery(instance, sorted(found.outcomes, key=lambda pair: -pair[1]), method=method)
