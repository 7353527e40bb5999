"""Strategies and assertions for the tests of plugin authors."""

from __future__ import annotations

from functools import partial
from typing import Any

from hypothesis import strategies as st

from manna_core.engine.declarations import Trials, false_declaration
from manna_core.engine.falsify.drawing import awkward_instance
from manna_core.engine.falsify.falsify import RANDOM_SIZE_IF_SLOW, agent_counts, falsify
from manna_core.engine.falsify.findings import Falsification
from manna_core.engine.generate.projection import fitted, probe_members
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.registry import Registry, using
from manna_core.registry.scope import require_whole, verb_scope
from manna_core.reports.pages.falsify import falsify_page
from manna_core.reports.text import render_text

__all__ = ["allocations", "assert_axiom", "assert_guarantees", "assert_metric", "instances"]


def instances(
    domain: str | Domain | None = None,
    *,
    min_agents: int = 1,
    max_agents: int | None = None,
    min_items: int = 0,
    max_items: int | None = None,
    registry: Registry | None = None,
) -> st.SearchStrategy[Instance]:
    """A Hypothesis strategy for instances of a domain, of the kinds that `falsify` tries.

    By default they have up to 4 agents and 7 items, or as many as the lower bounds need.
    """
    min_agents = require_whole("min_agents", min_agents, least=1)
    min_items = require_whole("min_items", min_items, least=0)
    with using(registry) as registry:
        within = None if domain is None else registry.domain(domain)
        if max_agents is None:
            max_agents = max(min_agents, (within and within.agents) or RANDOM_SIZE_IF_SLOW[0])
        if max_items is None:
            max_items = max(min_items, RANDOM_SIZE_IF_SLOW[1])
        allowed = agent_counts(within, require_whole("max_agents", max_agents, least=min_agents))
        agents = range(max(allowed.start, min_agents), allowed.stop)
        items = range(min_items, require_whole("max_items", max_items, least=min_items) + 1)
        # An instance without items is in nearly every domain, and tests nothing.
        if not agents or not any(probe_members(within, agents, [m for m in items if m] or [0])):
            raise InputError(f"Found no instance of {within!r} within these sizes.")
    members = _awkward_instances(agents, items).map(partial(_fitted, within, registry))
    return members.filter(bool)  # type: ignore[return-value]


@st.composite
def _awkward_instances(draw: st.DrawFn, agents: range, items: range) -> Instance:
    return awkward_instance(lambda pool: pool[draw(st.integers(0, len(pool) - 1))], agents, items)


@st.composite
def allocations(
    draw: st.DrawFn, of: Instance | st.SearchStrategy[Instance] | None = None
) -> Allocation:
    """A Hypothesis strategy for any allocation of an instance, or of a strategy's instances."""
    instance = of if isinstance(of, Instance) else draw(instances() if of is None else of)
    owners = [draw(st.integers(0, instance.n_agents - 1)) for _ in range(instance.n_items)]
    return Allocation.from_owners(instance, owners)


def assert_guarantees(rule: str | Rule, **options: Any) -> Falsification:
    """Fail, with the smallest instance found, if the rule breaks a guarantee or is invalid.

    The options are those of `falsify`. A search that ends undecided fails too: it shows nothing.
    """
    __tracebackhide__ = True
    result = falsify(rule, **options)
    if result.status != "no-counterexample":
        with using(options.get("registry")):
            raise AssertionError(render_text(falsify_page(result)))
    return result


def assert_axiom(
    axiom: str | Axiom,
    *,
    domain: str | Domain | None = None,
    tries: int = 40,
    max_agents: int = 3,
    max_items: int = 4,
    seed: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> None:
    """Fail, with an instance, if something that the axiom declares is false.

    Its `formula`, `violations`, `relaxation`, cuts, `candidates`, `symmetric`, `implies` and what
    it says of each agent are held against its verdicts on `tries` instances, and again under
    whatever it `handles`.
    """
    __tracebackhide__ = True
    with verb_scope(registry, time_limit) as registry:
        trials = Trials(domain, tries, max_agents, max_items, seed)
        if fault := false_declaration(registry.axiom(axiom), trials):
            raise AssertionError(fault)


def assert_metric(
    metric: str | Metric,
    *,
    domain: str | Domain | None = None,
    tries: int = 40,
    max_agents: int = 3,
    max_items: int = 4,
    seed: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> None:
    """Fail, with an instance, if the metric's `formula`, `hint` or `symmetric` is false."""
    __tracebackhide__ = True
    with verb_scope(registry, time_limit) as registry:
        trials = Trials(domain, tries, max_agents, max_items, seed)
        if fault := false_declaration(registry.metric(metric), trials):
            raise AssertionError(fault)


def _fitted(domain: Domain | None, registry: Registry, instance: Instance) -> Instance | None:
    with using(registry):
        return fitted(instance, domain)
