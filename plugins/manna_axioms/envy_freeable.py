"""Whether payments can end all envy."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations, permutations

import numpy as np

from manna_axioms.phrases import series
from manna_core import (
    Allocation,
    Condition,
    Instance,
    Verdict,
    View,
    axiom,
    format_value,
    shortest_paths,
)


def _no_gain_around(cycle: Sequence[int], view: View) -> Condition:
    steps = zip(cycle, [*cycle[1:], cycle[0]], strict=True)
    return view.sum(view.value(a, b) - view.value(a, a) for a, b in steps) <= 0


def _no_gain_in_cycles(view: View, lengths: Iterable[int]) -> Condition:
    return view.all(
        _no_gain_around([first, *order], view)
        for length in lengths
        for first, *rest in combinations(view.agents, length)
        for order in permutations(rest)
    )


@axiom(
    "EFable",
    formula=lambda view: _no_gain_in_cycles(view, range(2, view.n_agents + 1)),
    relaxation=lambda view: _no_gain_in_cycles(view, [2]),
    symmetric=True,
    handles=["quotas"],
)
def envy_freeable(instance: Instance, allocation: Allocation) -> Verdict:
    """Payments can end all envy.

    That is so when the envy graph has no cycle of positive weight. The least payment to an agent
    is the weight of the heaviest path that starts from her; the witness lists them.

    >>> instance = Instance([[5], [3]])
    >>> envy_freeable(instance, Allocation(instance, [[0], []])).witness
    {'payments': {'1': 0, '2': 3}}
    """
    envy = allocation.values - allocation.values.diagonal()[:, None]
    debts = np.zeros_like(envy[0])
    _, cycle = shortest_paths(debts, -envy.T)
    if cycle:
        return _cycle_verdict(allocation, cycle)
    return _payments_verdict(instance, (-debts).tolist())


def _payments_verdict(instance: Instance, scaled: list[int]) -> Verdict:
    payments = [instance.unscale(payment) for payment in scaled]
    paid = [f"{format_value(x)} to {instance.agent_label(a)}" for a, x in enumerate(payments) if x]
    text = f"The least payments, with money from outside the group, are {series(paid)}."
    return Verdict(
        "holds",
        explanation=text if paid else "No payment is needed.",
        witness={"payments": dict(zip(instance.agents, payments, strict=True))},
    )


def _cycle_verdict(allocation: Allocation, cycle: list[int]) -> Verdict:
    instance, values = allocation.instance, allocation.values
    steps = list(zip(cycle, [*cycle[1:], cycle[0]], strict=True))
    envy = [instance.unscale(values[a, b] - values[a, a]) for a, b in steps]
    parts = [
        f"{instance.agent_label(a)} envies {instance.agent_label(b)} by {format_value(amount)}"
        for (a, b), amount in zip(steps, envy, strict=True)
    ]
    return Verdict(
        "fails",
        explanation=(
            f"No payments end all envy: {series(parts)}, which adds up to "
            f"{format_value(sum(envy))} around the circle whatever is paid."
        ),
        witness={"cycle": [instance.agents[agent] for agent in cycle], "envy": envy},
        cut=partial(_no_gain_around, cycle),
    )
