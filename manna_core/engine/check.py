"""One question about one allocation or instance. Plugins build on each other through these."""

from __future__ import annotations

from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.roots import Value
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry, using
from manna_core.runtime.clock import deadline
from manna_core.runtime.effort import metered
from manna_core.solvers.readers.evaluator import judge, membership, value_of


def check_axiom(
    allocation: Allocation | Lottery,
    axiom: str | Axiom,
    *,
    effort: float | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Verdict:
    """One axiom's verdict: unknown if `effort`, as in `solve`, or time runs out.

    A lottery meets it if every outcome does, unless the axiom is about the expectations.
    """
    with using(registry) as registry, deadline(time_limit), metered(effort):
        return judge(registry.axiom(axiom), allocation)


def check_domain(
    instance: Instance, domain: str | Domain, *, registry: Registry | None = None
) -> Verdict:
    """Whether an instance is in a domain. A failure names the entry that breaks it."""
    with using(registry) as registry:
        return membership(registry.domain(domain), instance)


def measure(
    allocation: Allocation | Lottery, metric: str | Metric, *, registry: Registry | None = None
) -> Value | None:
    """One metric's exact value, or None where it is undefined. A lottery has the mean of them."""
    with using(registry) as registry:
        return value_of(registry.metric(metric), allocation)
