"""How much of each limit a division uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from manna_core.engine.relax.notes import SOFT
from manna_core.model.allocation import Allocation
from manna_core.model.limits import Limit
from manna_core.model.numbers import Exact, format_brief
from manna_core.model.quota import EACH
from manna_core.model.ranges import Range
from manna_core.model.wording import counted, listing
from manna_core.reports.blocks import Cell, Listing, Table
from manna_core.reports.spread import MOST_AGENTS_LISTED

_MOST_LEVELS = 8  # loads told apart in one row


def used(allocation: Allocation, limit: Limit) -> list[Exact]:
    """By block, in the user's units."""
    return [total * limit.unit for total in limit.totals(*allocation.pairs).tolist()]


def load_of(allocation: Allocation) -> list[Exact]:
    """By agent. Empty if loads have no limits."""
    instance = allocation.instance
    return used(allocation, instance.limits[1]) if "load" in instance.keywords else []


def loads(allocation: Allocation) -> Iterator[Listing]:
    instance = allocation.instance
    if not (taken := load_of(allocation)):
        return
    rows: list[list[Cell]] = []
    if instance.n_agents <= MOST_AGENTS_LISTED:
        rows += map(list, zip(instance.agents, taken, map(words, instance.load), strict=True))
        yield Listing("Loads", Table(["agent", "load", "limit"], rows))
        return
    by_limit: dict[Range, list[Exact]] = {}
    for bounds, load in zip(instance.load, taken, strict=True):
        by_limit.setdefault(bounds, []).append(load)
    for bounds in sorted(by_limit, key=lambda x: (x.most is None, x.most or 0, x.least)):
        rows.append([words(bounds), len(by_limit[bounds]), _tally(by_limit[bounds])])
    yield Listing("Loads", Table(["limit", "agents", "their loads"], rows))


def other_quotas(allocation: Allocation) -> Iterator[Listing]:
    """Those that agents share. A clash or the like is told in the account of each whom it binds."""
    instance = allocation.instance
    alike: dict[tuple[str, str], list[Exact]] = {}
    limits = instance.limits[len(instance.limits) - len(instance.quotas) :]
    for quota, limit in zip(instance.quotas, limits, strict=True):
        if quota.agents != EACH:
            bounds = words(quota.bounds) + " for each item" * (quota.items == EACH)
            alike.setdefault((quota.name or limit.name, bounds), []).extend(used(allocation, limit))
    rows: list[list[Cell]] = [
        [*key, _tally(totals) if totals[1:] else format_brief(totals[0])]
        for key, totals in alike.items()
    ]
    if rows:
        yield Listing("Other quotas", Table(["quota", "limit", "used"], rows))


def left_over(allocation: Allocation) -> Iterator[str]:
    instance = allocation.instance
    # Places that were needed and gave way are short, not left over.
    is_short = any(note.startswith(SOFT) and "The copies of" in note for note in instance.notes)
    if is_short or all(copies.least == copies.most for copies in instance.copies):
        return
    counts = list(map(len, allocation.holders))
    offered = [item for item, copies in enumerate(instance.copies) if copies.most != 0]
    facts = []
    if unheld := [instance.item_label(item) for item in offered if not counts[item]]:
        facts.append(f"{counted(len(unheld), 'item')} with no holder ({listing(unheld)})")
    places = {o: most for o in offered if (most := instance.copies[o].most) is not None}
    free = {item: int(most) - counts[item] for item, most in places.items() if most > counts[item]}
    if free and (max(places.values()) > 1):
        facts.append(
            f"{sum(free.values()):,} of {counted(int(sum(places.values())), 'place')}, in "
            f"{counted(len(free), 'item')}"
        )
    yield f"Left over: {'; '.join(facts) or 'nothing'}."


def words(bounds: Range) -> str:
    return "none" if bounds == Range(0, None) else bounds.words


def _tally(amounts: Sequence[Exact]) -> str:
    counts = sorted(Counter(amounts).items())
    if len(counts) > _MOST_LEVELS:
        return f"from {format_brief(counts[0][0])} to {format_brief(counts[-1][0])}"
    return ", ".join(f"{n:,} {'has' if n == 1 else 'have'} {format_brief(x)}" for x, n in counts)
