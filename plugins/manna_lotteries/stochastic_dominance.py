"""No envy before the draw, whatever the utilities are that agree with each agent's ranking."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from manna_core import (
    Array,
    Axiom,
    Condition,
    Instance,
    Lottery,
    Term,
    Verdict,
    View,
    check_time,
    format_value,
    to_exact,
)


def _formula(view: View, a: int) -> Condition:
    def beyond(sign: int, level: Term, holder: int) -> Term:
        count = view.sum_items(
            lambda item: view.if_else(sign * view.utility(a, item) >= sign * level, 1, 0), of=holder
        )
        return sign * count / view.entitlement(holder)

    def no_worse(item: int) -> Condition:
        level = view.utility(a, item)
        return view.all(
            view.implies(sign * level > 0, beyond(sign, level, a) >= beyond(sign, level, b))
            for sign in (1, -1)
            for b in view.agents
            if b != a
        )

    return view.every_item(no_worse)


def _check(instance: Instance, lottery: Lottery) -> Verdict:
    largest = np.prod([Fraction(w).numerator for w in set(instance.entitlements)], dtype=object)
    shares = lottery.counts * np.array(
        [[int(largest / Fraction(w))] for w in instance.entitlements], object
    )
    pairs = shares.nonzero()
    failures = {
        name: found
        for agent, name in enumerate(instance.agents)
        if (found := next(_failures(instance, agent, pairs, shares[pairs]), None))
    }
    if not failures:
        return Verdict("holds")
    return _explained(lottery, *next(iter(failures.values())), list(failures))


def _failures(
    instance: Instance, agent: int, pairs: tuple[Array, ...], shares: Array
) -> Iterator[tuple[int, int, int]]:
    """The agent, another, and a level: from her best good down, and from her worst chore up."""
    check_time()
    for sign in (1, -1):
        sizes = sign * instance.matrix[agent, pairs[1]]
        order = np.flatnonzero(sizes > 0)[np.argsort(-sizes[sizes > 0], kind="stable")]
        levels, holders, amounts = (x[order].tolist() for x in (sizes, pairs[0], shares))
        totals = [0] * instance.n_agents
        changed: set[int] = set()
        for level, holder, amount, following in zip(
            levels, holders, amounts, [*levels[1:], 0], strict=False
        ):
            totals[holder] += sign * amount
            # More goods for another, or more chores for her, are all that can start envy.
            changed.update([holder] if sign > 0 else range(instance.n_agents * (holder == agent)))
            if following != level:
                yield from (
                    (agent, b, sign * level) for b in sorted(changed) if totals[b] > totals[agent]
                )
                changed.clear()


def _explained(lottery: Lottery, agent: int, other: int, level: int, failing: list[str]) -> Verdict:
    instance, row = lottery.instance, lottery.instance.matrix[agent]
    items = row >= level if level > 0 else row <= level
    own, theirs = (
        to_exact(Fraction(lottery.counts[holder, items].sum(), lottery.denominator))
        for holder in (agent, other)
    )
    who, whom = instance.agent_label(agent), instance.agent_label(other)
    told, side = partial(format_value, brief=True), "more" if level > 0 else "less"
    return Verdict(
        "fails",
        explanation=(
            f"Of the items that {who} values at {told(instance.unscale(level))} or "
            f"{side}, {who} expects {told(own)} and {whom} expects {told(theirs)}"
            f"{', which is worse for their entitlements' * ('entitlements' in instance.features)}."
        ),
        witness={
            "agent": instance.agents[agent],
            "other": instance.agents[other],
            "level": instance.unscale(level),
            "own": own,
            "theirs": theirs,
        },
        agents=failing,
    )


sd_envy_free = Axiom(
    "SD-EF",
    description="Before the draw, nobody expects fewer good items than another, or more bad ones."
    "\n\nEnvy-freeness by stochastic dominance. For each level above 0, an agent expects at least "
    "as many items that she values so highly as anyone else does, and for each level below 0 at "
    "most as many that she values so low. With entitlements, the numbers are divided by those.",
    check=_check,
    formula=lambda view: view.all(_formula(view, agent) for agent in view.agents),
    implies=["ex-ante:EF"],
    symmetric=True,
    handles=["entitlements", "quotas"],
    ex_ante=True,
    source="Bogomolnaia and Moulin, A new solution to the random assignment problem, 2001",
)
