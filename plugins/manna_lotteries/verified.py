"""Saying of a lottery what was seen to hold, and no more."""

from collections.abc import Sequence
from contextlib import suppress

from manna_core import (
    Allocation,
    Axiom,
    Lottery,
    UndecidedError,
    check_axiom,
    remembered,
    time_left,
)

BEFORE = "ex-ante:EF"
EVERYTHING = ("entitlements", "quotas")

_FAIRNESS = ("EF1", "FEF1", "EF1+1")
_PROOF_EFFORT = 10  # about a second for PO, which may take any time and is only reported


def holds(division: Allocation | Lottery, axiom: str | Axiom) -> bool:
    return check_axiom(division, axiom).status == "holds"


def fairness_of(allocation: Allocation) -> list[str]:
    """The strongest kind that it has, if any."""
    return next(([axiom] for axiom in _FAIRNESS if holds(allocation, axiom)), [])


@remembered
def status(found: Lottery, axiom: str) -> str:
    """Within a part of the time left, since a lottery may have thousands of outcomes."""
    effort = _PROOF_EFFORT if axiom == "PO" else None
    return check_axiom(found, axiom, effort=effort, time_limit=time_left() / 3).status


def saying(found: Lottery, how: str, aims: Sequence[str]) -> Lottery:
    verified = []
    with suppress(UndecidedError):
        for axiom in (axiom for axiom in aims if status(found, axiom) == "holds"):
            verified.append(axiom if axiom == BEFORE else f"ex-post:{axiom}")
    method = f"{how}; verified {', '.join(verified)}" if verified else how
    return Lottery(found.instance, found.outcomes, method=method)
