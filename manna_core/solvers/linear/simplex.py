"""The revised simplex method in integers, for column generation (Gilmore and Gomory).

Pivots keep every entry whole (Edmonds), and the lexicographic rule never cycles (Dantzig, Orden
and Wolfe).
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from manna_core.model.errors import InputError
from manna_core.model.matrices import Array
from manna_core.runtime.effort import spend

_SECONDS_AN_ENTRY = 2e-7  # a product and a quotient of integers of a few words


class Simplex:
    """The highest gain from amounts of columns whose sum stays within `limits` of 0 or more.

    All are whole numbers. A column that is not yet known can help only if its cost at the `prices`
    is below `scale` times its gain.

    >>> simplex = Simplex([4, 3])
    >>> simplex.add([2, 1], gain=1), simplex.add([1, 2], gain=1), simplex.value, simplex.amounts
    (0, 1, Fraction(7, 3), {0: Fraction(5, 3), 1: Fraction(2, 3)})
    """

    def __init__(self, limits: Sequence[int]) -> None:
        size = len(limits)
        self.scale = 1
        # The basis's amounts and its inverse, above the value and the prices. All are times scale.
        self._table = np.eye(size + 1, k=1, dtype=int).astype(object)
        self._table[:size, 0] = limits
        self._columns = np.zeros((size, 0), dtype=object)
        self._gains = np.zeros(0, dtype=object)
        self._basis = [-1] * size  # a column's number, or -1 for a slack

    @property
    def value(self) -> Fraction:
        return Fraction(self._table[-1, 0], self.scale)

    @property
    def prices(self) -> list[int]:
        """By row, times `scale`. None is negative."""
        return list(self._table[-1, 1:])

    @property
    def amounts(self) -> dict[int, Fraction]:
        """Of the columns in use, by their numbers."""
        basis = sorted(zip(self._basis, self._table[:-1, 0], strict=True))
        return {number: Fraction(x, self.scale) for number, x in basis if number >= 0 and x}

    def add(self, column: Sequence[int], gain: int) -> int:
        """Take in a column, find the optimum anew, and give the column's number."""
        self._columns = np.column_stack([self._columns, np.array(column, dtype=object)])
        self._gains = np.append(self._gains, np.array([gain], dtype=object))
        while True:
            spend(_SECONDS_AN_ENTRY * (self._table.size + self._columns.size / 4))
            prices = self._table[-1, 1:]
            if len(prices) and prices.min() < 0:
                self._pivot(-1, self._table[:, 1 + prices.argmin()].copy())
                continue
            costs = prices @ self._columns - self.scale * self._gains
            if costs[number := int(costs.argmin())] >= 0:
                return len(costs) - 1
            entries = self._table[:-1, 1:] @ self._columns[:, number]
            self._pivot(number, np.append(entries, costs[number : number + 1]))

    def _pivot(self, number: int, column: Array) -> None:
        rows = np.flatnonzero(column[:-1] > 0).tolist()
        if not rows:
            raise InputError("The gain has no bound. Add a row that limits every column.")
        for entries in self._table.T:
            if len(rows) == 1:
                break
            ratios = [Fraction(entries[row], column[row]) for row in rows]
            lowest = min(ratios)
            rows = [row for row, ratio in zip(rows, ratios, strict=True) if ratio == lowest]
        row, kept = rows[0], self._table[rows[0]].copy()
        self._table = (self._table * column[row] - np.outer(column, kept)) // self.scale
        self._table[row], self.scale, self._basis[row] = kept, column[row], number
