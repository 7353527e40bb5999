"""What a page is made of. All text is plain: each renderer escapes it in its own way.

Blocks are never compared or printed, and to leave those methods out halves the time to import them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any, Literal, TypeAlias

from attrs import frozen

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import Exact
from manna_core.model.roots import Value, format_value
from manna_core.model.verdict import Verdict
from manna_core.reports.handouts.handout import Handout

Cell: TypeAlias = str | Value | None


class Figure(str):
    """A number in a form of its own, such as money."""


class Mark(StrEnum):
    """A verdict's status as a cell of a table, which a renderer may give a symbol."""

    holds = "holds"
    fails = "FAILS"
    unknown = "unknown"
    trivial = "holds trivially"
    moot = "fails (moot)"

    @classmethod
    def of(cls, verdict: Verdict) -> Mark:
        if verdict.moot:
            return cls.trivial if verdict.status == "holds" else cls.moot
        return cls[verdict.status]


@frozen(eq=False, repr=False)
class Heading:
    text: str


@frozen(eq=False, repr=False)
class Paragraph:
    text: str
    tone: Literal["plain", "alert"] = "plain"


@frozen(eq=False, repr=False)
class Bullets:
    items: Sequence[str]


@frozen(eq=False, repr=False)
class Code:
    """Text to copy and run, shown as it is."""

    text: str


@frozen(eq=False, repr=False)
class Table:
    """Numbers are given as numbers, so that a renderer can tell them from names."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def is_numeric(self, column: int) -> bool:
        cells = (row[column] for row in self.rows)
        return all(isinstance(cell, Figure) or not isinstance(cell, str) for cell in cells)


MOST_ROWS_OPEN = 30


@frozen(eq=False, repr=False)
class Listing:
    """A table with a title. If it is long, HTML folds it and plain text only points to it."""

    title: str
    table: Table

    @property
    def is_long(self) -> bool:
        return len(self.table.rows) > MOST_ROWS_OPEN


@frozen(eq=False, repr=False)
class Finding:
    """An axiom, what it means, its verdict, and the witness in words."""

    name: str
    meaning: str
    mark: Mark
    explanation: str


@frozen(eq=False, repr=False)
class Verdicts:
    findings: Sequence[Finding]


@frozen(eq=False, repr=False)
class Division:
    """Who gets what. A renderer may add pictures of it."""

    allocation: Allocation
    summed_up: bool = False
    """Whether, with many agents, the spread of their utilities will do."""


@frozen(eq=False, repr=False)
class Utilities:
    """An instance's matrix, with an allocation marked on it if there is one."""

    instance: Instance
    allocation: Allocation | None = None


@frozen(eq=False, repr=False)
class Chances:
    """Each agent's chance of each item."""

    lottery: Lottery


@frozen(eq=False, repr=False)
class Bar:
    """A share from 0 to 1, with its confidence interval."""

    label: str
    share: float
    low: float
    high: float


@frozen(eq=False, repr=False)
class Chart:
    """A picture of figures that a table on the page also gives. Plain text leaves it out."""

    title: str
    bars: Sequence[Bar]


@frozen(eq=False, repr=False)
class Estimate:
    """A figure at one value of what is swept, with its confidence interval."""

    x: Exact | str
    y: float
    low: float
    high: float


@frozen(eq=False, repr=False)
class LineChart:
    """Figures against a swept value, which a table gives too. Only HTML shows it."""

    title: str
    x_label: str
    lines: Mapping[str, Sequence[Estimate]]
    shares: bool = False
    """Whether the figures are shares from 0 to 1."""


@frozen(eq=False, repr=False)
class Abridged:
    """One thing said twice: in `short` for plain text, and in `full` for HTML and LaTeX."""

    short: Sequence[Block]
    full: Sequence[Block]


Shown: TypeAlias = (
    Heading
    | Paragraph
    | Bullets
    | Code
    | Table
    | Listing
    | Verdicts
    | Division
    | Utilities
    | Chances
    | Chart
    | LineChart
)
Block: TypeAlias = Shown | Abridged


@frozen(eq=False, repr=False)
class Page:
    """One result in its three shapes, each built only when a format needs it."""

    title: str
    blocks: Callable[[], Iterable[Block]]
    """For people: text, HTML and LaTeX."""
    document: Callable[[], dict[str, Any]]
    """For programs: JSON."""
    table: Callable[[], Table]
    """For spreadsheets: CSV."""
    allocation: Allocation | None = None
    """For exports, if the result is one allocation."""
    removed: Sequence[tuple[str, str]] = ()
    """The pairs of an earlier allocation that this one lacks."""
    old: Any = None
    """The file of that allocation, as a `Source`."""
    handout: Callable[[], Handout] | None = None
    """For those who took part: the roster, the workbook and the letters."""
    figures: Callable[[], Iterable[Block]] | None = None
    """The tables and charts that go into a paper, if not all of the `blocks`."""


def unfolded(blocks: Iterable[Block], *, full: bool) -> Iterator[Shown]:
    """The blocks to show, with one version of each abridged part and no empty list."""
    for block in blocks:
        match block:
            case Abridged():
                yield from unfolded(block.full if full else block.short, full=full)
            case Bullets([]) | Verdicts([]):
                pass
            case _:
                yield block


def cell_text(cell: Cell) -> str:
    """A cell as people read it: a very long number is rounded, and marked so."""
    if cell is None:
        return "-"
    return str(cell) if isinstance(cell, str) else format_value(cell, brief=True)
