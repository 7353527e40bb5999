"""A further item or agent should move everyone's utility the same way.

An instance is compared with those that lack one of its own, so nothing has to be made up.
"""

from collections.abc import Iterator
from operator import eq, ge, le

from manna_core import Instance, Verdict, rearranged, rule_property
from manna_properties.effects import Result, by_name, effect


def _without_an_item(instance: Instance) -> Iterator[Instance]:
    items = range(instance.n_items)
    for item, column in zip(items, instance.matrix.T, strict=True):
        if column.min() >= 0 or column.max() <= 0:
            yield rearranged(instance, items=[other for other in items if other != item])


def _without_an_agent(instance: Instance) -> Iterator[Instance]:
    agents, matrix = range(instance.n_agents), instance.matrix
    if instance.n_agents > 1 and ((matrix >= 0).all() or (matrix <= 0).all()):
        for agent in agents:
            yield rearranged(instance, agents=[other for other in agents if other != agent])


@rule_property("resource-monotone", related=_without_an_item, handles=["entitlements"])
def resource_monotone(more: Result, fewer: Result) -> Verdict | bool:
    """A further item that nobody dislikes hurts nobody, and one that nobody likes helps nobody."""
    instance, common = more.instance, set(fewer.instance.items)
    item = next(item for item, name in enumerate(instance.items) if name not in common)
    column = instance.matrix[:, item]
    feeling, allowed = ("dislikes", le) if column.max() > 0 else ("likes", ge)
    if not column.any():
        feeling, allowed = "likes or dislikes", eq
    change = f"Adding {instance.item_label(item)}, which nobody {feeling},"
    return effect(change, instance, by_name(fewer), by_name(more), allowed)


@rule_property("population-monotone", related=_without_an_agent, handles=["entitlements"])
def population_monotone(more: Result, fewer: Result) -> Verdict | bool:
    """On goods, a further agent helps nobody. On bads, she hurts nobody."""
    instance, common = more.instance, set(fewer.instance.agents)
    agent = next(agent for agent, name in enumerate(instance.agents) if name not in common)
    items, allowed = ("goods", ge) if (instance.matrix >= 0).all() else ("bads", le)
    change = f"Adding {instance.agent_label(agent)} to share the {items}"
    return effect(change, instance, by_name(fewer), by_name(more), allowed)
