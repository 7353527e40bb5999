"""The sum and the minimum of the utilities."""

from manna_core import Allocation, Exact, Hint, Instance, metric


@metric(
    "utilitarian",
    formula=lambda view: view.sum(view.value(agent, agent) for agent in view.agents),
    hint=Hint("sum", utilities_only=True),
    symmetric=True,
    default=True,
)
def utilitarian(instance: Instance, allocation: Allocation) -> Exact:
    """The sum of the utilities."""
    return sum(allocation.utilities)


@metric(
    "egalitarian",
    formula=lambda view: view.min(view.value(agent, agent) for agent in view.agents),
    hint=Hint("min", utilities_only=True),
    symmetric=True,
    default=True,
)
def egalitarian(instance: Instance, allocation: Allocation) -> Exact:
    """The lowest utility."""
    return min(allocation.utilities)
