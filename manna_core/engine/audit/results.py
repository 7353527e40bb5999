"""What an audit returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from attrs import field, frozen

from manna_core.engine.properties import PropertyAudit
from manna_core.kinds.entry import Entry
from manna_core.model.allocation import Allocation
from manna_core.model.changes import Changes
from manna_core.model.display import Displayed
from manna_core.model.documents import division_keys, jsonable, lottery_keys, schema_of
from manna_core.model.frames import frame
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.roots import Value
from manna_core.model.verdict import Verdict

Result = TypeVar("Result")


class ByName(dict[str, Result]):
    """Results under their entries' names. Aliases and other letter cases find them too."""

    def __init__(self, results: Iterable[tuple[Entry, Result]] = ()) -> None:
        self._names: dict[str, str] = {}
        for entry, result in results:
            self[entry.name] = result
            for name in (entry.name, *entry.aliases):
                self._names[name.casefold()] = entry.name

    def after(self, earlier: Mapping[str, Result]) -> ByName[Result]:
        joined: ByName[Result] = ByName()
        joined.update({**earlier, **self})
        joined._names = getattr(earlier, "_names", {}) | self._names
        return joined

    def __missing__(self, name: str) -> Result:
        return self[self._names[name.casefold()]]


@frozen(kw_only=True)
class Audit(Displayed):
    """The verdicts and values of one allocation, or of a lottery."""

    allocation: Allocation
    """Of a lottery, the outcome that `seed` draws."""
    rule: str | None
    axioms: Mapping[str, Verdict]
    metrics: Mapping[str, Value | None]
    notes: Mapping[str, str]
    """Remarks on the values, by metric."""
    guarantees: Mapping[str, Verdict]
    """The verdicts on what the rule declares for this instance."""
    errors: tuple[str, ...]
    """Plugins that failed. Their verdicts are unknown, and their values None."""
    seed: int | None = None
    """None if chance had no part in the allocation."""
    shuffle: bool = False
    properties: Mapping[str, PropertyAudit] = field(factory=dict)
    """What was found of the rule's properties around this instance."""
    changes: Changes | None = None
    """How the allocation differs from the one to `keep`, if there was one."""
    lottery: Lottery | None = None
    """If there is one, the verdicts and values are its own, and not those of the `allocation`."""
    ex_ante: frozenset[str] = frozenset()
    """The axioms that are about expectations. The others are asked of every outcome."""
    sampled: str = ""
    """If only one draw of a rule was judged, a sentence that says why."""

    @property
    def broken_guarantees(self) -> tuple[str, ...]:
        return tuple(name for name, verdict in self.guarantees.items() if verdict.status == "fails")

    def to_dict(self) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "method": self.allocation.method,
            "seed": self.seed,
            "shuffle": self.shuffle,
            **division_keys(self.allocation),
            **lottery_keys(self.lottery),
            **({"sampled": self.sampled} if self.sampled else {}),
            **({"changes": self.changes.to_dict()} if self.changes else {}),
            "axioms": {name: verdict.to_dict() for name, verdict in self.axioms.items()},
            "metrics": {
                name: {"value": jsonable(value), "note": self.notes.get(name)}
                for name, value in self.metrics.items()
            },
            "properties": {name: found.to_dict() for name, found in self.properties.items()},
            "guarantees": {name: verdict.to_dict() for name, verdict in self.guarantees.items()},
            "broken_guarantees": list(self.broken_guarantees),
            "errors": list(self.errors),
        }

    def to_frame(self, *, exact: bool = False) -> Any:
        """A pandas frame with a row for each verdict and each metric, in floats unless `exact`."""
        return _frame([self], (), exact)


@frozen
class Skipped:
    """A rule that gave no allocation. `cause` is `domain`, `slow`, `time` or `error`."""

    rule: str
    cause: str
    reason: str


@frozen
class AuditSet(Displayed):
    """The audits of several allocations of one instance."""

    instance: Instance
    audits: tuple[Audit, ...]
    skipped: tuple[Skipped, ...] = field(default=())

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": schema_of(self.instance),
            "audits": [audit.to_dict() for audit in self.audits],
            "skipped": [
                {"rule": skip.rule, "cause": skip.cause, "reason": skip.reason}
                for skip in self.skipped
            ],
        }

    def to_frame(self, *, exact: bool = False) -> Any:
        """The frames of the audits one under another, and a row for each rule skipped."""
        return _frame(self.audits, self.skipped, exact)


def title_of(audit: Audit) -> str:
    return audit.rule or f"your {'lottery' if audit.lottery else 'allocation'}"


def result_rows(
    audits: Sequence[Audit], skipped: Sequence[Skipped]
) -> Iterator[tuple[str, str, str, str | Value | None, str]]:
    """The rule, the kind, the name, the status or the value, and the explanation."""
    for audit in audits:
        rule = title_of(audit)
        for kind, verdicts in (("axiom", audit.axioms), ("guarantee", audit.guarantees)):
            for name, verdict in verdicts.items():
                text = f"{verdict.explanation} {verdict.moot}".strip()
                yield rule, kind, name, verdict.status, text
        for name, value in audit.metrics.items():
            yield rule, "metric", name, value, audit.notes.get(name, "")
        for name, found in audit.properties.items():
            for text in [x.verdict.explanation for x in found.breaches] or [found.explanation]:
                yield rule, "property", name, found.status, text
    for skip in skipped:
        yield skip.rule, "skipped", "", skip.cause, skip.reason


def _frame(audits: Sequence[Audit], skipped: Sequence[Skipped], exact: bool) -> Any:
    rows = [
        (rule, kind, name, *((None, result) if kind == "metric" else (result, None)), text)
        for rule, kind, name, result, text in result_rows(audits, skipped)
    ]
    return frame(["rule", "kind", "name", "status", "value", "explanation"], rows, exact=exact)
