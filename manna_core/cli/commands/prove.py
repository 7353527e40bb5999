from pathlib import Path
from typing import Annotated, Literal, cast

from manna_core.cli.destination import check_destination, is_standard_output, saved_file
from manna_core.cli.options import TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parallel import Jobs, Scheduler
from manna_core.cli.parameters import Argument, Option
from manna_core.cli.quotas import Quotas
from manna_core.cli.status import Status
from manna_core.engine.prove.prove import prove
from manna_core.model.errors import InputError
from manna_core.reports.pages.prove import prove_page

_STATUSES = {"proved": Status.DONE, "counterexample": Status.NO, "unknown": Status.UNDECIDED}

GROUP = "Research"
EXAMPLE = "manna prove exists {axiom} --agents 2 --items 2"


def command(
    statement: Annotated[str, Argument(metavar="exists|implies", help="What to settle.")],
    axioms: Annotated[str, Argument(metavar="A[,B...]", help="The axioms that must all hold.")],
    conclusions: Annotated[
        str, Argument(metavar="[C]", help="For implies: what should follow.")
    ] = "",
    *,
    agents: Annotated[int, Option("--agents", metavar="N", help="The most agents.")],
    items: Annotated[int, Option("--items", metavar="M", help="The most items.")],
    min_agents: Annotated[int, Option("--min-agents", metavar="N", help="The fewest agents.")] = 1,
    min_items: Annotated[int, Option("--min-items", metavar="M", help="The fewest items.")] = 1,
    domain: Annotated[
        str | None,
        Option("--domain", metavar="D", help="Join several with +. [default: any utilities]"),
    ] = None,
    agent_types: Annotated[
        int | None, Option("--agent-types", metavar="K", help="At most so many distinct agents.")
    ] = None,
    item_types: Annotated[
        int | None, Option("--item-types", metavar="K", help="At most so many distinct items.")
    ] = None,
    quotas: Quotas,
    smtlib: Annotated[
        Path | None,
        Option("--smtlib", metavar="FILE", help="Write the query as SMT-LIB."),
    ] = None,
    time_limit: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    output: Output,
) -> Status:
    """Settle a statement for all real utilities up to a size.

    exists A,B: does every instance have an allocation that meets A and B?

    implies A,B C: does every allocation that meets A and B meet C?

    Write alpha for the number in a name, and it seeks the largest that holds.
    """
    output.check()
    if smtlib is not None:
        _check_query_file(smtlib, output.path)
    proof = prove(
        cast(Literal["exists", "implies"], statement.lower()),
        axioms,
        conclusions,
        max_agents=agents,
        max_items=items,
        domain=domain,
        min_agents=min_agents,
        min_items=min_items,
        agent_types=agent_types,
        item_types=item_types,
        **quotas.keywords,
        smtlib=smtlib is not None,
        jobs=jobs,
        scheduler=scheduler,
        time_limit=time_limit,
    )
    output.write(prove_page(proof))
    if smtlib is not None and proof.smtlib is not None:
        with saved_file(smtlib, marked=False) as write:
            write(proof.smtlib)
    return _STATUSES[proof.status]


def _check_query_file(path: Path, report: Path | None) -> None:
    if is_standard_output(path) or (report is not None and path.resolve() == report.resolve()):
        raise InputError("--smtlib needs a file of its own, apart from the report.")
    try:
        check_destination(path, ())
    except InputError as error:
        raise InputError(str(error).replace(" -o ", " --smtlib ")) from None
