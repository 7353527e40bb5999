"""Whether a tie, broken by the order of the agents, decided who got something."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from fractions import Fraction

import numpy as np

from manna_core.engine.allocate import allocate
from manna_core.engine.audit.audit import UNASKED_SECONDS
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation
from manna_core.model.comparisons import is_too_large_to_compare
from manna_core.model.errors import InputError, MannaError
from manna_core.model.numbers import format_brief
from manna_core.model.rearranging import rearranged
from manna_core.runtime.clock import deadline, time_left

_MOST_SWAPS_TRIED = 50  # against the quotas, each a pass over the allocation
_MOST_RUN_AGAIN = 100  # utilities, up to which a second run of a fast rule goes unnoticed


def tie_in(allocation: Allocation, rule: Rule) -> str | None:
    """A sentence that shows one, if one is found. The rule must have drawn no lots."""
    found = _equal_claims(allocation) or _in_reverse(allocation, rule)
    return found and f"{found}. --shuffle breaks ties by lot."


def _equal_claims(allocation: Allocation) -> str | None:
    """Two agents who agree on both their bundles, of which one is better, and who could swap."""
    instance = allocation.instance
    if is_too_large_to_compare(instance):
        return None
    values = allocation.values
    own = values.diagonal()
    agrees = values == own
    _, ranks = np.unique(list(map(Fraction, instance.entitlements)), return_inverse=True)
    tied = agrees & agrees.T & (own[:, None] > own) & (ranks[:, None] == ranks)
    for winner, loser in np.argwhere(tied)[:_MOST_SWAPS_TRIED].tolist():
        bundles = list(allocation.bundles)
        bundles[winner], bundles[loser] = bundles[loser], bundles[winner]
        with suppress(InputError):
            Allocation(instance, bundles)
            first, second = instance.agent_label(winner), instance.agent_label(loser)
            high, low = (format_brief(allocation.utilities[a]) for a in (winner, loser))
            return (
                f"A tie decided who got what: {first} and {second} both value {first}'s bundle at "
                f"{high} and {second}'s at {low}"
            )
    return None


def _in_reverse(allocation: Allocation, rule: Rule) -> str | None:
    """Someone who gains if the rule sees the agents from last to first."""
    instance = allocation.instance
    if math.prod(instance.shape) > _MOST_RUN_AGAIN or not rule.fast:
        return None
    turned = rearranged(instance, agents=reversed(range(instance.n_agents)))
    with suppress(MannaError), deadline(UNASKED_SECONDS), warnings.catch_warnings(action="ignore"):
        utilities = allocate(turned, rule).utilities[::-1]
        gains = [new - old for new, old in zip(utilities, allocation.utilities, strict=True)]
        agent = gains.index(max(gains))
        # A rule that the clock cut short may differ for that reason alone.
        if gains[agent] > 0 > min(gains) and time_left():
            return (
                "The order of the agents, which breaks ties, decided who got what: with them "
                f"listed in reverse, {instance.agent_label(agent)} would have "
                f"{format_brief(utilities[agent])}, not {format_brief(allocation.utilities[agent])}"
            )
    return None
