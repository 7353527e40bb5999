"""A table for mail merge, and what it tells each agent of an allocation."""

from __future__ import annotations

from collections.abc import Iterator

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.roots import format_value
from manna_core.model.wording import listing, run_of
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.organiser.accounts import Account, accounts
from manna_core.reports.organiser.choices import Labels, valued
from manna_core.text.csv_row import csv_row


def render_letters(handout: Handout) -> str:
    header = ["agent", *handout.headings("items"), *handout.posted, "utility", "account"]
    columns = handout.agents, handout.by_agent(), handout.utilities, handout.accounts()
    rows = (
        [name, *map(run_of, parts), *handout.posted_of(agent), utility, account]
        for agent, (name, parts, utility, account) in enumerate(zip(*columns, strict=True))
    )
    return csv_row(header) + "".join(map(csv_row, rows))


def letters_on(allocation: Allocation, labels: Labels) -> Iterator[str]:
    """They name nobody else, since who reviews a paper may be as secret as her bids."""
    for agent, account in enumerate(accounts(allocation, labels, to_her=True)):
        sentences = [_received(allocation, agent, labels), *_standing(allocation, agent, account)]
        yield " ".join([*sentences, *account.obstacles])


def is_fair_to_compare(instance: Instance, agent: int) -> bool:
    """A chore that she may not hold counts as 0, and would make its holder look lucky."""
    return not (instance.stored.forbidden[agent].any() and instance.stored.matrix[agent].min() < 0)


def _received(allocation: Allocation, agent: int, labels: Labels) -> str:
    items = [valued(allocation.instance, agent, o, labels) for o in allocation.bundles[agent]]
    return f"You have {listing(items, most=len(items)) or 'no item'}."


def _standing(allocation: Allocation, agent: int, account: Account) -> Iterator[str]:
    instance, bundle = allocation.instance, allocation.bundles[agent]
    if bundle:
        own = format_value(allocation.utilities[agent], spoken=True)
        yield f"By your own scores, that comes to {own}."
    if account.share is not None:
        kind = "The share that you are entitled to" if instance.features else "An equal share"
        yield f"{kind} of everything would come to {format_value(account.share, spoken=True)}."
    scaled = ", allowing for entitlements" * ("entitlements" in instance.features)
    if account.envy is None or instance.n_agents == 1:
        return
    if account.envy == "none":
        yield f"Nobody else's items would be worth more to you{scaled}."
    elif is_fair_to_compare(instance, agent):
        gap = format_value(account.gap, spoken=True)
        yield f"The best that anyone else has would be worth {gap} more to you{scaled}."
        if account.envy == "slight" and len(bundle) > 1:
            yield "One item makes up that gap."
