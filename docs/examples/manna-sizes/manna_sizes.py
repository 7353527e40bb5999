"""An example plugin: a rule, an axiom and a metric about the sizes of bundles."""

from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Instance,
    Metric,
    Rule,
    View,
    formula_axiom,
    hookimpl,
    metric,
    rule,
)


@rule("deal-out", domain="additive", guarantees=["EVEN"])
def deal_out(instance: Instance) -> list[range]:
    """Deal the items out like cards, whatever anyone thinks of them."""
    return [range(agent, instance.n_items, instance.n_agents) for agent in range(instance.n_agents)]


@formula_axiom("EVEN", symmetric=True)
def even(view: View) -> Condition:
    """Bundle sizes differ by at most one."""
    return view.all(view.size(a) <= view.size(b) + 1 for a, b in view.pairs)


@metric("largest-bundle", symmetric=True)
def largest_bundle(instance: Instance, allocation: Allocation) -> int:
    """The most items that anyone receives."""
    return max(len(bundle) for bundle in allocation.bundles)


@hookimpl
def manna_rules() -> list[Rule]:
    return [deal_out]


@hookimpl
def manna_axioms() -> list[Axiom]:
    return [even]


@hookimpl
def manna_metrics() -> list[Metric]:
    return [largest_bundle]
