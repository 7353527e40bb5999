"""What a search has met that is likeliest to show a declaration false."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from manna_core.formulas.view import Formula
from manna_core.model.allocation import Allocation, allocations_in
from manna_core.model.batch import Batch
from manna_core.model.matrices import Array

_MOST_KEPT = 32  # allocations of each sort: about as many as the tests have time for


class Evidence:
    def __init__(self) -> None:
        self.judged: deque[Allocation] = deque(maxlen=_MOST_KEPT)
        self.cuts: dict[str, list[Formula]] = {}
        """By the name of the axiom that gave them."""
        self._misses: list[tuple[float, Batch]] = []

    def note_near_miss(self, batch: Batch, sizes: Array) -> None:
        """Keep the allocation that a filter ruled out by the least, if it is among the nearest."""
        sizes = np.where(sizes > 0, sizes, np.inf)
        bar = self._misses[-1][0] if len(self._misses) == _MOST_KEPT else np.inf
        if len(sizes) and sizes[nearest := int(sizes.argmin())] < bar:
            self._misses.append((sizes[nearest], batch[[nearest]]))
            self._misses = sorted(self._misses, key=lambda miss: miss[0])[:_MOST_KEPT]

    def near_misses(self) -> Iterator[Allocation]:
        return (next(allocations_in(one)) for _, one in self._misses)
