from typing import Annotated

from manna_core.cli.options import Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.reading import File, Reading, source_name
from manna_core.cli.status import Status
from manna_core.engine.rotate.rotate import rotate
from manna_core.registry import current_registry
from manna_core.reports.pages.rotate import rotate_page

GROUP = "Divide"
EXAMPLE = "manna rotate household.csv --rounds 6"

_ROUNDS = "How many rounds to plan. [default: one for each agent]"


def command(
    file: File,
    *,
    rounds: Annotated[int | None, Option("--rounds", metavar="K", help=_ROUNDS)] = None,
    repeats: Annotated[
        int | None,
        Option("--repeats", metavar="N", help="The most times that one agent gets one item."),
    ] = None,
    history: Annotated[
        list[str] | None,
        Option("--history", metavar="FILE", help="Earlier rounds. Repeat it, oldest first."),
    ] = None,
    gone: Annotated[
        list[str] | None,
        Option("--gone", metavar="NAME", help="An agent or item of the history that is gone."),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Divide the items round after round, so that the rounds together are fair."""
    output.check(file, *(history or ()), *reading.tables, hands_out=True)
    instance = reading.instance(file, time_limit)
    rotation = rotate(
        instance,
        instance.n_agents if rounds is None else rounds,
        repeats=repeats,
        history=history or (),
        gone=[*(gone or ()), *(reading.without_agents or ()), *(reading.without_items or ())],
        seed=seed,
        time_limit=time_limit,
    )
    page = rotate_page(rotation, current_registry(), source_name(file))
    output.write(page, [*instance.notes, *rotation.notes])
    return Status.DONE
