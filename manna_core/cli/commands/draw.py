from typing import Annotated

from manna_core.cli.output import Output
from manna_core.cli.parameters import Argument, Option
from manna_core.cli.status import Status
from manna_core.engine.read import read_lottery
from manna_core.model.errors import InputError
from manna_core.reading.sources import open_source
from manna_core.reports.pages.draw import draw_page

GROUP = "Divide"
EXAMPLE = 'manna draw prize-lottery.json --seed "4 8 15 16 23 42"'


def command(
    file: Annotated[str, Argument("FILE", "A lottery that `manna lottery` saved as JSON.")],
    *,
    seed: Annotated[
        str | None,
        Option("--seed", "TEXT", "What nobody could know when the lottery was published."),
    ] = None,
    output: Output,
) -> Status:
    """Draw from a saved lottery, in a way that anyone can check."""
    output.check(file, hands_out=True)
    if seed is None or not seed.strip():
        raise InputError(
            "A draw needs --seed TEXT, and has no default. Use something that nobody could know "
            "when the lottery was published, such as the next lotto numbers."
        )
    source = open_source(file, None)
    output.write(draw_page(read_lottery(source), seed, source))
    return Status.DONE
