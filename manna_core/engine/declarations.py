"""Testing all that an axiom or a metric declares, on many small instances."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from random import Random
from typing import Any

import numpy as np
from attrs import evolve, frozen

from manna_core.engine.falsify.drawing import sample
from manna_core.engine.falsify.falsify import agent_counts
from manna_core.engine.generate.projection import fitted
from manna_core.formulas.view import all_bundles
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.errors import InputError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.registry import current_registry
from manna_core.registry.scope import require_whole
from manna_core.runtime.clock import check_time
from manna_core.runtime.effort import metered
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.declarations.claims import (
    FalseClaimError,
    reordered,
    shown,
    try_axiom,
    try_metric,
)
from manna_core.solvers.readers.evaluator import judge, trusted, value_of

_MOST_LISTED = 5_000
"""Allocations of one instance, from which those to be tried are drawn."""
_MOST_TRIED = 100
_MOST_CANDIDATES = 10


@frozen
class Trials:
    domain: str | Domain | None
    tries: int
    max_agents: int
    max_items: int
    seed: int

    def instances(self) -> Iterator[Instance]:
        """Smallest first. Each plain one is followed by itself with entitlements or quotas."""
        domain = None if self.domain is None else current_registry().domain(self.domain)
        most_agents = require_whole("max_agents", self.max_agents, least=1)
        agents = agent_counts(domain, most_agents)
        items = range(require_whole("max_items", self.max_items, least=0) + 1)
        drawn = sample(agents, items, None, require_whole("tries", self.tries, least=1), self.seed)
        members = filter(None, (fitted(instance, domain) for instance in drawn))
        rng = Random(self.seed)
        for instance in sorted(members, key=lambda instance: instance.matrix.size):
            yield instance
            settings: list[dict[str, Any]] = [
                {"entitlements": [rng.randint(1, 3) for _ in instance.agents]},
                {"copies": rng.choice(["0..1", min(2, instance.n_agents)])},
                {"load": f"..{-(-instance.n_items // instance.n_agents)}"},
            ]
            yield Instance(
                instance.matrix, denominator=instance.denominator, **rng.choice(settings)
            )


def false_declaration(entry: Axiom | Metric, trials: Trials) -> str | None:
    """What is false, and where. Trials that settle nothing are a fault too."""
    rng, settled = Random(trials.seed), 0
    try:
        for instance in trials.instances():
            if entry.refusal(instance):
                continue
            listed = list(islice(all_bundles(instance, instance.n_items), _MOST_LISTED))
            if len(listed) > _MOST_TRIED:
                listed = rng.sample(listed, _MOST_TRIED)
            allocations = [Allocation(instance, bundles) for bundles in listed]
            try:
                with metered(None):
                    if isinstance(entry, Axiom):
                        settled += _try_axiom(trusted(entry, instance), allocations, rng)
                    else:
                        settled += _try_metric(trusted(entry, instance), allocations, rng)
            except FalseClaimError as error:
                return f"{error}\nThe instance: {instance.to_dict()}"
    except UndecidedError as error:
        return f"{entry.label} was not fully tested. {error}"
    return None if settled else f"{entry.label} gave no answer on any instance that was tried."


def _try_axiom(axiom: Axiom, allocations: Sequence[Allocation], rng: Random) -> int:
    """Says how many verdicts were known."""
    cuts = [cut for each in allocations if (cut := judge(axiom, each).cut)]
    weaker = [current_registry().axiom(name) for name in axiom.implies]
    settled = 0
    for allocation in allocations:
        holds = try_axiom(axiom, allocation, partial(_shuffled, rng), cuts=cuts, formula=True)
        settled += holds is not None
        if axiom.is_per_agent:
            _try_each_agent(axiom, allocation)
        # What it implies is a claim about plain instances.
        for other in weaker if holds and not allocation.instance.features else ():
            if judge(other, allocation).status == "fails":
                evidence = f"it holds for {shown(allocation)}, and {other.name} fails"
                raise FalseClaimError(axiom, "implies", evidence)
    if allocations and (propose := axiom.candidates):
        instance = allocations[0].instance
        proposals = call_plugin(
            axiom.label, lambda: list(islice(propose(instance), _MOST_CANDIDATES))
        )
        try:
            for proposal in proposals:
                as_allocation(instance, proposal)
        except InputError as error:
            raise FalseClaimError(axiom, "candidates", str(error).rstrip(".")) from None
    return settled


def _try_each_agent(axiom: Axiom, allocation: Allocation) -> None:
    """Its verdict must name those for whom each of its statements about one agent is false."""
    verdict, instance = judge(axiom, allocation), allocation.instance
    for agent, name in enumerate(instance.agents if verdict.status != "unknown" else ()):
        alone = axiom.for_agent(agent)
        ways = {
            "agent_check": alone.check and alone,
            "agent_formula": alone.formula and evolve(alone, check=None),
        }
        for claim, way in ways.items() if name not in verdict.undecided else ():
            denied = "holds" if name in verdict.agents else "fails"
            if way and judge(way, allocation).status == denied:
                evidence = (
                    f"it {denied} for {instance.agent_label(agent)} in {shown(allocation)}, "
                    f"but the verdict's agents are {list(verdict.agents)}"
                )
                raise FalseClaimError(axiom, claim, evidence)


def _try_metric(metric: Metric, allocations: Sequence[Allocation], rng: Random) -> int:
    check_time()
    try_metric(metric, allocations, partial(_shuffled, rng), formula=True)
    for allocation in allocations if metric.hint and metric.hint.utilities_only else ():
        utilities = np.array(allocation.utilities, dtype=object)
        stand_in = Allocation.from_owners(Instance(np.diag(utilities)), range(len(utilities)))
        if value_of(metric, stand_in) != value_of(metric, allocation):
            evidence = f"its value for {shown(allocation)} depends on more than the utilities"
            raise FalseClaimError(metric, "hint", evidence)
    return len(allocations)


def _shuffled(rng: Random, allocation: Allocation) -> Allocation | None:
    """The same division in an instance that lists the agents and items in another order."""
    instance = allocation.instance
    if instance.features:
        return None
    agents, items = (rng.sample(range(count), count) for count in instance.shape)
    rows, columns = np.argsort(agents), np.argsort(items).astype(np.intp)
    other = Instance(instance.matrix[rows][:, columns], denominator=instance.denominator)
    return Allocation(other, reordered(allocation, agents, items))
