from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from manna_core.cli.generating import ModelName, Parameters, parameters_from
from manna_core.cli.options import DomainName, Seed, TimeLimit
from manna_core.cli.output import Output
from manna_core.cli.parameters import Option
from manna_core.cli.quotas import Quotas
from manna_core.cli.status import Status
from manna_core.engine.generate.generate import generate
from manna_core.model.errors import InputError
from manna_core.reports.pages.values import page_of
from manna_core.reports.render import RENDERERS
from manna_core.runtime.clock import report_progress

_COUNT = "Write so many instances into the folder that -o names, as JSON or CSV."

GROUP = "Research"
EXAMPLE = "manna generate --agents 3 --items 6 -o random.csv"


def command(
    *,
    agents: Annotated[int, Option("--agents", metavar="N", help="The number of agents.")],
    items: Annotated[int, Option("--items", metavar="M", help="The number of items.")],
    domain: DomainName = None,
    model: ModelName = None,
    parameters: Parameters = None,
    quotas: Quotas,
    seed: Seed = 0,
    index: Annotated[
        int, Option("--index", metavar="I", min=0, help="Which of the seed's instances, from 0.")
    ] = 0,
    count: Annotated[int | None, Option("--count", metavar="K", min=1, help=_COUNT)] = None,
    time_limit: TimeLimit = None,
    output: Output,
) -> Status:
    """Make random instances of any domain and size."""
    if quotas.keywords and (output.format or getattr(output.path, "suffix", "")).lower().endswith(
        "csv"
    ):
        raise InputError(
            "A CSV file holds only utilities. Write JSON, or give the quotas when you read it."
        )
    draw = partial(
        generate,
        agents,
        items,
        domain=domain,
        model=model,
        parameters=parameters_from(parameters),
        **quotas.keywords,
        seed=seed,
        time_limit=time_limit,
    )
    if count is None:
        output.check()
        output.write(page_of(draw(index=index)))
        return Status.DONE
    for number, file in _files(output, range(index, index + count)).items():
        report_progress(f"writing {file.path}")
        text = RENDERERS[file.chosen_format](page_of(draw(index=number)))
        _make_folder(output.path)
        with file.stream() as write:
            write(text)
    return Status.DONE


def _files(output: Output, indices: range) -> dict[int, Output]:
    """A new file in the folder for each index."""
    kind = (output.format or "json").lower()
    if output.path is None or str(output.path) == "-" or kind not in ("json", "csv"):
        raise InputError("--count needs -o FOLDER, and --format json or csv if any.")
    width = max(3, len(str(indices[-1])))
    paths = {index: output.path / f"instance-{index:0{width}}.{kind}" for index in indices}
    for path in filter(Path.exists, paths.values()):
        raise InputError(f"{path} exists. Give -o another folder, or start at a later --index.")
    return {index: replace(output, format=kind, path=path) for index, path in paths.items()}


def _make_folder(path: Path | None) -> None:
    assert path is not None
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}.") from None
