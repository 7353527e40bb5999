"""Who gets what under this rule?"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from manna_core.engine.chance import (
    is_alone,
    lot,
    seeded_call,
    shared_generators,
    warn_of_own_chance,
)
from manna_core.engine.keep import with_fewest_changes
from manna_core.engine.read import Old, old_pairs
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.criterion import defaults, unhandled
from manna_core.kinds.entry import EntryType
from manna_core.kinds.rule import Guarantee, Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.changes import Pair, misspellings, still_there
from manna_core.model.errors import (
    DomainError,
    InfeasibleError,
    InputError,
    MannaError,
    MannaWarning,
    PluginError,
    UndecidedError,
    UnknownNameError,
)
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery, as_lottery
from manna_core.model.rearranging import rearranged
from manna_core.registry import Registry, current_registry
from manna_core.registry.scope import require_whole, verb_scope
from manna_core.runtime.effort import metered
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.feasible_sets.choice import require_feasible
from manna_core.solvers.readers.evaluator import membership

_DRAWN = "a draw from "


def allocate(
    instance: Instance | Any,
    rule: str | Rule | None = None,
    *,
    seed: int = 0,
    shuffle: bool = False,
    keep: Old | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Allocation:
    """Divide the items by a rule, or by the default rule.

    `seed` makes the generator of a rule that takes `rng`, or draws from its lottery.
    With `shuffle`, the rule sees the agents
    in an order drawn from the seed, so that a lot breaks its ties, and not the order of the rows.

    `keep` is an earlier allocation: an `Allocation`, item names by agent name, or a file. It may
    name agents and items that are gone. The result differs from it in the fewest pairs, and the
    rule fills the open places. Its guarantees do not hold then.

    Raises `DomainError` outside the rule's domain, `InfeasibleError` if nothing meets the quotas,
    `PluginError` if the rule fails or returns an invalid allocation, and
    `UndecidedError` if it runs out of time.
    """
    instance = as_instance(instance)
    seed = require_whole("The seed", seed, least=0)
    with verb_scope(registry, time_limit) as registry, metered(None):
        chosen = default_rule(registry) if rule is None else registry.rule(rule)
        require_applicable(chosen, instance, registry)
        divide = partial(_run_shuffled if shuffle else run_rule, chosen, seed=seed)
        if keep is None:
            require_feasible(instance)
            return divide(instance)
        return _repaired(instance, old_pairs(keep, instance, registry), chosen, divide, registry)


def _repaired(
    instance: Instance,
    old: list[Pair],
    rule: Rule,
    divide: Callable[[Instance], Allocation],
    registry: Registry,
) -> Allocation:
    if "quotas" not in rule.handles:
        others = [x.name for x in _applicable_rules(instance, registry) if "quotas" in x.handles]
        raise DomainError(
            f"--keep requires pairs, and {rule.name} does not handle quotas.\n"
            f"Rules that apply here: {', '.join(others) or 'none'}."
        )
    holds = still_there(old, instance)
    for doubt in misspellings(old, instance):
        warnings.warn(doubt, MannaWarning, stacklevel=3)
    require_feasible(instance)
    # Any other rule has an aim of its own. Only axioms with `violations` are quick enough.
    aims = defaults(registry.axioms, instance) if rule.default else []
    return with_fewest_changes(instance, holds, divide, [x for x in aims if x.violations])


def _run_shuffled(rule: Rule, instance: Instance, seed: int) -> Allocation:
    order = lot(instance.n_agents, seed)
    shuffled, places = rearranged(instance, agents=order), np.argsort(order).tolist()
    if reason := why_not_applicable(rule, shuffled, current_registry()):
        raise DomainError(f"With the agents shuffled, {reason} Leave out --shuffle.")

    def in_given_order(result: Allocation) -> Allocation:
        weights = result.weights and [result.weights[place] for place in places]
        bundles = [result.bundles[place] for place in places]
        return Allocation(instance, bundles, method=result.method, weights=weights)

    try:
        return in_given_order(run_rule(rule, shuffled, seed))
    except UndecidedError as error:
        if isinstance(error.allocation, Allocation) and error.allocation.instance == shuffled:
            error.allocation = in_given_order(error.allocation)
        raise


def require_applicable(rule: Rule, instance: Instance, registry: Registry) -> None:
    if reason := why_not_applicable(rule, instance, registry):
        others = ", ".join(other.name for other in _applicable_rules(instance, registry))
        raise DomainError(f"{reason}\nRules that apply here: {others or 'none'}.")


def default_rule(registry: Registry, verb: str | None = None) -> Rule:
    """The default that was registered last, so that a user's plugin can replace ours."""
    for rule in reversed(registry.rules):
        if rule.default if verb is None else rule.default_for == verb:
            return rule
    raise InputError("No plugin offers a default rule. Name one.")


def run_rule(rule: Rule, instance: Instance, seed: int = 0, **options: Any) -> Allocation:
    """The rule's allocation, or a draw from its lottery."""
    result = rule_result(rule, instance, seed, **options)
    return result if isinstance(result, Allocation) else drawn_from(result, seed)


