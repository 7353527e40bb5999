"""Domains that limit the sign of every utility, or of each item's highest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from manna_core import Array, Condition, Domain, Instance, Verdict, View, format_value
from manna_domains.entries import broken_by, first_entry


def _allows(sign: int, strict: bool) -> Callable[[Any], Any]:
    if sign > 0:
        return (lambda utility: utility > 0) if strict else (lambda utility: utility >= 0)
    return (lambda utility: utility < 0) if strict else (lambda utility: utility <= 0)


def _least_size(matrix: Array) -> int:
    """What replaces a 0 that must go. A size already there keeps the matrix in other domains."""
    sizes = np.abs(matrix[matrix != 0])
    return int(sizes.min()) if sizes.size else 1


def _every_utility(name: str, words: str, *, sign: int, strict: bool) -> Domain:
    allows = _allows(sign, strict)

    def check(instance: Instance) -> Verdict | bool:
        entry = first_entry(~allows(instance.stored.rows))
        return entry is None or broken_by(instance, entry)

    def formula(view: View) -> Condition:
        return view.all(allows(view.utility(a, o)) for a in view.agents for o in view.items)

    def project(matrix: Array) -> Array:
        mirrored: Array = sign * np.maximum(np.abs(matrix), _least_size(matrix) * strict)
        return mirrored

    return Domain(
        name,
        description=f"Every utility is {words}.",
        needs=f"every utility to be {words}",
        check=check,
        formula=formula,
        project=project,
        symmetric=True,
    )


def _every_top(name: str, words: str, *, strict: bool) -> Domain:
    allows = _allows(1, strict)

    def check(instance: Instance) -> Verdict | bool:
        entry = first_entry(~allows(instance.top[None]))
        if entry is None:
            return True
        top = instance.unscale(instance.top[entry[1]])
        return Verdict(
            "fails",
            explanation=f"the highest for {instance.item_label(entry[1])} is {format_value(top)}",
            witness={"item": instance.items[entry[1]], "top": top},
        )

    def formula(view: View) -> Condition:
        return view.all(
            view.any(allows(view.utility(a, o)) for a in view.agents) for o in view.items
        )

    def project(matrix: Array) -> Array:
        top = matrix.max(axis=0)
        raised = ~allows(top) & (matrix == top)
        return np.where(raised, np.maximum(-matrix, _least_size(matrix) * strict), matrix)

    return Domain(
        name,
        description=f"For every item, someone's utility is {words}.",
        needs=f"someone's utility for each item to be {words}",
        check=check,
        formula=formula,
        project=project,
        symmetric=True,
    )


DOMAINS = [
    _every_utility("goods", "0 or more", sign=1, strict=False),
    _every_utility("pure-goods", "above 0", sign=1, strict=True),
    _every_utility("bads", "0 or less", sign=-1, strict=False),
    _every_utility("pure-bads", "below 0", sign=-1, strict=True),
    _every_top("mixed-goods", "above 0", strict=True),
    _every_top("no-pure-bads", "0 or more", strict=False),
]
