"""Each agent's chance of each item, as a grid of shades."""

from __future__ import annotations

import math

import numpy as np

from manna_core.model.lottery import Lottery, possible_pairs
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.reports.web.heat_map import picture_of

CHANCE_SHADES = {
    "none": "#f3f5f4",
    "up to 1/4": "#c3dcef",
    "up to 1/2": "#7db3dc",
    "up to 3/4": "#2f74b0",
    "over 3/4": "#174f8a",
    "certain": "#0a2747",
}
"""Each is darker than the last, so they survive a grey print."""

_MOST_PIXELS = 440  # each way, so that a dot is two pixels wide on the page


def shade_of(chance: Exact) -> int:
    return math.ceil(4 * chance) + (chance == 1)


class ChanceMap:
    def __init__(self, lottery: Lottery) -> None:
        shape = lottery.instance.shape
        self.steps = [-(-length // _MOST_PIXELS) or 1 for length in shape]
        """How many agents, and how many items, a dot stands for."""
        self._dots: Array = np.zeros(-(-np.array(shape) // self.steps), dtype=np.uint8)
        for agent, item, chance in possible_pairs(lottery):
            dot = agent // self.steps[0], item // self.steps[1]
            self._dots[dot] = max(self._dots[dot], shade_of(chance))

    def key(self) -> list[tuple[int, str]]:
        return [(shade, list(CHANCE_SHADES)[shade]) for shade in np.unique(self._dots).tolist()]

    def picture(self) -> str:
        return picture_of(self._dots, [1, 1], list(CHANCE_SHADES.values()))
