"""Which quota keeps an agent from an item that she wanted.

She wants an item that she likes more than one of her own or, unless her load is exact, at all.
She could add it, or take it in the place of a worse one, while all else stays. The move that breaks
the fewest quotas is told.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.limits import Limit
from manna_core.model.numbers import format_brief
from manna_core.model.ranges import is_optional
from manna_core.model.wording import counted, listing
from manna_core.reports.organiser.choices import Labels, valued

_MOST_WISHES = 3  # told for one agent
_MOST_SWAPS = 10  # of her worst items, tried for each wish
_MOST_HOLDERS_NAMED = 3


class _Breach(NamedTuple):
    number: int
    """That of the limit, or -1 for a required pair."""
    block: int
    total: int
    """What the block would come to."""
    item: int
    """The one taken if that is too much, or the one given up if too little."""


class Obstacles:
    """If `to_her`, the sentences say "you" and name nobody else."""

    def __init__(
        self, allocation: Allocation, labels: Labels | None = None, *, to_her: bool = False
    ) -> None:
        self._labels, self._to_her = labels or {}, to_her
        self._allocation, self._instance = allocation, allocation.instance
        self._limits = self._instance.limits
        self._totals = [limit.totals(*allocation.pairs) for limit in self._limits]
        self._over: list[list[int]] = [[] for _ in self._instance.items]
        """For each item, the limits that count it."""
        for number, limit in enumerate(self._limits):
            for item in np.flatnonzero((limit.item_parts >= 0) & (limit.sizes > 0)).tolist():
                self._over[item].append(number)

    def of(self, agent: int) -> Iterator[str]:
        """A sentence for each of the best items that she wanted and lacks."""
        instance, bundle = self._instance, self._allocation.bundles[agent]
        row = instance.stored.matrix[agent]
        spare = sorted(bundle, key=row.__getitem__)[:_MOST_SWAPS]
        # With an exact load, to lack an item that is worse than all of hers needs no reason.
        may_add = not bundle or instance.load[agent].least != instance.load[agent].most
        wanted = row > min([*[0] * may_add, *row[spare].tolist()])
        wanted &= ~instance.stored.forbidden[agent]
        wanted[list(bundle)] = False
        items = np.flatnonzero(wanted) if instance.load[agent].most != 0 else np.zeros(0, int)
        for item in items[np.argsort(-row[items], kind="stable")[:_MOST_WISHES]].tolist():
            moves = [*[None] * bool(row[item] > 0), *(o for o in spare if row[o] < row[item])]
            breaches = {given: self._breaches(agent, item, given) for given in moves}
            given = min(moves, key=lambda move: len(breaches[move]))
            instead = "" if given is None else f" in the place of {self._valued(agent, given)}"
            reasons = [self._reason(agent, *breach) for breach in breaches[given]]
            yield (
                f"{'You wanted' if self._to_her else 'Wanted'} {self._valued(agent, item)}{instead}"
                + (f", but {'; '.join(reasons)}." if reasons else ". No quota stands in the way.")
            )

    def _breaches(self, agent: int, taken: int, given: int | None) -> list[_Breach]:
        steps: dict[tuple[int, int], tuple[int, int]] = {}
        for item, sign in [(taken, 1)] if given is None else [(taken, 1), (given, -1)]:
            for number in self._over[item]:
                limit = self._limits[number]
                if (block := limit.block(agent, item)) >= 0:
                    key = number, block
                    step, first = steps.get(key, (0, item))
                    steps[key] = step + sign * limit.sizes.item(item), first
        found = []
        for (number, block), (step, item) in steps.items():
            limit, total = self._limits[number], self._totals[number].item(block) + step
            is_short = 0 < total < limit.threshold.item(block)
            if total > limit.most.item(block) or is_short:
                found.append(_Breach(number, block, total, item))
            elif total < limit.least.item(block) and given is not None:
                found.append(_Breach(number, block, total, given))
        if given is not None and self._instance.stored.required[agent, given]:
            found.append(_Breach(-1, 0, 0, given))
        return found

    def _reason(self, agent: int, number: int, block: int, total: int, item: int) -> str:
        instance, is_own = self._instance, item in self._allocation.bundles[agent]
        who, what = instance.agent_label(agent), instance.item_label(item)
        she_is, her, she_has = (
            ("you are", "your", "you have")
            if self._to_her
            else (f"{who} is", f"{who}'s", f"{who} has")
        )
        if number < 0:
            return f"{she_is} required to hold {what}"
        limit = self._limits[number]
        bounds = limit.ranges[block]
        if number == 0 and total < bounds.threshold:
            unless = ", or none" * is_optional(bounds)
            return f"{what} needs {counted(int(bounds.threshold), 'holder')}{unless}"
        if number == 0:
            return self._full(item)
        amount = format_brief(total * limit.unit)
        if limit.name == "load":
            return f"{her} load would be {amount} and must be {bounds.words}"
        rule = f"{limit.name} {'needs' if is_own else 'allows'} {bounds.words}"
        if not is_own and limit.is_personal and (held := self._held_under(agent, limit, block)):
            return f"{rule} ({she_has} {listing(held, most=_MOST_HOLDERS_NAMED)})"
        return f"{rule} (this would make it {amount})"

    def _full(self, item: int) -> str:
        holders = self._allocation.holders[item]
        if self._to_her and len(holders) == 1:
            return "it is taken"
        if len(holders) > (0 if self._to_her else _MOST_HOLDERS_NAMED):
            return f"all its {len(holders):,} places are taken"
        names = listing(list(map(self._instance.agent_label, holders)))
        return f"it is taken by {names}" if holders else "it has no places"

    def _held_under(self, agent: int, limit: Limit, block: int) -> list[str]:
        bundle = self._allocation.bundles[agent]
        return [self._instance.item_label(o) for o in bundle if limit.blocks(agent, o) == block]

    def _valued(self, agent: int, item: int) -> str:
        return valued(self._instance, agent, item, self._labels)
