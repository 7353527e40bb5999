"""The result of `prove`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from attrs import field, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.display import Displayed
from manna_core.model.documents import QUOTA_SCHEMA, jsonable, schema_of
from manna_core.model.errors import UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact


@frozen(kw_only=True)
class Proof(Displayed):
    """What `prove` settled. A size is a pair: a number of agents and a number of items.

    It is true if proved and false if refuted. `bool()` of an unknown one raises.
    """

    status: Literal["proved", "counterexample", "unknown"]
    statement: Literal["exists", "implies"]
    axioms: tuple[str, ...]
    conclusions: tuple[str, ...]
    domain: str | None
    """None if any real utilities are allowed."""
    smallest: tuple[int, int]
    largest: tuple[int, int]
    """With `smallest`, the bounds that were asked for."""
    claim: str
    """The statement, its domain and its bounds in one sentence."""
    covered: tuple[tuple[int, int], ...]
    """The sizes at which the statement is proved, in the order tried."""
    empty: tuple[tuple[int, int], ...]
    """The sizes at which the domain has no instance, or no allocation meets the quotas."""
    stopped_at: tuple[int, int] | None = None
    """The size of the counterexample, or the size that was left open."""
    instance: Instance | None = None
    allocation: Allocation | None = None
    """For a false implication: it meets the axioms and breaks a conclusion."""
    explanation: str = ""
    quotas: Mapping[str, Any] = field(factory=dict, hash=False)
    """Those of `copies`, `load` and `entitlements` that were given, as JSON holds them."""
    agent_types: int | None = None
    item_types: int | None = None
    ratio: tuple[Exact, Exact | None] | None = None
    """For `alpha` in a name: the largest number proved, or 0, and the least that is refuted.

    The names and the `claim` then have the first in its place, and `instance` refutes the second.
    """
    smtlib: str | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        if self.status == "unknown":
            raise UndecidedError(
                f"An unknown proof is neither true nor false: test its status. {self.explanation}"
            )
        return self.status == "proved"

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": max(schema_of(self.instance), QUOTA_SCHEMA * bool(self.quotas)),
            "status": self.status,
            "statement": self.statement,
            "axioms": list(self.axioms),
            "conclusions": list(self.conclusions),
            "domain": self.domain,
            **self.quotas,
            "agent_types": self.agent_types,
            "item_types": self.item_types,
            "smallest": _size(self.smallest),
            "largest": _size(self.largest),
            "claim": self.claim,
            "ratio": self.ratio
            and jsonable(dict(zip(("proved", "refuted"), self.ratio, strict=True))),
            "covered": list(map(_size, self.covered)),
            "empty": list(map(_size, self.empty)),
            "stopped_at": self.stopped_at and _size(self.stopped_at),
            "instance": None if self.instance is None else self.instance.to_dict(),
            "allocation": None if self.allocation is None else self.allocation.to_dict(),
            "explanation": self.explanation,
        }


def _size(size: tuple[int, int]) -> dict[str, int]:
    return {"agents": size[0], "items": size[1]}
