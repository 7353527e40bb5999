"""What `falsify` returns."""

from __future__ import annotations

import builtins
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from attrs import field, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.display import Displayed
from manna_core.model.documents import (
    QUOTA_SCHEMA,
    division_keys,
    jsonable,
    lottery_keys,
    schema_of,
)
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import Exact

Status: TypeAlias = Literal["counterexample", "no-counterexample", "invalid", "unknown"]
Cause: TypeAlias = Literal["time", "hang", "undecided", "empty", "error"]


@frozen(kw_only=True)
class Finding:
    """How an axiom, a property or a statement fared on one domain. With none, validity did."""

    axiom: str | None
    property: str | None = None
    statement: str | None = None
    """As in `exists A,B`, where that was tested and no rule."""
    axioms: tuple[str, ...] = ()
    """Those that the statement names."""
    domain: str | None
    features: tuple[str, ...] = ()
    """Which of entitlements and quotas some of the instances tried had."""
    status: Status
    tried: int
    """The different instances on which the question was decided, before any shrinking."""
    undecided: int
    """Those on which it was not. They are no part of `tried`."""
    covered: int
    """`tried`, with the reorderings that a symmetric rule let an exhaustive search skip."""
    pairs: int = 0
    """The related instances that those tried were compared with."""
    explanation: str
    cause: Cause | None = None
    """Why the status is unknown."""
    instance: Instance | None = None
    allocation: Allocation | None = None
    related: Allocation | None = None
    """The rule's allocation of a related instance, with which `allocation` breaks the property."""
    lottery: Lottery | None = None
    related_lottery: Lottery | None = None
    """What was judged, if the rule has lotteries. The allocations are then outcomes of them."""
    seed: int | None = None
    """With which a random rule made them."""
    witness: Mapping[str, Any] | None = None
    declared: bool = False
    """Whether the rule declares the subject on `instance`, so that a guarantee is broken."""

    @builtins.property
    def subject(self) -> str | None:
        """The name of the axiom or of the property, or the statement."""
        return self.axiom or self.property or self.statement

    def to_dict(self) -> dict[str, Any]:
        related = self.related
        return {
            "axiom": self.axiom,
            "property": self.property,
            "statement": self.statement,
            "domain": self.domain,
            "features": list(self.features),
            "status": self.status,
            "cause": self.cause,
            "tried": self.tried,
            "undecided": self.undecided,
            "covered": self.covered,
            "pairs": self.pairs,
            "instance": jsonable(self.instance),
            **division_keys(self.allocation),
            **lottery_keys(self.lottery),
            "related": related
            and {
                "instance": related.instance.to_dict(),
                **division_keys(related),
                **lottery_keys(self.related_lottery),
            },
            "seed": self.seed,
            "witness": jsonable(self.witness),
            "explanation": self.explanation,
            "declared": self.declared,
        }


@frozen(kw_only=True)
class Falsification(Displayed):
    """The findings on one rule or the one on a statement, and the search that made them."""

    rule: str | None
    results: tuple[Finding, ...]
    min_agents: int = 1
    max_agents: int
    min_items: int = 0
    max_items: int
    quotas: Mapping[str, Any] = field(factory=dict)
    """The `copies`, `load` and `entitlements` that were given, as JSON holds them."""
    exhaustive: bool
    values: tuple[Exact, ...] | None
    seed: int
    notes: tuple[str, ...]

    @property
    def status(self) -> Status:
        """The gravest status among the results."""
        gravest_first: tuple[Status, ...] = ("invalid", "counterexample", "unknown")
        found = {result.status for result in self.results}
        return next((status for status in gravest_first if status in found), "no-counterexample")

    def to_dict(self) -> dict[str, Any]:
        shown = [result.instance for result in self.results]
        shown += [result.related.instance for result in self.results if result.related]
        return {
            "schema": max(schema_of(*shown), QUOTA_SCHEMA * bool(self.quotas)),
            "rule": self.rule,
            "status": self.status,
            "min_agents": self.min_agents,
            "max_agents": self.max_agents,
            "min_items": self.min_items,
            "max_items": self.max_items,
            **self.quotas,
            "exhaustive": self.exhaustive,
            "values": jsonable(self.values),
            "seed": self.seed,
            "notes": list(self.notes),
            "results": [result.to_dict() for result in self.results],
        }
