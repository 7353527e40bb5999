"""Simultaneous eating (Bogomolnaia and Moulin), from the end of one meal to the next."""

import heapq
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from manna_core import Array, Exact, check_time

_ITEM, _AGENT = 0, 1


def eaten(
    menus: Sequence[Sequence[int]],
    supplies: Sequence[int],
    appetites: Sequence[Exact],
    speeds: Sequence[Exact],
) -> Array:
    """`[agent, item]`. Each eats through her menu, at most 1 of an item, until she is full."""
    table = _Table(menus, supplies, appetites, speeds)
    for agent in range(len(menus)):
        table.serve(agent)
    while table.queue:
        check_time()
        table.advance()
    return table.eaten


class _Table:
    def __init__(
        self,
        menus: Sequence[Sequence[int]],
        supplies: Sequence[int],
        appetites: Sequence[Exact],
        speeds: Sequence[Exact],
    ) -> None:
        self._menus, self._room, self._speeds = list(map(iter, menus)), list(appetites), speeds
        self._now, self._stock = Fraction(0), [(Fraction(x), Fraction(0)) for x in supplies]
        """For each item, what was left, and when."""
        self._eaters: list[dict[int, Fraction]] = [{} for _ in supplies]
        """For each item, who is eating it and since when."""
        self._meals: dict[int, int] = {}
        self._due: dict[tuple[int, int], Fraction] = {}
        self.queue: list[tuple[Fraction, int, int]] = []
        self.eaten = np.zeros((len(menus), len(supplies)), dtype=object)

    def serve(self, agent: int) -> None:
        item = next((item for item in self._menus[agent] if self._left(item)), None)
        if item is not None and self._room[agent]:
            self._meals[agent], self._eaters[item][agent] = item, self._now
            self._expect(_AGENT, agent, min(1, self._room[agent]), self._speeds[agent])
            self._expect_end_of(item)

    def advance(self) -> None:
        time, kind, which = heapq.heappop(self.queue)
        if self._due.get((kind, which)) == time:
            self._now, item = time, which if kind == _ITEM else self._meals[which]
            self._left(item)
            leaving = list(self._eaters[item]) if kind == _ITEM else [which]
            for agent in leaving:
                amount = (time - self._eaters[item].pop(agent)) * self._speeds[agent]
                self.eaten[agent, item], self._room[agent] = amount, self._room[agent] - amount
                del self._due[_AGENT, agent]
            self._expect_end_of(item)
            for agent in leaving:
                self.serve(agent)

    def _left(self, item: int) -> Fraction:
        """Brings the stock up to date, as it must be before the item's eaters change."""
        left, then = self._stock[item]
        if left and then != self._now:
            self._stock[item] = left - (self._now - then) * self._rate(item), self._now
        return self._stock[item][0]

    def _rate(self, item: int) -> Exact:
        return sum(map(self._speeds.__getitem__, self._eaters[item]))

    def _expect_end_of(self, item: int) -> None:
        self._due.pop((_ITEM, item), None)
        if self._eaters[item]:
            self._expect(_ITEM, item, self._stock[item][0], self._rate(item))

    def _expect(self, kind: int, which: int, amount: Exact, rate: Exact) -> None:
        self._due[kind, which] = time = self._now + Fraction(amount) / rate
        heapq.heappush(self.queue, (time, kind, which))
