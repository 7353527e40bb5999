from functools import partial
from pathlib import Path
from typing import Annotated

from manna_core.cli.generating import ModelName, Parameters, parameters_from
from manna_core.cli.options import Axioms, DomainName, Metrics, Seed
from manna_core.cli.output import Output
from manna_core.cli.parallel import Jobs, Scheduler, long_runs
from manna_core.cli.parameters import Argument, Option
from manna_core.cli.progress import end_progress, tell
from manna_core.cli.quotas import Quotas
from manna_core.cli.reading import Reading
from manna_core.cli.status import Status
from manna_core.engine.compare.collection import collect
from manna_core.engine.compare.columns import Columns
from manna_core.engine.compare.compare import (
    RUN_LIMIT,
    USUAL_AGENTS,
    USUAL_COUNT,
    USUAL_ITEMS,
    compare,
)
from manna_core.engine.compare.comparison import Comparison
from manna_core.model.errors import InputError
from manna_core.registry import current_registry
from manna_core.reports.pages.compare import compare_page, warnings_of
from manna_core.text.csv_row import csv_row

_PATHS = "Files of utilities, or folders of them. With none, instances are generated."
_RULES = "A rule to run. [default: every fast one that applies]"
_AGENTS = f"Agents in each instance: 3, or 2..8 to sweep. [default: {USUAL_AGENTS}]"
_ITEMS = f"Items in each instance: 8, or 10,20,40 to sweep. [default: {USUAL_ITEMS}]"
_COUNT = f"How many instances to generate of each setting. [default: {USUAL_COUNT}]"
_ROWS = "Write a CSV row to this file as each run ends."
_DECIMALS = "Round the metrics in CSV to so many places, for programs that plot."
_RUN_LIMIT = "When to give up on one run of a rule, or on one check."
_TIME_LIMIT = "When to stop the whole comparison. [default: never]"

GROUP = "Research"
EXAMPLE = "manna compare --rule {rule} --agents 3 --items 6 --count 20"


def command(
    paths: Annotated[list[str] | None, Argument(metavar="[PATH]...", help=_PATHS)] = None,
    *,
    rules: Annotated[list[str] | None, Option("--rule", metavar="R", help=_RULES)] = None,
    axioms: Axioms = None,
    metrics: Metrics = None,
    agents: Annotated[str | None, Option("--agents", metavar="N", help=_AGENTS)] = None,
    items: Annotated[str | None, Option("--items", metavar="M", help=_ITEMS)] = None,
    count: Annotated[int | None, Option("--count", metavar="K", help=_COUNT)] = None,
    domain: DomainName = None,
    model: ModelName = None,
    parameters: Parameters = None,
    seed: Seed = 0,
    rows: Annotated[Path | None, long_runs("--rows", "FILE", _ROWS)] = None,
    decimals: Annotated[int | None, Option("--decimals", metavar="N", help=_DECIMALS)] = None,
    resume: Annotated[bool, long_runs("--resume", help="Skip the runs that --rows has.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    run_limit: Annotated[float, long_runs("--run-limit", "SECONDS", _RUN_LIMIT)] = RUN_LIMIT,
    time_limit: Annotated[float | None, long_runs("--time-limit", "SECONDS", _TIME_LIMIT)] = None,
    reading: Reading,
    output: Output,
) -> Status:
    """Run rules on many instances, and say how often each axiom holds."""
    output.check(*paths or (), *reading.tables, charts=True)
    if rows and output.path and rows.resolve() == output.path.resolve():
        raise InputError("--rows and -o name the same file. Give each its own.")
    if decimals is not None and rows is None and output.chosen_format != "csv":
        raise InputError("--decimals is for CSV. Add --rows FILE, -o FILE.csv or --format csv.")
    if not paths and reading.tables:
        raise InputError(
            "Generated instances take --copies, --load and --entitlements, but no table."
        )
    # A figure shows what was named, and no defaults beside it.
    is_figure = output.chosen_format in ("svg", "latex-table") and (axioms or metrics)
    outputs = [rows, output.path]
    run = partial(
        compare,
        collect(paths, reading.instance, current_registry(), skip=outputs) if paths else None,
        rules=rules or None,
        axioms=axioms or ([] if is_figure else None),
        metrics=metrics or ([] if is_figure else None),
        n_agents=agents,
        n_items=items,
        count=count,
        domain=domain,
        model=model,
        parameters=parameters_from(parameters),
        **({} if paths else Quotas(reading.copies, reading.load, reading.entitlements).keywords),
        seed=seed,
        decimals=decimals,
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
        run_limit=run_limit,
        time_limit=time_limit,
    )
    if output.chosen_format != "csv":
        result = run(rows=rows)
        output.write(compare_page(result))
        return _status(result)
    if rows is not None:
        result = run(rows=rows)
        columns = Columns.of(result, decimals)
        with output.stream() as write:
            end_progress()
            write(csv_row(columns.header) + "".join(map(columns.line, result.runs)))
        return _told(result)
    # The result is the rows themselves, so they go out as they come.
    if output.path is not None and _is_plain_file(output.path):
        return _told(run(rows=output.path, overwrite=True))
    with output.stream() as write:
        return _told(run(rows=write))
    return Status.DONE


def _is_plain_file(path: Path) -> bool:
    return str(path) != "-" and not path.is_symlink() and (path.is_file() or not path.exists())


def _told(result: Comparison) -> Status:
    """Rows have no place for warnings, so those go to standard error."""
    for warning in warnings_of(result):
        tell(warning)
    return _status(result)


def _status(result: Comparison) -> Status:
    if any(run.failed for run in result.runs):
        return Status.FAILED
    return Status.DONE if result.complete else Status.UNDECIDED
