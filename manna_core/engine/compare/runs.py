"""Running rules on one instance for `compare`."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from attrs import field, frozen

from manna_core.engine.allocate import why_not_applicable
from manna_core.engine.feasibility import why_infeasible
from manna_core.engine.judged import Judged, judged_run
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.errors import DomainError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.rearranging import keywords_by_position
from manna_core.model.roots import Value
from manna_core.registry import current_registry
from manna_core.runtime.clock import check_time, progress_to
from manna_core.runtime.time_box import time_box

Outcome: TypeAlias = Literal["done", "domain", "time", "error", "infeasible"]


@frozen(kw_only=True)
class Run:
    """One rule on one instance. Only a run that is `done` has verdicts and values."""

    instance: str
    """A file's name, or an index in the series."""
    n_agents: int
    n_items: int
    digest: str
    """Tells this instance's utilities, quotas and entitlements from any other's."""
    rule: str
    outcome: Outcome
    seed: int | None = None
    """With which a random rule ran. None if its exact lottery was judged, and not a draw."""
    seconds: float | None = field(default=None, eq=False)
    """The rule's own time, without the checks."""
    axioms: Mapping[str, str] = field(factory=dict)
    """Each axiom's status, or `undefined` where it has no meaning for the instance."""
    metrics: Mapping[str, Value | None] = field(factory=dict)
    """None where a metric is undefined. One that could not be computed is absent."""
    note: str = ""

    @property
    def failed(self) -> bool:
        """Whether the code of the rule, or of an axiom or a metric, failed."""
        return self.outcome == "error" or (self.outcome == "done" and bool(self.note))


@frozen
class Criteria:
    axioms: Sequence[Axiom]
    metrics: Sequence[Metric]
    seconds: float
    """For the rule, and again for each check."""
    seed: int
    exact: bool
    """Whether a rule that draws for itself is judged by the lottery that it declares."""


def digest_of(instance: Instance) -> str:
    matrix = instance.matrix
    digest = hashlib.sha256(f"{matrix.shape} {instance.denominator:x}".encode())
    for row in matrix:
        exact = row.dtype == object
        digest.update(" ".join(map(hex, row)).encode() if exact else row.astype("<i8").tobytes())
    if instance.keywords:
        digest.update(repr(keywords_by_position(instance)).encode())
    # A letter first, so that no spreadsheet takes it for a number.
    return f"h{digest.hexdigest()[:15]}"


def runs_on(
    label: str, instance: Instance, seed: int, rules: Sequence[Rule], criteria: Criteria
) -> Iterator[Run]:
    """Raises `UndecidedError` when the time of the whole comparison is up."""
    digest = digest_of(instance)
    for rule in rules:
        check_time()
        with progress_to(None):
            facts = _run(rule, instance, seed, criteria)
        # A run that the end of the whole comparison cut short says nothing about the rule.
        check_time()
        facts["note"] = " ".join(facts.get("note", "").split())
        facts.setdefault("seed", seed if rule.random else None)
        sizes: dict[str, Any] = {"n_agents": instance.n_agents, "n_items": instance.n_items}
        yield Run(instance=label, digest=digest, rule=rule.name, **sizes, **facts)


def _run(rule: Rule, instance: Instance, seed: int, criteria: Criteria) -> dict[str, Any]:
    try:
        with time_box(criteria.seconds):
            if conflict := why_infeasible(instance):
                return {"outcome": "infeasible", "note": conflict}
            if reason := why_not_applicable(rule, instance, current_registry()):
                raise DomainError(reason)
            start = time.perf_counter()
            judged = judged_run(rule, instance, seed, exact=criteria.exact)
            seconds = round(time.perf_counter() - start, 6)
    except DomainError as error:
        return {"outcome": "domain", "note": str(error)}
    except UndecidedError as error:
        return {"outcome": "time", "note": str(error)}
    except PluginError as error:
        return {"outcome": "error", "note": str(error)}
    unseeded = {"seed": None} if judged.lottery and rule.lottery else {}
    return {"outcome": "done", "seconds": seconds, **unseeded, **_readings(judged, criteria)}


def _readings(judged: Judged, criteria: Criteria) -> dict[str, Any]:
    statuses = {axiom.name: "unknown" for axiom in criteria.axioms}
    values, errors = {}, []
    entries: list[Axiom | Metric] = [*criteria.axioms, *criteria.metrics]
    for entry in entries:
        try:
            with time_box(criteria.seconds):
                undefined = entry.refusal(judged.instance)
                if isinstance(entry, Metric):
                    values[entry.name] = None if undefined else judged.value(entry)
                else:
                    statuses[entry.name] = (
                        "undefined" if undefined else judged.verdict(entry).status
                    )
        except UndecidedError:
            continue
        except PluginError as error:
            errors.append(str(error))
    return {"axioms": statuses, "metrics": values, "note": " ".join(errors)}
