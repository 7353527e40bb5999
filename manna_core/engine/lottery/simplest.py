"""The lottery over known outcomes with the fewest equal tickets, so that people can read it.

An integer programme, with the number of each outcome's tickets for its variables.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from manna_core.engine.lottery.demands import Row
from manna_core.model.allocation import Allocation
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import ratio
from manna_core.solvers.or_tools import has_ortools

_MOST_TICKETS = 100  # past percentages, one fraction reads no better than another
_SECONDS = 0.3  # of CP-SAT's work, since this is only a courtesy
_LARGEST_ENTRY = 2**23  # times the tickets, within what CP-SAT adds up safely


def simplest(known: Collection[Allocation], rows: Sequence[Row], tickets: int) -> Lottery | None:
    """None unless it finds one with fewer than so many tickets. Of equals, the highest total."""
    instance = next(iter(known)).instance
    # So few are as readable as can be expected, and spare a small question the loading of CP-SAT.
    if tickets <= instance.n_agents or not has_ortools("sat.python.cp_model"):
        return None
    from ortools.sat.python import cp_model

    from manna_core.solvers.cpsat.run import run

    model, most = cp_model.CpModel(), min(tickets - 1, _MOST_TICKETS)
    ranked = sorted(known, key=lambda allocation: -sum(allocation.utilities))
    counts = [model.new_int_var(0, most, "") for _ in ranked]
    model.add_linear_constraint(cp_model.LinearExpr.sum(counts), 1, most)
    for row in rows:
        entries = [int(row.at(allocation, 0)) for allocation in ranked]
        unit = 1 + max(map(abs, entries)) // _LARGEST_ENTRY  # rounding down only asks for more
        total = cp_model.LinearExpr.weighted_sum(counts, [entry // unit for entry in entries])
        model.add(total >= row.is_strict)
    costs = [most * len(ranked) + rank for rank in range(len(ranked))]
    model.minimize(cp_model.LinearExpr.weighted_sum(counts, costs))
    solver, status = run(model, {}, patience=_SECONDS)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    found = list(map(solver.value, counts))
    chances = (ratio(count, sum(found)) for count in found)
    return Lottery(instance, [pair for pair in zip(ranked, chances, strict=True) if pair[1]])
