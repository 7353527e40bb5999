import warnings
from typing import Annotated

from manna_core.cli.options import Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.progress import tell
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.read import read_allocation
from manna_core.engine.settle.budgets import read_budgets
from manna_core.engine.settle.payments import NoPaymentsError
from manna_core.engine.settle.settle import settle
from manna_core.kinds.read_options import ReadOptions
from manna_core.model.errors import MannaWarning
from manna_core.reading.meanings import said_headings
from manna_core.reading.values import Context
from manna_core.reports.pages.settle import settle_page

GROUP = "Divide"
EXAMPLE = "manna settle household.csv"


def command(
    file: File,
    *,
    total: Annotated[
        str,
        Option("--total", metavar="AMOUNT", help="What the payments add up to, such as the rent."),
    ] = "0",
    rule: Annotated[
        str | None,
        Option("--rule", metavar="R", help="How to divide. Leave it out and Manna chooses."),
    ] = None,
    allocation: Annotated[
        str | None,
        Option("--allocation", metavar="FILE", help="Price a division that is already agreed."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Divide the items, with payments that end all envy. The values are money."""
    output.check(file, allocation, *reading.tables, divides=True)
    instance = reading.instance(file, time_limit)
    options = ReadOptions(decimal=reading.decimal, sheet=reading.sheet)
    context = Context(options, [], True, False, said_headings(reading.headings))
    budgets = read_budgets(
        file, reading.agent_table, instance, reading.without_agents or (), context, reading.encoding
    )
    if "budget" in map(str.casefold, instance.items):
        advice = "Budgets go in a file of their own, for --agent-table."
        warnings.warn(f'"budget" is read as an item. {advice}', MannaWarning, stacklevel=1)
    try:
        settlement = settle(
            instance,
            rule,
            total=total,
            budgets=budgets,
            allocation=None if allocation is None else read_allocation(allocation, instance),
            seed=seed,
            time_limit=time_limit,
        )
    except NoPaymentsError as error:
        tell(str(error))
        return Status.NO
    output.write(settle_page(settlement, source_name(file)), instance.notes)
    return Status.DONE
