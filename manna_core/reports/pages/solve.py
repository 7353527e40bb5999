"""The page of `solve`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from manna_core.engine.solve import Solution
from manna_core.model.allocation import Allocation
from manna_core.model.roots import format_value
from manna_core.model.wording import counted, listing
from manna_core.reports.blocks import Block, Cell, Division, Page, Paragraph, Table
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.organiser.overview import overview
from manna_core.reports.pages.common import allocation_table, division_first, what_was_read
from manna_core.reports.pages.handout import handout_of


def solve_page(solution: Solution, source: str | None = None, labels: Labels | None = None) -> Page:
    blocks, table = partial(_blocks, solution, source, labels), partial(_table, solution)
    if (allocation := _settled(solution)) is None:
        return Page("Solution", blocks, solution.to_dict, table, figures=lambda: [table()])
    check: list[Cell] = ["solve", solution.status, None, " ".join(_sentences(solution))]
    return Page(
        "Solution",
        blocks,
        solution.to_dict,
        table,
        allocation,
        handout=partial(handout_of, allocation, labels, [check]),
        figures=lambda: [Division(allocation)],
    )


def _blocks(solution: Solution, source: str | None, labels: Labels | None) -> Iterator[Block]:
    answer = Paragraph(" ".join(_sentences(solution)))
    if solution.allocation is None:
        yield from (what_was_read(solution.instance, source), answer)
    else:
        yield from division_first(solution.allocation, source, answer)
        yield from overview(solution.allocation, labels)


def _sentences(solution: Solution) -> Iterator[str]:
    axioms, metric = listing(solution.require), solution.maximize or solution.minimize
    extreme = "highest" if solution.maximize else "lowest"
    value = "" if solution.value is None else format_value(solution.value, brief=True)
    among = f"allocations that are {axioms}" if axioms else "all allocations"
    if solution.status == "none" and solution.explanation:
        yield f"None. {solution.explanation}"
    elif solution.status == "none":
        demands = [f"is {axioms}"] * bool(axioms) + [f"has a value for {metric}"] * bool(metric)
        yield f"None: no allocation {' and '.join(demands)}."
    elif solution.status == "found":
        yield f"Found: this allocation is {axioms}." if axioms else "Found: nothing was required."
    elif solution.status == "optimal":
        yield f"Optimal: among {among}, this one has the {extreme} {metric}, {value}."
        yield from filter(None, [solution.explanation])
    else:
        yield f"Unknown. {solution.explanation}"
        if solution.allocation is None:
            yield "No allocation was found, and none was ruled out."
        elif metric:
            yield f"Among {among}, the {extreme} {metric} found so far is {value}."
        else:
            yield f"This allocation is {axioms or 'one of them'}."
        if solution.bound is not None:
            side = "above" if solution.maximize else "below"
            yield f"None is {side} {format_value(solution.bound, brief=True)}."
    if solution.count:
        yield f"In all: {counted(solution.count, 'such allocation')}."


def _settled(solution: Solution) -> Allocation | None:
    """A table or an export has no room to say "the best so far"."""
    return None if solution.status == "unknown" else solution.allocation


def _table(solution: Solution) -> Table:
    if allocation := _settled(solution):
        return allocation_table(allocation)
    return Table(["status", "explanation"], [[solution.status, " ".join(_sentences(solution))]])
