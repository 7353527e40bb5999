"""Each agent's chance of each item, as a grid of shades."""

from __future__ import annotations

import math

import numpy as np

from manna_core.model.lottery import Lottery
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
        instance = lottery.instance
        self.shades: Array = np.zeros(lottery.counts.shape, dtype=np.uint8)
        for agent, item in np.argwhere(lottery.counts).tolist():
            self.shades[agent, item] = shade_of(lottery.chances[agent][item])
        self.steps = [
            -(-length // _MOST_PIXELS) for length in (instance.n_agents, instance.n_items)
        ]
        """How many agents, and how many items, a dot stands for."""

    def key(self) -> list[tuple[int, str]]:
        return [(shade, list(CHANCE_SHADES)[shade]) for shade in np.unique(self.shades).tolist()]

    def picture(self) -> str:
        return picture_of(self.shades, self.steps, list(CHANCE_SHADES.values()))
