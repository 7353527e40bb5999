"""`epistemic:F` and `min-share:F`: each agent has a *certificate*.

That is another allocation in which F holds for her, and in which she has the same bundle, or one
that is no better.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from manna_axioms.cuts import has_bundle
from manna_axioms.derived.guesses import meeting
from manna_axioms.entitlements import EVERYTHING
from manna_axioms.phrases import braced, sentence, series
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    InputError,
    Instance,
    Metric,
    Solution,
    UndecidedError,
    Verdict,
    View,
    check_axiom,
    format_value,
    remembered,
    solve,
)

_MOST_DEALS_TRIED = 32
"""Of the others' items, one at a time. With more, a search is quicker."""
_EFFORT_FOR_THE_SHARE = 2
"""Its value only adds to a failure that is settled already."""
_MOST_ITEMS_TOLD = 20


def epistemic(name: str, axiom: Axiom, **options: Any) -> Axiom:
    description = (
        f"For each agent, the items that she does not hold could be dealt again so that "
        f"{axiom.name} holds for her.\n\nThe witness has such an allocation for each who needs one."
    )
    return _made(name, axiom, description, _check_epistemic, _epistemic_formula, options)


def minimum_share(name: str, axiom: Axiom, **options: Any) -> Axiom:
    description = (
        f"Each agent has at least her lowest utility in any allocation where {axiom.name} holds "
        "for her.\n\nIf there is no such allocation, it fails for her. The witness has one that "
        "gives her no more, for each who needs one."
    )
    return _made(name, axiom, description, _check_share, _share_formula, options)


def _made(
    name: str, axiom: Axiom, description: str, check: Any, formula: Any, options: dict[str, Any]
) -> Axiom:
    if not axiom.is_per_agent:
        raise InputError(
            f"{name} needs an axiom about one agent, and {axiom.name} is about a whole allocation. "
            "Write one of your own with @agent_axiom."
        )
    return Axiom(
        name,
        description=description,
        agent_check=partial(check, axiom),
        agent_formula=axiom.agent_formula and partial(formula, axiom.agent_formula),
        candidates=partial(meeting, axiom),
        symmetric=axiom.symmetric,
        handles=axiom.handled,
        undefined=axiom.refusal,
        **options,
    )


def _epistemic_formula(formula: Any, view: View, agent: int) -> Condition:
    return view.some_allocation(lambda other: formula(other, agent), keeping=agent)


def _share_formula(formula: Any, view: View, agent: int) -> Condition:
    own = view.value(agent, agent)
    return view.some_allocation(lambda x: (x.value(agent, agent) <= own) & formula(x, agent))


def _check_epistemic(
    axiom: Axiom, instance: Instance, allocation: Allocation, agent: int
) -> Verdict | bool:
    alone, bundle = axiom.for_agent(agent), allocation.bundles[agent]
    here = check_axiom(allocation, alone)
    if here.status == "holds":
        return True
    n_deals = (instance.n_agents - 1) ** min(instance.n_items - len(bundle), _MOST_DEALS_TRIED)
    if n_deals <= _MOST_DEALS_TRIED and "quotas" not in instance.features:
        found = next((x for x in _deals(allocation, agent) if check_axiom(x, alone)), None)
    else:
        found = _certificate(alone, allocation, agent, partial(has_bundle, agent, bundle))
    if found is not None:
        return _certified(axiom, found, agent, "with the same bundle")
    who = instance.agent_label(agent)
    return Verdict(
        "fails",
        explanation=f"However the items that {who} does not hold are dealt, {axiom.name} fails for "
        f"{who}. As they are: {here.explanation}",
        witness={
            "agent": instance.agents[agent],
            "bundle": [instance.items[item] for item in bundle],
            "axiom": axiom.name,
            "witness": here.witness,
        },
        cut=lambda view: (
            ~has_bundle(agent, bundle, view) & _has_share(axiom, instance, agent, view)
        ),
    )


