"""What a page is made of. All text is plain: each renderer escapes it in its own way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeAlias

from attrs import frozen

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.roots import Value

Cell: TypeAlias = str | Value | None


@frozen
class Heading:
    text: str


@frozen
class Paragraph:
    text: str
    tone: Literal["plain", "alert"] = "plain"


@frozen
class Bullets:
    items: Sequence[str]


@frozen
class Code:
    """Text to copy and run, shown as it is."""

    text: str


@frozen
class Table:
    """Numbers are given as numbers, so that a renderer can tell them from names."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@frozen
class Division:
    """Who gets what. A renderer may summarise it, or add pictures of it."""

    allocation: Allocation


@frozen
class Utilities:
    """An instance's matrix, with an allocation marked on it if there is one."""

    instance: Instance
    allocation: Allocation | None = None


@frozen
class Bar:
    """A share from 0 to 1, with its confidence interval."""

    label: str
    share: float
    low: float
    high: float


@frozen
class Chart:
    """A picture of figures that a table on the page also gives. Plain text leaves it out."""

    title: str
    bars: Sequence[Bar]


Block: TypeAlias = Heading | Paragraph | Bullets | Code | Table | Division | Utilities | Chart


@frozen
class Page:
    """One result in its three shapes, each built only when a format needs it."""

    title: str
    blocks: Callable[[], Iterable[Block]]
    """For people: text, HTML and LaTeX."""
    document: Callable[[], dict[str, Any]]
    """For programs: JSON."""
    table: Callable[[], Table]
    """For spreadsheets: CSV."""
