"""Agents taking their favourite items in turn."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from manna_core import Allocation, Array, Instance

if TYPE_CHECKING:
    from manna_core import Draft

# With more picks than this for each agent, sorting her row beats scanning it at each pick.
_MOST_SCANS = 64


def picked_in_turn(instance: Instance, turns: Iterable[int]) -> Allocation:
    """These agents pick in this order, over and over."""
    draft = _draft(instance) if "quotas" in instance.features else Pool(instance)
    take_turns(draft.pick, turns)
    return draft.allocation()


def _draft(instance: Instance) -> "Draft":
    from manna_core import Draft  # which loads the flows

    return Draft(instance)


def take_turns(pick: Callable[[int], object | None], turns: Iterable[int]) -> None:
    """One who passes, with None, would pass ever after, so her turn leaves the line."""
    waiting = deque(turns)
    while waiting:
        if pick(agent := waiting.popleft()) is not None:
            waiting.append(agent)


class Pool:
    """A `Draft` without quotas, perhaps of only some items. Ties go to the earlier item."""

    def __init__(
        self, instance: Instance, items: Array | None = None, most_scans: int = _MOST_SCANS
    ) -> None:
        self._instance, self._matrix = instance, instance.matrix
        self._items = np.arange(instance.n_items) if items is None else items
        self._size = len(self._items)
        self._free = np.zeros(instance.n_items, dtype=bool)
        self._free[self._items] = True
        self._rankings: dict[int, Iterator[int]] = {}
        self._heads: dict[int, int] = {}
        self._scans = self._size <= most_scans * instance.n_agents and self._matrix.dtype != object
        # Added to a row, this sinks the items that are gone. No utility comes near its size.
        self._penalty = np.where(self._free, 0, -(2**62))
        self.owners = np.zeros(instance.n_items, dtype=np.intp)

    def pick(self, agent: int, least: int | None = None) -> int | None:
        """She takes her best item, unless none is left that is worth the `least` to her."""
        if not self._size:
            return None
        item = self._favourite(agent)
        if least is not None and self._matrix[agent, item] < least:
            return None
        self._free[item], self._penalty[item], self.owners[item] = False, -(2**62), agent
        self._size -= 1
        return item

    def allocation(self) -> Allocation:
        return Allocation.from_owners(self._instance, self.owners)

    def _favourite(self, agent: int) -> int:
        if self._scans:
            return int((self._matrix[agent] + self._penalty).argmax())
        if agent not in self._rankings:
            order = np.argsort(-self._matrix[agent].take(self._items), kind="stable")
            self._rankings[agent] = iter(self._items[order])
            self._heads[agent] = next(self._rankings[agent])
        while not self._free[self._heads[agent]]:
            self._heads[agent] = next(self._rankings[agent])
        return int(self._heads[agent])
