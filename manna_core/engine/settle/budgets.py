"""The column of the table of agents that only `settle` needs, and so no instance holds."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from manna_core.engine.read import table_in
from manna_core.kinds.format import Sheet
from manna_core.kinds.read_options import ReadOptions
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.reading.interpret import packed
from manna_core.reading.meanings import AGENTS, meaning
from manna_core.reading.names import NameFinder, spelt_out
from manna_core.reading.side_tables import side_table
from manna_core.reading.sources import find_format, open_beside, run_format
from manna_core.reading.values import Context
from manna_core.registry import current_registry


def read_budgets(
    file: str,
    agent_table: str | None,
    instance: Instance,
    left_out: Sequence[str],
    context: Context,
    encoding: str | None,
) -> dict[str, Exact]:
    """By name. Both files have been read for the instance, which has checked the names."""
    registry, grid, path = current_registry(), None, agent_table or file
    if agent_table is not None or Path(file).is_file():
        source = open_beside(path, instance.agents, encoding)
        if agent_table is not None:
            grid = table_in(source, "agents", source, registry)
        else:
            with suppress(InputError):  # A format that needs more options has no tables.
                own = run_format(found := find_format(source, registry), source, context.options)
                if isinstance(own, Sheet) and "agents" in own.tables:
                    grid = packed(found, own.tables["agents"], source, ReadOptions())
    if not grid or all(meaning(x, AGENTS, context.headings) != "budget" for x in grid.words):
        return {}
    everyone = [*instance.agents, *spelt_out(left_out)]
    names = NameFinder(everyone, "agent", guarded=True, identifiers=instance.identifiers)
    side = side_table(grid, AGENTS, names, context)
    return {
        instance.agents[agent]: budget
        for row, agent in enumerate(side.positions)
        if agent < instance.n_agents and not side.table.is_unlimited(row, "budget")
        if (budget := side.table.number(row, "budget")) is not None
    }
