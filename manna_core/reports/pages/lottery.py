"""The page of a lottery: the chances, what holds before and after the draw, and the outcomes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from manna_core.engine.audit.results import Audit
from manna_core.model.allocation import Allocation
from manna_core.model.lottery import (
    CHANCE_COLUMNS,
    LOTTERY_SCHEMA,
    Lottery,
    chance_rows,
    instance_keys,
    outcome_keys,
)
from manna_core.model.numbers import ratio
from manna_core.model.roots import format_value, rounded
from manna_core.model.wording import counted, run_of
from manna_core.registry import Registry, current_registry
from manna_core.reports.blocks import (
    Abridged,
    Block,
    Bullets,
    Cell,
    Chances,
    Heading,
    Listing,
    Page,
    Paragraph,
    Table,
)
from manna_core.reports.chances import chance_grid, chance_text
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.handouts.prospects import letters_before, parts_by_chance
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.pages.allocate import measures, verdict_blocks
from manna_core.reports.pages.common import alerts, what_was_read, without_repeats
from manna_core.reports.pages.handout import check_rows

_TITLE = "A lottery"
_MOST_PAIRS_A_LINE = 40  # an outcome with more gets a table of its own
_MOST_PAIRS_SHOWN = 12_000  # of all the outcomes together, or a browser slows down
_MOST_LINES, _MOST_TABLES = 200, 12
_HOW_TO_DRAW = (
    "Nothing is drawn yet. Save the lottery with -o FILE.json, adding --public to leave the "
    "utilities out, and publish it. Then `manna draw` takes that file and a seed that nobody could "
    "know beforehand."
)


def lottery_page(
    result: Lottery | Audit,
    source: str | None = None,
    labels: Labels | None = None,
    *,
    with_advice: bool = False,
) -> Page:
    """Its JSON is a saved lottery, with the verdicts if it was audited."""
    audit, registry = result if isinstance(result, Audit) else None, current_registry()
    lottery = result.lottery if isinstance(result, Audit) else result
    assert lottery is not None

    def blocks() -> Iterator[Block]:
        yield what_was_read(lottery.instance, source)
        yield from alerts(audit) if audit else ()
        yield Paragraph(_origin(lottery, audit.rule if audit else None, lottery.method))
        yield from (Heading("Chances"), *chance_blocks(lottery), *expectations(lottery))
        yield from before_and_after(audit, registry) if audit else ()
        yield from (Heading("Outcomes"), *outcome_blocks(lottery))
        yield from [Paragraph(_HOW_TO_DRAW)] * with_advice

    return Page(
        _TITLE,
        blocks,
        partial(_document, lottery, audit),
        lambda: Table(CHANCE_COLUMNS, list(chance_rows(lottery))),
        handout=lambda: lottery_handout(
            lottery, labels, check_rows(audit, registry) if audit else ()
        ),
        figures=lambda: [Chances(lottery)],
    )


def public_page(lottery: Lottery, rule: str | None) -> Page:
    """Without utilities, the method, which may quote some, and limits that may be as private."""
    instance = lottery.instance
    return Page(
        _TITLE,
        lambda: [
            Paragraph(_origin(lottery, rule, None)),
            *(Heading("Chances"), *chance_blocks(lottery)),
            *(Heading("Outcomes"), *outcome_blocks(lottery)),
        ],
        lambda: {
            "schema": LOTTERY_SCHEMA,
            "rule": rule,
            **instance_keys(instance, public=True),
            **outcome_keys(lottery),
        },
        lambda: Table(CHANCE_COLUMNS[:-1], [row[:-1] for row in chance_rows(lottery)]),
        handout=lambda: Handout.public(instance, parts_by_chance(lottery)),
        figures=lambda: [Chances(lottery)],
    )


def no_lottery_page(reason: str) -> Page:
    return Page(
        _TITLE,
        lambda: [Paragraph(f"None. {reason}")],
        lambda: {"schema": LOTTERY_SCHEMA, "outcomes": None, "explanation": reason},
        lambda: Table(["status", "explanation"], [["none", reason]]),
    )


def lottery_handout(
    lottery: Lottery, labels: Labels | None, checks: Iterable[list[Cell]]
) -> Handout:
    instance = lottery.instance
    return Handout(
        agents=instance.agents,
        items=instance.items,
        parts=parts_by_chance(lottery),
        utilities=list(map(rounded, lottery.utilities)),
        accounts=partial(letters_before, lottery, labels or {}),
        checks=[*checks, *(["note", None, None, note] for note in instance.notes)],
    )


def _document(lottery: Lottery, audit: Audit | None) -> dict[str, Any]:
    """It holds no draw, which a reader could take for the result."""
    if audit is None:
        return lottery.to_dict()
    of_a_draw = ("allocation", "utilities", "seed", "shuffle")
    told = {key: value for key, value in audit.to_dict().items() if key not in of_a_draw}
    whole = {"schema": LOTTERY_SCHEMA, **instance_keys(lottery.instance), **told}
    return whole | {"method": lottery.method}


def _origin(lottery: Lottery, rule: str | None, method: str | None) -> str:
    how = f" ({method})" if method else ""
    by = f", by the rule {rule}" if rule else ""
    return f"A lottery of {counted(len(lottery.outcomes), 'outcome')}{by}{how}."


def chance_blocks(lottery: Lottery) -> Iterator[Block]:
    yield Chances(lottery)
    if not chance_grid(lottery):
        counts = lottery.stored_counts[lottery.stored_counts.nonzero()]
        unsure = counts[counts < lottery.denominator]
        highest = chance_text(ratio(max(unsure, default=0), lottery.denominator))
        cap = f", none likelier than {highest}" if len(unsure) else ""
        yield Paragraph(
            f"Pairs of an agent and an item: {len(counts) - len(unsure):,} certain, and "
            f"{len(unsure):,} left to the draw{cap}."
        )


def expectations(lottery: Lottery) -> Iterator[Block]:
    ends = zip(*(outcome.utilities for outcome, _ in lottery.outcomes), strict=True)
    means = tuple(map(rounded, lottery.utilities))
    columns = lottery.instance.agents, means, ends
    rows = [[name, mean, min(x), max(x)] for name, mean, x in zip(*columns, strict=True)]
    average = "on average" if means == lottery.utilities else "on average, about"
    table = Table(["agent", average, "at worst", "at best"], rows)
    yield (listed := Listing("Each agent's utility, by their own scores", table))
    if listed.is_long:
        low, high, total = (
            format_value(f(lottery.utilities), spoken=True) for f in (min, max, sum)
        )
        yield Paragraph(f"On average the agents get from {low} to {high}, and {total} in all.")


def before_and_after(
    audit: Audit,
    registry: Registry,
    headings: Sequence[str] = ("Before the draw", "After the draw, in every outcome"),
) -> Iterator[Block]:
    verdicts = without_repeats({**audit.axioms, **audit.guarantees}, registry)
    for heading, is_before in zip(headings, (True, False), strict=True):
        if part := {n: v for n, v in verdicts.items() if (n in audit.ex_ante) == is_before}:
            yield Heading(heading)
            yield verdict_blocks(part, registry, details="--format html")
    if audit.metrics:
        yield Heading("Measures, on average")
        yield Bullets(list(measures(audit, registry)))


def outcome_blocks(lottery: Lottery) -> Iterator[Block]:
    """In the order on which a draw rests."""
    outcomes = lottery.outcomes
    pairs = max(len(outcome.pairs[0]) for outcome, _ in outcomes)
    if pairs <= _MOST_PAIRS_A_LINE:
        shown = outcomes[:_MOST_LINES]
        rows: list[list[Cell]] = [
            [k, chance_text(p), _in_a_line(x)] for k, (x, p) in enumerate(shown, 1)
        ]
        yield Listing("The draw picks one", Table(["outcome", "chance", "who gets what"], rows))
    else:
        shown = outcomes[: max(1, min(_MOST_TABLES, _MOST_PAIRS_SHOWN // pairs))]
        tables = [
            Listing(f"Outcome {k}, with chance {chance_text(p)}", bundle_table(x))
            for k, (x, p) in enumerate(shown, 1)
        ]
        chances = sorted(chance for _, chance in outcomes)
        span = " to ".join(dict.fromkeys(map(chance_text, (chances[0], chances[-1]))))
        summary = f"{counted(len(outcomes), 'outcome')}, each with a chance of {span}."
        where = "--format html" if len(shown) == len(outcomes) else "--format json"
        if tables[0].is_long:
            yield Abridged(
                [Paragraph(f"{summary} {where} lists them.")], [*tables, *_rest(lottery, shown)]
            )
            return
        yield from tables
    yield from _rest(lottery, shown)


def _rest(lottery: Lottery, shown: Sequence[object]) -> Iterator[Paragraph]:
    if len(shown) < len(lottery.outcomes):
        count = counted(len(lottery.outcomes), "outcome")
        yield Paragraph(f"Those are the first {len(shown)} of {count}. --format json lists all.")


def bundle_table(allocation: Allocation) -> Table:
    bundles = allocation.to_dict().items()
    return Table(["agent", "items"], [[a, run_of(items) or "(nothing)"] for a, items in bundles])


def _in_a_line(allocation: Allocation) -> str:
    bundles = allocation.to_dict().items()
    return (
        "; ".join(f"{agent}: {run_of(items)}" for agent, items in bundles if items) or "(nothing)"
    )
