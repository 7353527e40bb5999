"""Domains that put no limit on utilities."""

from manna_core import Instance, Verdict, domain


@domain("additive", formula=lambda view: True, symmetric=True)
def additive(instance: Instance) -> bool:
    """Any utilities."""
    return True


@domain(
    "two-agents",
    formula=lambda view: view.n_agents == 2,
    needs="exactly two agents",
    agents=2,
    symmetric=True,
)
def two_agents(instance: Instance) -> Verdict | bool:
    """Exactly two agents."""
    count = instance.n_agents
    there = "there is 1" if count == 1 else f"there are {count:,}"
    return count == 2 or Verdict("fails", explanation=there, witness={"agents": count})
