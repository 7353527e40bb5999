"""Allocations that meet an axiom, as first guesses at those made of it."""

from collections.abc import Iterator
from itertools import islice

from manna_core import Allocation, Axiom, Instance, solve

_MOST_CANDIDATES = 3
_EFFORT = 20


def is_trusted(axiom: Axiom, features: frozenset[str]) -> bool:
    """Whether more than its formula may be used."""
    return axiom.handles is not None or not features


def meeting(axiom: Axiom, instance: Instance) -> Iterator[Allocation]:
    """The axiom's own first candidates, and then what a short search finds."""
    if axiom.candidates and is_trusted(axiom, instance.features):
        for proposal in islice(axiom.candidates(instance), _MOST_CANDIDATES):
            if allocation := solve(instance, start=proposal).allocation:
                yield allocation
    if found := solve(instance, require=axiom, effort=_EFFORT).allocation:
        yield found