def drawn_from(lottery: Lottery, seed: int) -> Allocation:
    method = _DRAWN + (lottery.method or "its lottery")
    return Allocation.from_holds(lottery.instance, lottery.draw(seed).stored_holds, method=method)


def is_drawn(allocation: Allocation) -> bool:
    """Whether it came from a lottery, by way of `allocate`."""
    return (allocation.method or "").startswith(_DRAWN)


def rule_result(
    rule: Rule, instance: Instance, seed: int = 0, **options: Any
) -> Allocation | Lottery:
    """Run a rule on an instance of its domain, and check what it returns."""
    before, call = shared_generators(), partial(_checked_run, rule, instance)
    result = call(partial(seeded_call(rule, instance, seed), **options))
    if (after := shared_generators()) != before and is_alone():
        # A library may draw once as it loads, and a rule may seed them itself. Both would repeat.
        with suppress(MannaError):
            call(partial(seeded_call(rule, instance, seed), **options))
        if shared_generators() != after:
            warn_of_own_chance(rule)
    return result


def rule_lottery(rule: Rule, instance: Instance, seed: int = 0, **options: Any) -> Lottery:
    """The exact lottery of a rule. Raises `DomainError` for one that can only be sampled."""
    if rule.lottery is not None:
        return as_lottery(_checked_run(rule, instance, partial(rule.lottery, instance, **options)))
    result = rule_result(rule, instance, seed, **options)
    if rule.random and isinstance(result, Allocation):
        raise DomainError(
            f"{rule.name} draws its result at random without stating its chances, so it has "
            "no exact lottery. It can return a Lottery, or declare lottery=."
        )
    return as_lottery(result)


def _checked_run(rule: Rule, instance: Instance, call: partial[Any]) -> Allocation | Lottery:
    is_capped = "max_chance" in call.keywords  # which a rule may find out of reach
    try:
        result = call_plugin(rule.label, call, allow=(DomainError, *[InfeasibleError] * is_capped))
    except UndecidedError as error:
        raise UndecidedError(
            f"{rule.label} did not finish. {error}", allocation=error.allocation, bound=error.bound
        ) from None
    if isinstance(result, Lottery):
        if result.instance != instance:
            raise PluginError(f"{rule.label} returned a lottery of another instance.")
        return result
    try:
        # The result may be a generator, which runs the plugin's code as it is read.
        allocation: Allocation = call_plugin(
            rule.label, as_allocation, instance, result, allow=(InputError,)
        )
    except InputError as error:
        raise PluginError(f"{rule.label} returned an invalid allocation. {error}") from None
    return allocation


def why_not_applicable(rule: Rule, instance: Instance, registry: Registry) -> str | None:
    if lacking := unhandled(instance, rule.handles):
        return f"{rule.name} needs an instance without {lacking}, but this one has them."
    if rule.domain is None:
        return None
    domain = declared(rule, registry.domain, rule.domain)
    verdict = membership(domain, instance)
    if verdict.status == "holds":
        return None
    needs = domain.needs or f"the domain {domain.name}"
    return f"{rule.name} needs {needs}, but {verdict.explanation.rstrip('.')}."


def promised_axioms(rule: Rule, instance: Instance, registry: Registry) -> list[Axiom]:
    return [entry for entry in _promised(rule, instance, registry) if isinstance(entry, Axiom)]


def is_promised(rule: Rule, subject: Axiom | RuleProperty, *instances: Instance) -> bool:
    """Whether the rule guarantees it on each of these instances."""
    # Another guarantee with an unknown name is no reason to lose a finding.
    with suppress(PluginError, UndecidedError):
        return all(
            subject.label in {entry.label for entry in _promised(rule, each, current_registry())}
            for each in instances
        )
    return False


def _promised(rule: Rule, instance: Instance, registry: Registry) -> list[Axiom | RuleProperty]:
    """What the rule guarantees on this instance of its domain."""
    entries = [
        subject_of(rule, claim, registry)
        for claim in rule.guarantees
        if not unhandled(instance, claim.handles)
        if claim.domain is None
        or membership(declared(rule, registry.domain, claim.domain), instance).status == "holds"
    ]
    return list(dict.fromkeys(entries))


def subject_of(rule: Rule, claim: Guarantee, registry: Registry) -> Axiom | RuleProperty:
    """What a guarantee names."""
    return declared(rule, partial(axiom_or_property, registry=registry), claim.axiom)


def axiom_or_property(name: str, registry: Registry) -> Axiom | RuleProperty:
    """An axiom goes first, since a plugin may have given one the name of a property."""
    try:
        return registry.axiom(name)
    except UnknownNameError:
        with suppress(UnknownNameError):
            return registry.property(name)
        raise


def declared(rule: Rule, find: Callable[[str], EntryType], name: str) -> EntryType:
    """Look up a name that the rule declares. If it is unknown, that is the plugin's fault."""
    try:
        return find(name)
    except InputError as error:
        raise PluginError(f"{rule.label} declares a name that is unknown. {error}") from None


def _applicable_rules(instance: Instance, registry: Registry) -> list[Rule]:
    def applies(rule: Rule) -> bool:
        try:
            return why_not_applicable(rule, instance, registry) is None
        except MannaError:
            return False

    return sorted(filter(applies, registry.rules), key=lambda rule: rule.name)
