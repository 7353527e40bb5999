"""The parts of the page of `compare` that show figures against a swept value."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from manna_core.engine.compare.comparison import Comparison, RuleSummary
from manna_core.engine.compare.intervals import Interval
from manna_core.engine.compare.sweep import words_for
from manna_core.reports.blocks import Block, Cell, Estimate, LineChart, Paragraph, Table, cell_text
from manna_core.reports.pages.figures import milliseconds, rate_text, rounded_mean

Figure = tuple[float, Interval | None] | None

_MOST_LINES = 8  # in one chart, if each setting can have a chart of its own instead


def rate_blocks(result: Comparison) -> Iterator[Block]:
    for name in result.axioms:

        def figure(summary: RuleSummary, name: str = name) -> Figure:
            rate = summary.axioms[name]
            return None if rate.rate is None else (float(rate.rate), rate.interval)

        def cell(summary: RuleSummary, name: str = name) -> Cell:
            return rate_text(summary.axioms[name])

        yield from _blocks(result, f"How often {name} holds", cell, figure, shares=True)


def metric_blocks(result: Comparison) -> Iterator[Block]:
    for name in result.metrics:

        def figure(summary: RuleSummary, name: str = name) -> Figure:
            spread = summary.metrics[name]
            try:
                return None if spread.mean is None else (float(spread.mean), spread.interval)
            except OverflowError:
                return None

        def cell(summary: RuleSummary, name: str = name) -> Cell:
            spread = summary.metrics[name]
            gaps = f" +{spread.undecided:,}?" * bool(spread.undecided)
            gaps += f" +{spread.undefined:,} n/a" * bool(spread.undefined)
            return cell_text(rounded_mean(spread)) + gaps if gaps else rounded_mean(spread)

        yield from _blocks(result, f"The mean of {name}", cell, figure)


def time_blocks(result: Comparison) -> Iterator[Block]:
    def figure(summary: RuleSummary) -> Figure:
        median, interval = summary.seconds["median"], summary.seconds_interval
        if median is None or interval is None:
            return None
        return 1000 * median, (1000 * interval[0], 1000 * interval[1])

    def cell(summary: RuleSummary) -> Cell:
        return milliseconds(summary.seconds["median"])

    yield from _blocks(result, "The median time in milliseconds", cell, figure)
    for point in result.points:
        lost = [
            f"{summary.rule} {summary.outcomes['time']:,}"
            for summary in point.results.values()
            if summary.outcomes["time"]
        ]
        if lost:
            text = (
                f"At {words_for(point.at)}, runs out of time are in no figure: {', '.join(lost)}."
            )
            yield Paragraph(text, "alert")


def _blocks(
    result: Comparison,
    title: str,
    cell: Callable[[RuleSummary], Cell],
    figure: Callable[[RuleSummary], Figure],
    *,
    shares: bool = False,
) -> Iterator[Block]:
    """A table with a row for each setting, and charts along the name that has the most values."""
    swept = list(result.points[0].at)
    rows = [[*p.at.values(), *map(cell, p.results.values())] for p in result.points]
    yield Paragraph(f"{title}:")
    yield Table([*swept, *result.rules], rows)
    along = max(reversed(swept), key=lambda name: len({p.at[name] for p in result.points}))
    lines: dict[tuple[str, str], list[Estimate]] = {}
    for point in result.points:
        rest = words_for({name: value for name, value in point.at.items() if name != along})
        for rule, summary in point.results.items():
            if found := figure(summary):
                y, interval = found
                estimate = Estimate(point.at[along], y, *(interval or (y, y)))
                lines.setdefault((rest, rule), []).append(estimate)
    charts: dict[str, dict[str, list[Estimate]]] = {}
    for (rest, rule), estimates in lines.items():
        together = len(lines) <= _MOST_LINES
        heading, label = (title, _joined(rule, rest)) if together else (_joined(title, rest), rule)
        charts.setdefault(heading, {})[label] = estimates
    yield from (LineChart(heading, along, chart, shares) for heading, chart in charts.items())


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
