"""Comparing bundles in whole numbers, where agents have unequal entitlements."""

from __future__ import annotations

import math

import numpy as np

from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, ratio


class Scales:
    """To a, b's bundle counts `w_a / w_b` times its worth. Scaled, her own counts `own` times."""

    def __init__(self, instance: Instance) -> None:
        below = math.lcm(*(weight.denominator for weight in instance.entitlements))
        weights = [int(weight * below) for weight in instance.entitlements]
        self.own, self._denominator = math.lcm(*weights), instance.denominator
        self._weights = np.array(weights, dtype=np.int64 if self.own == 1 else object)
        self._parts = self.own // self._weights

    def scaled(self, amounts: Array, agent: int) -> Array:
        """An agent's amounts by holder."""
        result: Array = amounts * self._parts * self._weights[agent]
        return result

    def envy(self, values: Array, agent: int) -> Array:
        """From what each bundle is worth to her."""
        scaled = self.scaled(values, agent)
        result: Array = scaled - scaled[agent]
        return result

    def unscale(self, amount: int) -> Exact:
        return ratio(int(amount), self.own * self._denominator)
