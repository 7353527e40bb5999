"""Naming the entries that break a domain."""

from manna_core import Array, Instance, Verdict, format_value


def first_entry(mask: Array) -> tuple[int, int] | None:
    """The agent and item of the first true cell."""
    agent = int(mask.any(axis=1).argmax())
    return (agent, int(mask[agent].argmax())) if mask[agent].any() else None


def broken_by(instance: Instance, *entries: tuple[int, int]) -> Verdict:
    clauses, witnesses, speaker = [], [], None
    for agent, item in entries:
        utility = instance.utility(agent, item)
        who = "" if agent == speaker else f"{instance.agent_label(agent)} has "
        clauses.append(f"{who}{format_value(utility)} for {instance.item_label(item)}")
        witnesses.append(
            {"agent": instance.agents[agent], "item": instance.items[item], "utility": utility}
        )
        speaker = agent
    return Verdict("fails", explanation=" and ".join(clauses), witness={"entries": witnesses})
