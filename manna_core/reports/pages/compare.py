"""The page of `compare`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from manna_core.engine.compare.columns import Columns
from manna_core.engine.compare.comparison import Comparison, RuleSummary
from manna_core.engine.compare.intervals import CONFIDENCE
from manna_core.engine.compare.runs import Run
from manna_core.model.wording import counted
from manna_core.reports.blocks import Bar, Block, Cell, Chart, Heading, Page, Paragraph, Table
from manna_core.reports.pages.figures import milliseconds, rate_text, rounded_mean
from manna_core.reports.pages.sweep import metric_blocks, rate_blocks, time_blocks

_AXIOMS_A_TABLE = 4  # with their intervals and a rule's name, they fill a terminal's line
_OUTCOMES = {
    "done": "runs",
    "domain": "outside domain",
    "time": "out of time",
    "error": "failed",
    "infeasible": "infeasible",
}


def compare_page(result: Comparison) -> Page:
    def table() -> Table:
        columns = Columns.of(result)
        return Table(columns.header, list(map(columns.row, result.runs)))

    blocks, figures = partial(_blocks, result), partial(_figures, result)
    return Page("Comparison", blocks, result.to_dict, table, figures=figures)


def warnings_of(result: Comparison) -> Iterator[str]:
    if not result.complete:
        total = result.count * len(result.rules)
        yield (
            f"Time ran out after {len(result.runs):,} of {total:,} runs. If the rows went to a "
            "file, --resume goes on from there."
        )
    if conflicts := {r.instance: r.note for r in result.runs if r.outcome == "infeasible"}:
        label, conflict = next(iter(conflicts.items()))
        yield (
            f"{len(conflicts):,} of {counted(result.count, 'instance')} left out as infeasible. "
            f"Instance {label}: {conflict}"
        )
    first_errors: dict[str, Run] = {}
    for run in result.runs:
        if run.failed:
            first_errors.setdefault(run.rule, run)
    for run in first_errors.values():
        yield f"{run.rule} on instance {run.instance}: {run.note}"


def _blocks(result: Comparison) -> Iterator[Block]:
    yield Paragraph(_opening(result))
    yield from (Paragraph(warning, "alert") for warning in warnings_of(result))
    drawn = (run.rule for run in result.runs if run.outcome == "done" and run.seed is not None)
    if names := ", ".join(dict.fromkeys(drawn)):
        yield Paragraph(f"Judged by draws, and not by an exact lottery: {names}.")
    yield from _measures(result)
    yield from _running_times(result)


def _figures(result: Comparison) -> Iterator[Block]:
    """Times differ from run to run, so a paper gets them only if nothing else was asked."""
    return _measures(result) if result.axioms or result.metrics else _running_times(result)


def _measures(result: Comparison) -> Iterator[Block]:
    summaries = list(result.results.values())
    if result.axioms:
        yield Heading(f"How often each axiom holds, with a {CONFIDENCE:.0%} interval")
        yield from rate_blocks(result) if result.points else _rates(result, summaries)
        rates = [rate for summary in summaries for rate in summary.axioms.values()]
        if any(rate.undecided for rate in rates):
            yield Paragraph("+N? means that N more cases were undecided. They count neither way.")
        if any(rate.undefined for rate in rates):
            yield Paragraph("+N n/a means that the axiom is not defined on N more instances.")
    if result.metrics:
        yield Heading("Metrics")
        yield from metric_blocks(result) if result.points else [_metrics(result, summaries)]


def _running_times(result: Comparison) -> Iterator[Block]:
    yield Heading("Runs, and the rule's time in milliseconds")
    yield _times(list(result.results.values()))
    yield from time_blocks(result) if result.points else ()


def _opening(result: Comparison) -> str:
    opening = f"{counted(len(result.rules), 'rule')} on {counted(result.count, 'instance')}"
    if (made := result.generated) is None:
        return f"{opening}." if result.seed is None else f"{opening}, seed {result.seed}."
    settings = [
        f"{name}={_spelt(value)}" for name, value in made["parameters"].items() if value is not None
    ]
    facts = [
        f"model {made['model']}" + (f" ({', '.join(settings)})" if settings else ""),
        *([f"domain {made['domain']}"] if made["domain"] else []),
        *(
            f"{key} {_spelt(made[key])}"
            for key in ("copies", "load", "entitlements")
            if key in made
        ),
        f"seed {made['seed']}",
    ]
    sizes = " and ".join(
        f"{_spelt(size)} {noun}s"
        if isinstance(size := made[f"{noun}s"], list)
        else counted(size, noun)
        for noun in ("agent", "item")
    )
    each = (
        f" Each of the {len(result.points):,} settings has {result.points[0].count:,}."
        if result.points
        else ""
    )
    return f"{opening} of {sizes}: {', '.join(facts)}.{each}"


def _spelt(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    whole = len(value) > 2 and isinstance(value[0], int)
    if whole and value == list(range(value[0], value[0] + len(value))):
        return f"{value[0]}..{value[-1]}"
    return ",".join(map(str, value))


def _rates(result: Comparison, summaries: list[RuleSummary]) -> Iterator[Block]:
    for first in range(0, len(result.axioms), _AXIOMS_A_TABLE):
        names = result.axioms[first : first + _AXIOMS_A_TABLE]
        rows = [[s.rule, *(rate_text(s.axioms[name]) for name in names)] for s in summaries]
        yield Table(["rule", *names], rows)
    for name in result.axioms:
        rates = [(summary.rule, summary.axioms[name]) for summary in summaries]
        bars = [Bar(rule, float(r.rate or 0), *r.interval) for rule, r in rates if r.interval]
        if bars:
            yield Chart(f"How often {name} holds", bars)


def _metrics(result: Comparison, summaries: list[RuleSummary]) -> Table:
    spreads = [(name, s.rule, s.metrics[name]) for name in result.metrics for s in summaries]
    gaps = [key for key in ("undefined", "undecided") if any(getattr(s, key) for *_, s in spreads)]
    rows: list[list[Cell]] = [
        [name, rule, s.min, s.median, rounded_mean(s), s.max, *(getattr(s, key) for key in gaps)]
        for name, rule, s in spreads
    ]
    return Table(["metric", "rule", "min", "median", "mean", "max", *gaps], rows)


def _times(summaries: list[RuleSummary]) -> Table:
    outcomes = [
        key for key in _OUTCOMES if key == "done" or any(s.outcomes.get(key) for s in summaries)
    ]
    measures = ["median", "mean", "max"]
    rows: list[list[Cell]] = [
        [
            summary.rule,
            *(summary.outcomes.get(key, 0) for key in outcomes),
            *(milliseconds(summary.seconds[key]) for key in measures),
        ]
        for summary in summaries
    ]
    return Table(["rule", *(_OUTCOMES[key] for key in outcomes), *measures], rows)
