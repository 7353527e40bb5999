"""The page of each value that Python users hold."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from manna_core.engine.audit.results import Audit, AuditSet
from manna_core.engine.compare.comparison import Comparison
from manna_core.engine.falsify.findings import Falsification
from manna_core.engine.prove.proof import Proof
from manna_core.engine.solve import Solution
from manna_core.model.allocation import Allocation
from manna_core.model.documents import division_keys, schema_of
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.rotation import Rotation
from manna_core.model.settlement import Settlement
from manna_core.model.wording import listing
from manna_core.registry import current_registry
from manna_core.reports.blocks import Block, Division, Page, Paragraph, Table, Utilities
from manna_core.reports.organiser.overview import overview
from manna_core.reports.pages.allocate import allocate_page
from manna_core.reports.pages.audit import audit_page
from manna_core.reports.pages.common import allocation_table, division_first, what_was_read
from manna_core.reports.pages.compare import compare_page
from manna_core.reports.pages.falsify import falsify_page
from manna_core.reports.pages.handout import handout_of
from manna_core.reports.pages.lottery import lottery_page
from manna_core.reports.pages.prove import prove_page
from manna_core.reports.pages.rotate import rotate_page
from manna_core.reports.pages.settle import settle_page
from manna_core.reports.pages.solve import solve_page


def page_of(result: object) -> Page:
    match result:
        case Instance():
            return _instance_page(result)
        case Allocation():
            return _allocation_page(result)
        case Lottery() | Audit(lottery=Lottery()):
            return lottery_page(result)
        case Audit():
            return allocate_page(result, current_registry())
        case AuditSet():
            return audit_page(result)
        case Solution():
            return solve_page(result)
        case Rotation():
            return rotate_page(result, current_registry())
        case Settlement():
            return settle_page(result)
        case Proof():
            return prove_page(result)
        case Falsification():
            return falsify_page(result)
        case Comparison():
            return compare_page(result)
    raise InputError(
        f"There is no report for a value of type {type(result).__name__}. Give an Instance, an "
        "Allocation, a Lottery, or what a verb returned."
    )


def _instance_page(instance: Instance) -> Page:
    beyond = listing(list(instance.keywords))

    def blocks() -> Iterator[Block]:
        yield what_was_read(instance, None)
        yield Utilities(instance)
        if beyond:
            yield Paragraph(f"Its JSON also has {beyond}, which this table does not show.")

    def table() -> Table:
        if beyond:
            raise InputError(f"CSV holds only utilities, and would lose {beyond}. Save it as JSON.")
        rows = [
            [name, *map(instance.unscale, row.tolist())]
            for name, row in zip(instance.agents, instance.matrix, strict=True)
        ]
        return Table(["agent", *instance.items], rows)

    return Page(
        "Utilities",
        blocks,
        lambda: {"schema": schema_of(instance), **instance.to_dict()},
        table,
    )


def _allocation_page(allocation: Allocation) -> Page:
    return Page(
        "Who gets what",
        lambda: [*division_first(allocation, None), *overview(allocation)],
        lambda: {"schema": schema_of(allocation.instance), **division_keys(allocation)},
        partial(allocation_table, allocation),
        allocation,
        handout=partial(handout_of, allocation),
        figures=lambda: [Division(allocation)],
    )
