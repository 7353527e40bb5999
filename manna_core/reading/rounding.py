"""Fewer decimal places, for scores whose last digits mean nothing."""

from __future__ import annotations

import numpy as np

from manna_core.model.matrices import magnitude
from manna_core.model.wording import counted
from manna_core.reading.values import Utilities


def rounded(utilities: Utilities, places: int, notes: list[str]) -> Utilities:
    """Exactly, with a half going away from zero as in a spreadsheet."""
    matrix, below, scale = utilities.matrix, utilities.denominator, 10**places
    if scale % below == 0:
        return utilities
    fits = 2 * (max(magnitude(matrix), 1) * scale + below) < 2**63
    matrix = matrix if fits else matrix.astype(object)
    sizes = (abs(matrix) * (2 * scale) + below) // (2 * below)
    notes.append(f"Rounded the utilities to {counted(places, 'decimal place')} (see --round).")
    return utilities._replace(matrix=np.where(matrix < 0, -sizes, sizes), denominator=scale)
