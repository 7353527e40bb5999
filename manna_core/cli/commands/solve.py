from typing import Annotated

from manna_core.cli.options import Maximize, Minimize, Required, Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.solve import solve
from manna_core.reports.pages.solve import solve_page

_STATUSES = {"none": Status.NO, "unknown": Status.UNDECIDED}

GROUP = "Divide"
EXAMPLE = "manna solve household.csv --require {axiom} --maximize {metric}"


def command(
    file: File,
    *,
    require: Required = None,
    maximize: Maximize = None,
    minimize: Minimize = None,
    count: Annotated[
        bool, Option("--count", help="Count the answers too. For small instances.")
    ] = False,
    solver: Annotated[
        str | None,
        Option("--solver", metavar="S", help="Use only this one of `manna list solvers`."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Find an allocation with given properties, the best such, or that there is none."""
    output.check(file, *reading.tables, divides=True)
    solution = solve(
        reading.instance(file, time_limit),
        require=require or (),
        maximize=maximize,
        minimize=minimize,
        count=count,
        solver=solver,
        seed=seed,
        time_limit=time_limit,
    )
    output.write(solve_page(solution, source_name(file), reading.words), solution.instance.notes)
    return _STATUSES.get(solution.status, Status.DONE)
