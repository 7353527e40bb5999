"""Chances as people read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from manna_core.model.lottery import Lottery, format_fraction, possible_pairs
from manna_core.model.numbers import Exact
from manna_core.model.wording import counted, run_of
from manna_core.reports.blocks import Table

Prospects = dict[Exact, list[int]]
"""The items that an agent may get, the likeliest first."""

_MOST_TICKETS, _MOST_FOR_ONE = 100, 10_000  # 235/384 tells less than a percentage, and 1/384 more
_MOST_ACROSS, _MOST_DOWN = 12, 30  # of a grid of numbers that fits a page
_MOST_ITEMS_LISTED = 100  # for one agent, as in a bundle


def chance_text(chance: Exact) -> str:
    """Only all and none read as 1 and 0.

    >>> from fractions import Fraction
    >>> [chance_text(Fraction(k, 30_000)) for k in (10_000, 10_001, 29_999, 1)]
    ['1/3', '≈33.3%', '>99.9%', '<0.01%']
    """
    if chance.denominator <= (_MOST_FOR_ONE if chance.numerator == 1 else _MOST_TICKETS):
        return format_fraction(chance)
    if chance * _MOST_FOR_ONE < 1:
        return f"<{1 / _MOST_FOR_ONE:.2%}"
    percent = f"{100 * float(chance):.3g}"
    return ">99.9%" if percent == "100" else f"≈{percent}%"


def by_chance(lottery: Lottery) -> list[Prospects]:
    groups: list[Prospects] = [{} for _ in lottery.instance.agents]
    for agent, item, chance in possible_pairs(lottery):
        groups[agent].setdefault(chance, []).append(item)
    return [dict(sorted(each.items(), reverse=True)) for each in groups]


def chance_grid(lottery: Lottery) -> tuple[Sequence[str], dict[str, Sequence[Exact]]] | None:
    """The header and the rows by name, if they fit a page. Many items go down it."""
    agents, items = lottery.instance.agents, lottery.instance.items
    if len(items) <= _MOST_ACROSS and len(agents) <= _MOST_DOWN:
        return ["agent \\ item", *items], dict(zip(agents, lottery.chances, strict=True))
    if len(agents) <= _MOST_ACROSS and len(items) <= _MOST_DOWN:
        columns = zip(*lottery.chances, strict=True)
        return ["item \\ agent", *agents], dict(zip(items, columns, strict=False))
    return None


def chance_table(lottery: Lottery) -> Table:
    """The grid, or else a line for each agent."""
    if grid := chance_grid(lottery):
        header, rows = grid
        return Table(header, [[x, *((p and chance_text(p)) or "-" for p in rows[x])] for x in rows])
    agents, items = (
        zip(lottery.instance.agents, by_chance(lottery), strict=True),
        lottery.instance.items,
    )
    lines = [[name, "; ".join(_runs(hers, items)) or "(nothing)"] for name, hers in agents]
    return Table(["agent", "items, after the chance of each"], lines)


def _runs(prospects: Prospects, names: Sequence[str]) -> Iterator[str]:
    room = _MOST_ITEMS_LISTED
    for chance, items in prospects.items():
        if room > 0:
            opening = "certain" if chance == 1 else chance_text(chance)
            yield f"{opening}: {run_of(names[item] for item in items[:room])}"
        room -= len(items)
    if room < 0:
        yield f"and {counted(-room, 'more item')}, which CSV lists"
