import time
from typing import Annotated

from manna_core.cli.options import Axioms, Metrics, Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.allocate import allocate, default_rule
from manna_core.engine.audit.audit import UNASKED_SECONDS, audit
from manna_core.engine.audit.criteria import chosen_criteria
from manna_core.engine.audit.ties import tie_in
from manna_core.engine.read import old_bundles
from manna_core.registry import current_registry
from manna_core.reports.pages.allocate import allocate_page
from manna_core.reports.pages.changes import change_notes
from manna_core.runtime.clock import deadline

GROUP = "Divide"
EXAMPLE = "manna allocate household.csv -o result.html"


def command(
    file: File,
    *,
    rule: Annotated[
        str | None,
        Option(
            "--rule", metavar="R", help="One of `manna list rules`. Leave it out and Manna chooses."
        ),
    ] = None,
    axioms: Axioms = None,
    metrics: Metrics = None,
    seed: Seed = 0,
    shuffle: Annotated[
        bool, Option("--shuffle", help="Break ties by a lot from --seed, not by the rows' order.")
    ] = False,
    keep: Annotated[
        str | None,
        Option(
            "--keep", metavar="OLD", help="An earlier allocation, to change as little as possible."
        ),
    ] = None,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Divide the items, and say what was verified about the result."""
    output.check(file, keep, *reading.tables, divides=True)
    registry = current_registry()
    chosen = default_rule(registry) if rule is None else registry.rule(rule)
    instance = reading.instance(file, time_limit)
    asked = chosen_criteria(axioms or (), metrics or (), registry, instance)
    old = None if keep is None else old_bundles(keep, instance, registry)
    with deadline(time_limit):
        start = time.monotonic()
        allocation = allocate(instance, chosen, seed=seed, shuffle=shuffle, keep=old)
        # What the rule verified in its search, the audit needs about as long to verify again.
        usual = UNASKED_SECONDS + time.monotonic() - start
        report = audit(
            instance,
            allocation,
            also=asked.named,
            metrics=asked.metrics,
            rule=chosen,
            seed=seed,
            shuffle=shuffle,
            keep=old,
            time_limit=time_limit or (None if asked.named else usual),
        )
        tie = tie_in(allocation, chosen) if report.seed is None and old is None else None
    notes = [*instance.notes, *filter(None, [tie]), *change_notes(report)]
    output.write(allocate_page(report, registry, source_name(file), reading.words, tie), notes)
    return Status.FAILED if report.errors else Status.DONE
