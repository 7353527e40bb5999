"""Whose utility a change to the instance moved, in a way that it must not."""

from collections.abc import Callable, Mapping

from manna_core import Allocation, Exact, Instance, Lottery, Verdict, format_value

Result = Allocation | Lottery
"""A lottery's utilities are the expected ones."""


def by_name(result: Result) -> dict[str, Exact]:
    return dict(zip(result.instance.agents, result.utilities, strict=True))


def effect(
    change: str,
    instance: Instance,
    before: Mapping[str, Exact],
    after: Mapping[str, Exact],
    allowed: Callable[[Exact, Exact], bool],
) -> Verdict | bool:
    """Fails for the first agent in both whose utilities before and after are not `allowed`."""
    for agent, name in enumerate(instance.agents):
        if name in before and name in after and not allowed(before[name], after[name]):
            return Verdict(
                "fails",
                explanation=f"{change} takes the utility of {instance.agent_label(agent)} from "
                f"{format_value(before[name])} to {format_value(after[name])}.",
                witness={"agent": name, "before": before[name], "after": after[name]},
                agents=[name],
            )
    return True
