"""The options that spread work over processes or a cluster."""

from functools import partial
from typing import Annotated

from manna_core.cli.parameters import Option

long_runs = partial(Option, heading="Long runs")

Jobs = Annotated[int, long_runs("--jobs", "N", "Processes to use. -1 is one for each core.")]
Scheduler = Annotated[
    str | None,
    long_runs("--scheduler", "ADDRESS", "Run on the Dask cluster at this address."),
]
