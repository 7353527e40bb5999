"""What goes out of a lottery before the draw: who may get what, and how likely that is."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from manna_core.model.comparisons import is_too_large_to_compare
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import Exact
from manna_core.model.roots import format_value
from manna_core.model.wording import listing
from manna_core.reports.chances import Prospects, by_chance, chance_text
from manna_core.reports.handouts.handout import Bundles
from manna_core.reports.handouts.letters import is_fair_to_compare
from manna_core.reports.organiser.choices import Labels, valued

_MOST_LEVELS = 6  # columns that a printed page takes


def parts_by_chance(lottery: Lottery) -> dict[str, Bundles]:
    """A part for each chance that occurs or, if those are many, for each of a few bands."""
    groups = by_chance(lottery)
    levels = sorted({chance for group in groups for chance in group}, reverse=True)
    headings = {chance: _heading(chance, exact=len(levels) <= _MOST_LEVELS) for chance in levels}
    return {
        heading: [
            sorted(o for p in group if headings[p] == heading for o in group[p]) for group in groups
        ]
        for heading in dict.fromkeys(headings.values())
    }


def _heading(chance: Exact, *, exact: bool) -> str:
    if chance == 1:
        return "certain"
    if exact:
        return f"chance {chance_text(chance)}"
    return "chance 1/2 or more" if 2 * chance >= 1 else "chance below 1/2"


def letters_before(lottery: Lottery, labels: Labels) -> Iterator[str]:
    """They name nobody else, and rest on no utilities but the reader's."""
    for agent, groups in enumerate(by_chance(lottery)):
        told = [*_chances(lottery, agent, groups, labels), *_standing(lottery, agent, groups)]
        yield " ".join(told)


def _chances(lottery: Lottery, agent: int, groups: Prospects, labels: Labels) -> Iterator[str]:
    for chance, items in groups.items():
        names = listing(
            [valued(lottery.instance, agent, o, labels) for o in items], most=len(items)
        )
        if chance == 1:
            yield f"You will get {names}, whatever is drawn."
        else:
            each = "each of " * (len(items) > 1)
            yield f"You have a chance of {chance_text(chance)} of getting {each}{names}."
    if not groups:
        yield "You get no item, whatever is drawn."


def _standing(lottery: Lottery, agent: int, groups: Prospects) -> Iterator[str]:
    instance = lottery.instance
    if groups:
        ends = [outcome.utilities[agent] for outcome, _ in lottery.outcomes]
        mean, low, high = (
            format_value(x, spoken=True) for x in (lottery.utilities[agent], min(ends), max(ends))
        )
        spread = f" on average: {low} at worst, and {high} at best" * (min(ends) < max(ends))
        yield f"By your own scores, that comes to {mean}{spread}."
    if is_too_large_to_compare(instance):
        return
    weights, scale = instance.entitlements, lottery.denominator * instance.denominator
    best = max(Fraction(x) / w for x, w in zip(lottery.values[agent], weights, strict=True))
    gap = best * weights[agent] / scale - lottery.utilities[agent]
    scaled = ", allowing for entitlements" * ("entitlements" in instance.features)
    if instance.n_agents > 1 and not gap:
        yield f"Nobody else's chances would be worth more to you{scaled}."
    elif gap and is_fair_to_compare(instance, agent):
        more = format_value(gap, spoken=True)
        yield f"The best chances that anyone else has would be worth {more} more to you{scaled}."
