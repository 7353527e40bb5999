"""Who gets what, and who pays whom so that it is fair?"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from manna_core.engine.allocate import default_rule, require_applicable, run_rule
from manna_core.engine.settle.affordable import affordable, swapped_for_budgets
from manna_core.engine.settle.payments import Budgets, NoPaymentsError, payments_for
from manna_core.kinds.entry import takes_keyword
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import as_allocation
from manna_core.model.errors import DomainError, InputError, UndecidedError
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery
from manna_core.model.names import Names
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.settlement import Settlement
from manna_core.model.tables import canonical, is_ordered
from manna_core.model.wording import counted
from manna_core.registry import Registry
from manna_core.registry.scope import require_whole, verb_scope
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import require_feasible

_MOST_SEARCHED = 10  # agents; the formula for budgets grows with their cube


def settle(
    instance: Instance | Any,
    rule: str | Rule | None = None,
    *,
    total: object = 0,
    budgets: Any = None,
    allocation: Any = None,
    seed: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Settlement:
    """An allocation, and payments that end all envy and add up to `total`. Utilities are money.

    Of such payments, these leave the worst off with the most. With unequal entitlements, each gets
    her share of everything by her own values, and the same share of the surplus.

    - `budgets`: the most that each agent can pay. One number, a list, or a mapping by name.
    - `allocation`: price this one, instead of a rule's.

    Raises `InfeasibleError` with the cycle of envy, or the budgets, that no payments get around.

    >>> settle([[500, 300, 200], [400, 400, 200], [300, 300, 400]], total=1000).payments
    (400, 300, 300)
    """
    instance, seed = as_instance(instance), require_whole("The seed", seed, least=0)
    owed, most = _amount("The total", total), _for_each(instance, budgets)
    if rule is not None and allocation is not None:
        raise InputError("Name a rule or give an allocation, but not both.")
    if isinstance(allocation, Lottery):
        raise InputError("Payments are for one division, and this is a lottery or a rotation.")
    with verb_scope(registry, time_limit) as registry, metered(None):
        if allocation is not None:
            agreed = as_allocation(instance, allocation)
            return Settlement(agreed, payments_for(agreed, owed, most), budgets=most, rule=None)
        chosen = default_rule(registry, "settle") if rule is None else registry.rule(rule)
        require_applicable(chosen, instance, registry)
        require_feasible(instance)
        return _by_rule(chosen, instance, owed, most, seed)


def _by_rule(
    rule: Rule, instance: Instance, total: Exact, budgets: Budgets, seed: int
) -> Settlement:
    """A rule that takes `require` leaves the verb some choice. Any other's allocation stands."""
    is_open = takes_keyword(rule.function, "require")
    may_swap = is_open and "entitlements" not in instance.features and set(budgets) != {None}

    def settled(**options: Any) -> Settlement:
        allocation = run_rule(rule, instance, seed, **options)
        if may_swap:
            allocation = swapped_for_budgets(allocation, budgets)
        payments = payments_for(allocation, total, budgets)
        return Settlement(allocation, payments, budgets=tuple(budgets), rule=rule.name)

    try:
        return settled()
    except NoPaymentsError as error:
        if not is_open:
            raise NoPaymentsError(f"{error} Or leave the choice of a rule to Manna.") from None
        with suppress(UndecidedError):
            try:
                if instance.n_agents <= _MOST_SEARCHED:
                    return settled(require=[affordable(instance, total, budgets)])
            except DomainError:
                raise NoPaymentsError(f"{error} No other division would do either.") from None
        raise


def _amount(what: str, value: object) -> Exact:
    try:
        return to_exact(value)
    except InputError as error:
        raise InputError(
            f"{what} must be an amount such as 1250 or 1250.50, with no currency or comma: {error}."
        ) from None


def _for_each(instance: Instance, budgets: Any) -> tuple[Exact | None, ...]:
    given = list(budgets) if is_ordered(budgets) else [budgets] * instance.n_agents
    if isinstance(budgets, Mapping):
        agents, given = Names("agent", instance.agents), [None] * instance.n_agents
        for name, budget in budgets.items():
            given[agents.position(canonical(name), "")] = budget
    if len(given) != instance.n_agents:
        raise InputError(
            f"Give a budget, or None, for each of {counted(instance.n_agents, 'agent')}, and "
            f"not for {len(given):,}."
        )
    return tuple(
        None if budget is None else _amount(f"The budget of {instance.agent_label(agent)}", budget)
        for agent, budget in enumerate(given)
    )
