from typing import Annotated

from manna_core.cli.options import (
    Axioms,
    DomainName,
    Metrics,
    Properties,
    Required,
    Seed,
    TimeLimit,
    split_commas,
)
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.allocate import axiom_or_property
from manna_core.engine.audit.audit_rules import audit_rules
from manna_core.engine.audit.results import AuditSet
from manna_core.engine.properties import RELATED
from manna_core.engine.read import read_allocation
from manna_core.kinds.axiom import Axiom
from manna_core.registry import current_registry
from manna_core.registry.scope import look_up
from manna_core.reports.pages.audit import audit_page

_TRIES = f"Related instances to try for each rule and property. [default: {RELATED}]"

GROUP = "Check"
EXAMPLE = "manna audit household.csv --rule {rule} --axiom {axiom}"


def command(
    file: File,
    *,
    rules: Annotated[
        list[str] | None,
        Option("--rule", metavar="R", help="A rule to run. [default: every fast one that applies]"),
    ] = None,
    allocation: Annotated[
        str | None,
        Option("--allocation", metavar="FILE", help="An allocation or a lottery of your own."),
    ] = None,
    axioms: Axioms = None,
    metrics: Metrics = None,
    require: Required = None,
    properties: Properties = None,
    domain: DomainName = None,
    tries: Annotated[int | None, Option("--tries", metavar="K", help=_TRIES)] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Show which axioms an allocation meets, and where exactly it fails."""
    is_one = len(split_commas(rules)) + (allocation is not None) == 1
    output.check(file, allocation, *reading.tables, divides=is_one)
    registry = current_registry()
    entries = [axiom_or_property(name, registry) for name in split_commas(require)]
    required = [entry for entry in entries if isinstance(entry, Axiom)]
    demanded = [entry for entry in entries if not isinstance(entry, Axiom)]
    shown = look_up(axioms or (), registry.axiom)
    instance = reading.instance(file, time_limit)
    result = audit_rules(
        instance,
        rules=rules or None,
        allocations=[] if allocation is None else [read_allocation(allocation, instance)],
        axioms=shown if shown or properties else None,
        also=required,
        metrics=metrics or ([] if properties else None),
        properties=[*(properties or ()), *demanded],
        domain=domain,
        tries=tries,
        seed=seed,
        time_limit=time_limit,
    )
    output.write(audit_page(result, source_name(file), reading.words), instance.notes)
    return _status(result, [axiom.name for axiom in required], [claim.name for claim in demanded])


def _status(result: AuditSet, required: list[str], demanded: list[str]) -> Status:
    causes = {skip.cause for skip in result.skipped}
    statuses = {audit.axioms[name].status for audit in result.audits for name in required}
    found = [pair for audit in result.audits for pair in audit.properties.items()]
    statuses.update("fails" for name, search in found if name in demanded and search.breaches)
    statuses.update("unknown" for _, search in found if search.status == "unknown")
    if "error" in causes or any(audit.errors for audit in result.audits):
        return Status.FAILED
    if "fails" in statuses:
        return Status.NO
    return Status.UNDECIDED if "unknown" in statuses or "time" in causes else Status.DONE
