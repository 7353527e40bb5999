"""How do these rules fare on many instances?"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeAlias

from manna_core.engine.compare.collection import collect
from manna_core.engine.compare.columns import Columns
from manna_core.engine.compare.comparison import Comparison
from manna_core.engine.compare.run_log import Rows, run_log
from manna_core.engine.compare.runs import Criteria, Run, digest_of, runs_on
from manna_core.engine.compare.sources import (
    Source,
    Sources,
    criteria_for,
    fitting_rules,
    generated,
    given,
)
from manna_core.engine.compare.sweep import Setting, document_of, settings_of
from manna_core.engine.read import read_instance
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.metric import Metric
from manna_core.kinds.random_model import Model
from manna_core.kinds.rule import Rule
from manna_core.model.errors import InputError, UndecidedError
from manna_core.parallel.workers import check_workers, in_time, run_jobs
from manna_core.registry import Registry, using
from manna_core.registry.scope import Names, look_up, require_whole
from manna_core.runtime.clock import deadline, report_progress

USUAL_AGENTS, USUAL_ITEMS, USUAL_COUNT = 3, 8, 100
RUN_LIMIT = 10.0
_MOST_DECIMALS = 17  # a float holds no more
# Enough tasks to keep many workers busy, each large enough to be worth sending.
_RUNS_A_TASK, _FEWEST_TASKS = 32, 64

Work: TypeAlias = tuple[str, Source, list[Rule]]

_MOST_INSTANCES = 10**6  # each has a label and its runs in memory, about a gigabyte in all


def compare(
    instances: Any = None,
    *,
    rules: Names[Rule] | None = None,
    axioms: Names[Axiom] | None = None,
    metrics: Names[Metric] | None = None,
    n_agents: int | str | Iterable[int] | None = None,
    n_items: int | str | Iterable[int] | None = None,
    count: int | None = None,
    domain: str | Domain | None = None,
    model: str | Model | None = None,
    parameters: Mapping[str, Any] | None = None,
    copies: Any = None,
    load: Any = None,
    entitlements: Any = None,
    seed: int = 0,
    rows: Rows = None,
    decimals: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    run_limit: float = RUN_LIMIT,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Comparison:
    """Run rules on `instances`, or on `count` generated ones, and judge and measure each result.

    `instances` is a folder, a file, a list of files or instances, or a mapping by name. `None` for
    the rules means every fast one that applies, and for axioms and metrics the default ones.
    `copies`, `load` and `entitlements` go to every instance. A random rule gets `seed` + k on the
    k-th instance, from 0. Lotteries are judged as in `audit_rules`.

    Sizes and parameters may have several values: a list, `"10,20,40"` or `"2..8"`. There are then
    `count` instances of each combination, and the result has a point for each.

    `rows` is a file, or a function, that receives a line of CSV as each run ends, with the
    metrics rounded if `decimals` is given. With `resume`, the runs in that file are not made again;
    a file is replaced only with `overwrite`. `run_limit` is the time for one run of a rule, and for
    each check. The whole has no limit unless given one.
    """
    check_workers(jobs, scheduler)
    if isinstance(run_limit, str) or not run_limit > 0:
        raise InputError(f"The run limit must be more than 0 seconds, not {run_limit!r}.")
    if decimals is not None and require_whole("--decimals", decimals, least=0) > _MOST_DECIMALS:
        raise InputError(
            f"--decimals must be {_MOST_DECIMALS} or less. Leave it out for exact values."
        )
    seed = require_whole("The seed", seed, least=0)
    quotas = {"copies": copies, "load": load, "entitlements": entitlements}
    with using(registry) as registry, deadline(time_limit, default=math.inf):
        named = None if rules is None else look_up(rules, registry.rule)
        settings: list[Setting] = []
        if instances is None:
            within = None if domain is None else registry.domain(domain)
            agents = ((within and within.agents) or USUAL_AGENTS) if n_agents is None else n_agents
            items = USUAL_ITEMS if n_items is None else n_items
            settings = settings_of(
                agents, items, within, model, parameters or {}, quotas, seed, registry
            )
            count = require_whole("The count", USUAL_COUNT if count is None else count, least=1)
            if count > _MOST_INSTANCES:
                raise InputError(f"Ask for a count of at most {_MOST_INSTANCES:,}.")
            sources = generated(settings, count)
        elif parameters or any(x is not None for x in (n_agents, n_items, count, domain, model)):
            raise InputError("Give either instances, or the options that generate them, not both.")
        else:
            sources = given(collect(instances, read_instance, registry, skip=[rows]), quotas)
        judges, measures, has_quotas = criteria_for(sources, axioms, metrics, registry)
        exact = named is not None or any(entry.ex_ante for entry in (*judges, *measures))
        criteria = Criteria(judges, measures, run_limit, seed, exact)
        chosen = fitting_rules(sources, registry) if named is None else named
        if not chosen:
            raise InputError("Give one or more rules to compare.")
        columns = Columns(
            [axiom.name for axiom in criteria.axioms],
            [metric.name for metric in criteria.metrics],
            {label: source.at for label, source in sources.items()},
            any(rule.random for rule in chosen),
            decimals,
        )
        with run_log(rows, columns, resume=resume, overwrite=overwrite) as (earlier, record):
            finished = _still_valid(earlier, sources, seed, str(rows))
            work = [
                (label, source, due)
                for label, source in sources.items()
                if (due := [rule for rule in chosen if (label, rule.name) not in finished])
            ]
            total, left = len(sources) * len(chosen), sum(len(due) for _, _, due in work)
            report_progress(f"finished {total - left:,} of {total:,} runs")
            runs = _runs(work, criteria, jobs, scheduler, registry)
            with suppress(UndecidedError), closing(runs):
                for number, run in enumerate(runs, start=total - left + 1):
                    finished[run.instance, run.rule] = run
                    record(run)
                    report_progress(f"finished {number:,} of {total:,} runs")

    def summary(labels: Sequence[str], among: Sequence[Setting], **more: Any) -> Comparison:
        keys = ((label, rule.name) for label in labels for rule in chosen)
        return Comparison(
            rules=tuple(rule.name for rule in chosen),
            axioms=tuple(columns.axioms),
            metrics=tuple(columns.metrics),
            count=len(labels),
            generated=document_of(among),
            runs=tuple(finished[key] for key in keys if key in finished),
            seed=seed if columns.seeded else None,
            has_quotas=has_quotas,
            **more,
        )

    points = [summary([*map(s.label, range(count or 0))], [s], at=s.at) for s in settings if s.at]
    return summary(list(sources), settings, points=tuple(points))


def _still_valid(
    earlier: Sequence[Run], sources: Sources, seed: int, file: str
) -> dict[tuple[str, str], Run]:
    """The earlier runs by instance and rule, once it is sure that the instances are the same."""
    digests: dict[str, str] = {}
    for run in (run for run in earlier if run.instance in sources):
        source = sources[run.instance]
        if run.instance not in digests:
            digests[run.instance] = digest_of(source.instance())
        if digests[run.instance] != run.digest:
            raise InputError(
                f"Cannot resume from {file}: instance {run.instance} had other utilities or quotas "
                "then. Give the same files, or the same sizes, domain, model, quotas and seed."
            )
        if run.seed not in (None, seed + source.index):
            raise InputError(
                f"Cannot resume from {file}: {run.rule} had another seed on instance "
                f"{run.instance} then. Give the same seed, and the same files in the same order."
            )
    if earlier and not digests:
        raise InputError(f"Cannot resume from {file}: none of its instances is among these.")
    return {(run.instance, run.rule): run for run in earlier}


def _runs(
    work: Sequence[Work], criteria: Criteria, jobs: int, scheduler: str | None, registry: Registry
) -> Generator[Run, None, None]:
    if not work or (jobs == 1 and scheduler is None):
        yield from _each_run(criteria, work)
        return
    size = max(1, min(_RUNS_A_TASK // len(work[-1][2]), len(work) // _FEWEST_TASKS))
    tasks = (work[start : start + size] for start in range(0, len(work), size))
    function = partial(_some_runs, criteria)
    replies = run_jobs(function, tasks, jobs=jobs, scheduler=scheduler, registry=registry)
    with closing(replies):
        for runs, complete in replies:
            yield from runs
            if not complete:
                return


def _each_run(criteria: Criteria, work: Sequence[Work]) -> Iterator[Run]:
    for label, source, rules in work:
        yield from runs_on(label, source.instance(), criteria.seed + source.index, rules, criteria)


def _some_runs(criteria: Criteria, work: Sequence[Work]) -> tuple[list[Run], bool]:
    return in_time(_each_run(criteria, work))
