"""Saying of a lottery what was seen to hold, and no more."""

from collections.abc import Sequence

from manna_core import Allocation, Lottery, check_axiom, time_left

BEFORE = "ex-ante:EF"

_FAIRNESS = ("EF1", "FEF1", "EF1+1")
_PROOF_EFFORT = 10  # about a second for a check that is only reported


def holds(division: Allocation | Lottery, axiom: str) -> bool:
    return check_axiom(division, axiom).status == "holds"


def fairness_of(allocation: Allocation) -> list[str]:
    """The strongest kind that it has, if any."""
    return next(([axiom] for axiom in _FAIRNESS if holds(allocation, axiom)), [])


def saying(found: Lottery, how: str, aims: Sequence[str]) -> Lottery:
    verified = [
        axiom if axiom == BEFORE else f"ex-post:{axiom}"
        for axiom in dict.fromkeys(aims)
        if check_axiom(found, axiom, effort=_PROOF_EFFORT, time_limit=time_left() / 2).status
        == "holds"
    ]
    method = f"{how}; verified {', '.join(verified)}" if verified else how
    return Lottery(found.instance, found.outcomes, method=method)
