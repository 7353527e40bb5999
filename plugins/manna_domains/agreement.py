"""Domains in which the agents agree on what items are worth."""

from itertools import combinations

import numpy as np

from manna_core import Array, Condition, Instance, Verdict, View, domain
from manna_domains.entries import broken_by, first_entry


def _identical_formula(view: View) -> Condition:
    return view.all(
        view.utility(agent, item) == view.utility(0, item)
        for agent in view.agents[1:]
        for item in view.items
    )


@domain(
    "identical",
    formula=_identical_formula,
    project=lambda matrix: np.broadcast_to(matrix[0], matrix.shape),
    needs="all agents to have the same utilities",
    symmetric=True,
)
def identical(instance: Instance) -> Verdict | bool:
    """All agents have the same utilities."""
    entry = first_entry(instance.stored_rows != instance.stored_rows[0])
    return entry is None or broken_by(instance, (0, entry[1]), entry)


def _restricted_formula(view: View) -> Condition:
    def agreed(item: int) -> Condition:
        utilities = [view.utility(agent, item) for agent in view.agents]
        pure_bad = view.all(utility < 0 for utility in utilities)
        pairs = combinations(utilities, 2)
        return view.all(view.implies(pure_bad | ((x > 0) & (y > 0)), x == y) for x, y in pairs)

    return view.every_item(agreed)


def _must_agree(matrix: Array, top: Array) -> Array:
    mask: Array = (matrix > 0) | (top < 0)
    return mask


def _to_agreement(matrix: Array) -> Array:
    top = matrix.max(axis=0)
    return np.where(_must_agree(matrix, top), top, matrix)


@domain(
    "restricted",
    formula=_restricted_formula,
    project=_to_agreement,
    needs="those who like an item to agree on its value, and all to agree on each pure bad",
    symmetric=True,
)
def restricted(instance: Instance) -> Verdict | bool:
    """Those who like an item agree on its value, and all agree on each pure bad."""
    rows, top = instance.stored_rows, instance.top
    entry = first_entry(_must_agree(rows, top) & (rows != top))
    if entry is None:
        return True
    item = entry[1]
    return broken_by(instance, *sorted([(int(rows[:, item].argmax()), item), entry]))