def _check_share(
    axiom: Axiom, instance: Instance, allocation: Allocation, agent: int
) -> Verdict | bool:
    alone, own = axiom.for_agent(agent), allocation.utilities[agent]
    if check_axiom(allocation, alone).status == "holds":
        return True
    found = _certificate(alone, allocation, agent, lambda view: view.value(agent, agent) <= own)
    if found is not None:
        return _certified(axiom, found, agent, f"with {format_value(found.utilities[agent])}")
    who, lowest = instance.agent_label(agent), _lowest(axiom, instance, agent)
    text = f"{who} has {format_value(own)}, and more wherever {axiom.name} holds for them"
    witness: dict[str, Any] = {
        "agent": instance.agents[agent],
        "own_value": own,
        "axiom": axiom.name,
    }
    if lowest.status == "none":
        text = f"There is no allocation where {axiom.name} holds for {who}"
    elif lowest.status == "optimal" and lowest.allocation is not None:
        share = lowest.allocation.utilities[agent]
        text += f". The least is {format_value(share)}, {_told(lowest.allocation)}"
        witness |= {"share": share, "allocation": lowest.allocation.to_dict()}
    return Verdict(
        "fails",
        explanation=sentence(f"{text}."),
        witness=witness,
        cut=lambda x: (x.value(agent, agent) > own) & _has_share(axiom, instance, agent, x),
    )


def _certificate(alone: Axiom, allocation: Allocation, agent: int, tie: Any) -> Allocation | None:
    """An allocation that meets the axiom and the formula `tie`, or None if there is none."""
    instance = allocation.instance
    if "quotas" not in instance.features:
        guess = _dealt_evenly(allocation, agent)
        if check_axiom(guess, alone).status == "holds":
            return guess
    solution = solve(
        instance, require=[Axiom("certificate", formula=tie, handles=EVERYTHING), alone]
    )
    if solution.status == "unknown":
        raise UndecidedError(solution.explanation)
    return solution.allocation


def _certified(axiom: Axiom, found: Allocation, agent: int, how: str) -> Verdict:
    who = found.instance.agent_label(agent)
    return Verdict(
        "holds",
        explanation=f"{axiom.name} holds for {who}, {how}, {_told(found)}.",
        witness={"allocation": found.to_dict()},
    )


def _told(allocation: Allocation) -> str:
    instance = allocation.instance
    if instance.n_items > _MOST_ITEMS_TOLD:
        return "in the witness's allocation"
    bundles = enumerate(allocation.to_dict().values())
    return f"on giving {series([f'{instance.agent_label(a)} {braced(own)}' for a, own in bundles])}"


def _has_share(axiom: Axiom, instance: Instance, agent: int, view: View) -> Condition:
    """What is known of her minimum share, as a formula."""
    lowest: Any = _lowest(axiom, instance, agent)
    if lowest.status == "optimal":
        return view.value(agent, agent) >= view.sum([lowest.value])
    return view.all([lowest.status != "none"])


@remembered
def _lowest(axiom: Axiom, instance: Instance, agent: int) -> Solution:
    own = Metric("own utility", formula=lambda view: view.value(agent, agent))
    alone = axiom.for_agent(agent)
    return solve(instance, require=alone, minimize=own, effort=_EFFORT_FOR_THE_SHARE)


def _deals(allocation: Allocation, agent: int) -> Iterator[Allocation]:
    instance = allocation.instance
    others = [other for other in range(instance.n_agents) if other != agent]
    takers = [[agent] if owner == agent else others for owner in allocation.owners]
    return (Allocation.from_owners(instance, owners) for owners in product(*takers))


def _dealt_evenly(allocation: Allocation, agent: int) -> Allocation:
    """The others' items as she sees them, largest first: a good to the poorest, a chore to the
    richest."""
    instance, owners = allocation.instance, list(allocation.owners)
    row, weights = instance.matrix[agent].tolist(), instance.entitlements
    worths: dict[int, Any] = {other: 0 for other in range(instance.n_agents) if other != agent}
    for item in sorted(range(instance.n_items), key=lambda item: -abs(row[item])):
        if owners[item] != agent:
            owners[item] = taker = (min if row[item] > 0 else max)(worths, key=worths.__getitem__)
            worths[taker] += (
                row[item] if weights[taker] == 1 else Fraction(row[item], weights[taker])
            )
    return Allocation.from_owners(instance, owners)
