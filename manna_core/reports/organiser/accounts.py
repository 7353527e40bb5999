"""For each agent: how her bundle compares with the others, with her share and with her limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.comparisons import is_too_large_to_compare
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.roots import format_value
from manna_core.model.wording import listing
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.organiser.obstacles import Obstacles
from manna_core.reports.organiser.scales import Scales
from manna_core.reports.organiser.usage import load_of, words

_MOST_NAMED = 4


@frozen
class Account:
    """`envy` is `slight` if, for each bundle that she envies, one item less would end the envy.

    It is None where bundles are not compared. Under quotas, her limits take the place of a share.
    """

    envy: Literal["none", "slight", "serious"] | None = None
    has_share: bool | None = None
    on_envy: str = ""
    on_share: str = ""
    on_load: str = ""
    obstacles: Sequence[str] = ()
    gap: Exact = 0
    """Her greatest envy."""
    share: Exact | None = None


def why_not_compared(instance: Instance) -> str | None:
    """Why a report says nothing of envy between whole bundles, if it does not."""
    if is_too_large_to_compare(instance):
        return "There are too many agents or items to draw and describe everyone's envy."
    own = [limit for limit in instance.limits[1:] if limit.is_personal]
    if any(x.shape[0] < instance.n_agents or len(set(x.ranges)) > 1 for x in own):
        return (
            "The agents' own limits differ, so one may not be able to hold another's bundle. "
            "Whole bundles are therefore not compared here."
        )
    return None


def accounts(
    allocation: Allocation, labels: Labels | None = None, *, to_her: bool = False
) -> Iterator[Account]:
    """Each rests on no utilities but the agent's own. `to_her` is as for `Obstacles`."""
    instance = allocation.instance
    is_compared = why_not_compared(instance) is None
    found = _compared(allocation) if is_compared else repeat(Account(), instance.n_agents)
    if "quotas" not in instance.features:
        yield from found
        return
    obstacles, loads = Obstacles(allocation, labels, to_her=to_her), load_of(allocation)
    for agent, account in enumerate(found):
        on_load = (
            f"load {_number(loads[agent])}, limit {words(instance.load[agent])}" if loads else ""
        )
        yield evolve(account, on_load=on_load, obstacles=list(obstacles.of(agent)))


def _compared(allocation: Allocation) -> Iterator[Account]:
    instance, batch, scales = allocation.instance, allocation.batch, Scales(allocation.instance)
    best_goods = batch.reduce_bundles(np.maximum, instance.stored_rows, 0)[0]
    worst_chores = batch.reduce_held(np.minimum, lambda entries: entries, 0)[0].tolist()
    entitled = sum(instance.entitlements)
    for agent, values in enumerate(allocation.values):
        envy = scales.envy(values, agent)
        goods = scales.scaled(best_goods[agent], agent)
        left = envy - np.where(goods > (chore := -worst_chores[agent] * scales.own), goods, chore)
        account = Account(
            "serious" if left.max() > 0 else "slight" if envy.max() > 0 else "none",
            on_envy=" ".join(_on_envy(allocation, agent, envy, left)),
            gap=scales.unscale(envy.max()),
        )
        if "quotas" not in instance.features:
            part = Fraction(instance.entitlements[agent]) / entitled
            whole = instance.unscale(values.sum())
            has_share = allocation.utilities[agent] >= part * whole
            on_share = _on_share(allocation, agent, part, whole)
            account = evolve(account, has_share=has_share, on_share=on_share, share=part * whole)
        yield account


def _on_envy(allocation: Allocation, agent: int, envy: Array, left: Array) -> Iterator[str]:
    """`left` is the envy of each bundle that remains once the most telling item is gone."""
    instance = allocation.instance
    name, own = instance.agent_label(agent), allocation.utilities[agent]
    subject = _opening(allocation, agent)
    envied = np.flatnonzero(envy > 0).tolist()
    if not envied:
        yield f"{subject} values their own bundle at {_number(own)}."
        if others := [other for other in range(instance.n_agents) if other != agent]:
            best = max(others, key=envy.tolist().__getitem__)
            worth = _worth(allocation, agent, best)
            opening = "The" if instance.features else "No swap would help: the"
            yield (
                f"{opening} best of the other bundles, {instance.agent_label(best)}'s, is worth "
                f"{_number(worth)} to {name}{_scaled(instance, agent, best, worth)}."
            )
        return
    rival = max(envied, key=(left if left.max() > 0 else envy).tolist().__getitem__)
    worth = _worth(allocation, agent, rival)
    yield (
        f"{subject} values their own bundle at {_number(own)} and {instance.agent_label(rival)}'s "
        f"at {_number(worth)}{_scaled(instance, agent, rival, worth)}, "
        f"which is {_number(worth * _rate(instance, agent, rival) - own)} more."
    )
    change = _without_one_item(allocation, agent, rival)
    if left[rival] > 0:
        yield f"No single item makes up the gap: even {change}."
    else:
        yield f"One item makes up the gap: {change}."
    if rest := [instance.agent_label(other) for other in envied if other != rival]:
        slight = ", again by no more than one item" if left[rival] <= 0 else ""
        yield f"{subject} also envies {listing(rest, most=_MOST_NAMED)}{slight}."


def _without_one_item(allocation: Allocation, agent: int, rival: int) -> str:
    instance = allocation.instance
    rates = {rival: _rate(instance, agent, rival), agent: Fraction(-1)}
    holder, item = max(
        ((holder, item) for holder in rates for item in allocation.bundles[holder]),
        key=lambda pair: rates[pair[0]] * instance.utility(agent, pair[1]),
    )
    rest = _worth(allocation, agent, holder) - instance.utility(agent, item)
    return (
        f"without {instance.item_label(item)}, {instance.agent_label(holder)}'s bundle would be "
        f"worth {_number(rest)} to {instance.agent_label(agent)}"
        f"{_scaled(instance, agent, holder, rest)}"
    )


def _on_share(allocation: Allocation, agent: int, part: Fraction, whole: Exact) -> str:
    instance = allocation.instance
    name, surplus = instance.agent_label(agent), allocation.utilities[agent] - part * whole
    if surplus < 0:
        standing = f"is {_number(-surplus)} short of"
    else:
        standing = "has more than" if surplus else "has exactly"
    share = f"the {part} that {name} is entitled to" if instance.features else "an equal share"
    return (
        f"All the items together are worth {_number(whole)} to {name}, so {share} is "
        f"{_number(part * whole)}. {_opening(allocation, agent)} {standing} that."
    )


def _rate(instance: Instance, agent: int, holder: int) -> Fraction:
    return Fraction(instance.entitlements[agent]) / instance.entitlements[holder]


def _scaled(instance: Instance, agent: int, holder: int, worth: Exact) -> str:
    rate = _rate(instance, agent, holder)
    if rate == 1:
        return ""
    return f", or {_number(worth * rate)} scaled to {instance.agent_label(agent)}'s entitlement"


def _worth(allocation: Allocation, agent: int, holder: int) -> Exact:
    return allocation.instance.unscale(allocation.values[agent, holder])


def _opening(allocation: Allocation, agent: int) -> str:
    """The agent at the start of a sentence. A name keeps its own letter case."""
    label = allocation.instance.agent_label(agent)
    return label if label == allocation.instance.agents[agent] else label.capitalize()


def _number(value: Exact) -> str:
    """Exact, with a decimal beside a fraction for those who would rather not divide."""
    text = format_exact(value)
    return f"{text} ({format_value(value, spoken=True)})" if "/" in text else text
