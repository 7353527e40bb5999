"""Pages as plain text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from attrs import frozen

from manna_core.model.allocation import Allocation
from manna_core.model.roots import format_value
from manna_core.model.wording import listing, run_of
from manna_core.reports.blocks import (
    Bullets,
    Chances,
    Code,
    Division,
    Heading,
    Listing,
    Page,
    Paragraph,
    Shown,
    Table,
    Utilities,
    Verdicts,
    cell_text,
    unfolded,
)
from manna_core.reports.chances import chance_grid, chance_table
from manna_core.reports.characters import printable
from manna_core.reports.columns import column_groups
from manna_core.reports.spread import MOST_AGENTS_LISTED, bundle_sizes, spread_table

LEGEND = "Brackets mark who receives each item."

_MOST_CHANCE_LINES = 250  # a few screens, and a mid-sized conference
_MOST_ITEMS_A_BUNDLE = 100  # more than any person reviews or works; the rest are experiments
_FIRST_ITEMS = 10
_GAP = "  "
_NARROWEST_PROSE = 20
_STAND_INS = {"≈": "~", "÷": "/", "×": "x", "…": "...", "−": "-", "≤": "<=", "≥": ">=", "α": "a"}
_SYMBOL = re.compile(r"[≈÷×…−≤≥]|\bα\b")


@frozen
class Screen:
    """What the text must fit. With no width, lines are never broken."""

    encoding: str = "utf-8"
    width: int | None = None

    @property
    def is_utf8(self) -> bool:
        return self.encoding == "utf-8"

    def shown(self, text: str) -> str:
        text = printable(text)
        if text.isascii() or self.is_utf8:
            return text
        text = _SYMBOL.sub(
            lambda m: m[0] if m[0].encode(self.encoding, "ignore") else _STAND_INS[m[0]], text
        )
        return text.encode(self.encoding, "backslashreplace").decode(self.encoding)

    def wrapped(self, opening: str, text: str) -> str:
        """Text after an opening, with any further lines set under its own start."""
        indent = _width(opening)
        if self.width is None or indent + _width(text) <= self.width:
            return (opening + text).rstrip()
        room = max(self.width - indent, _NARROWEST_PROSE)
        lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
        return opening + f"\n{'':{indent}}".join(lines)


def render_text(page: Page, screen: Screen | None = None) -> str:
    parts = (_block(block, screen or Screen()) for block in unfolded(page.blocks(), full=False))
    return "\n\n".join(filter(None, parts)) + "\n"


def _block(block: Shown, screen: Screen) -> str:
    match block:
        case Heading(text):
            title = screen.wrapped("", screen.shown(text))
            rule = "=" * max(map(_width, title.split("\n")))
            return f"{title}\n{rule}"
        case Paragraph(text, tone):
            return screen.wrapped("!!! " if tone == "alert" else "", screen.shown(text))
        case Bullets(items):
            return "\n".join(screen.wrapped("- ", screen.shown(item)) for item in items)
        case Verdicts(findings):
            lines = [
                f"{finding.name}: {finding.mark}. {finding.explanation}" for finding in findings
            ]
            return _block(Bullets(lines), screen)
        case Code(text):
            return "\n".join(f"    {screen.shown(line)}".rstrip() for line in text.split("\n"))
        case Table():
            return _table(block, screen)
        case Listing(title, table) if block.is_long:
            return screen.wrapped("", f"{title}: {len(table.rows):,} rows, in --format html.")
        case Listing(title, table):
            return f"{title}:\n{_table(table, screen)}"
        case Division(allocation, summed_up):
            return _division(allocation, summed_up, screen)
        case Utilities():
            return _utilities(block, screen)
        case Chances(lottery) if (count := lottery.instance.n_agents) > _MOST_CHANCE_LINES:
            return screen.wrapped("", f"{count:,} agents' chances, in --format html or csv.")
        case Chances(lottery):
            return _table(
                chance_table(lottery), screen, numbers_from=1 if chance_grid(lottery) else None
            )
    return ""


def _table(table: Table, screen: Screen, *, numbers_from: int | None = None) -> str:
    """Columns of numbers, and all from the column `numbers_from` on, are set flush right."""
    columns, flush_right = [], []
    for position, cells in enumerate(zip(table.header, *table.rows, strict=True)):
        columns.append([screen.shown(cell_text(cell)) for cell in cells])
        forced = numbers_from is not None and position >= numbers_from
        flush_right.append(forced or table.is_numeric(position))
    padded = list(map(_padded, columns, flush_right))
    widths = [_width(column[0]) + len(_GAP) for column in padded]
    room = sum(widths) if screen.width is None else screen.width + len(_GAP)
    if not flush_right[-1] and sum(widths[:-1]) + _NARROWEST_PROSE <= room < sum(widths):
        return "\n".join(
            screen.wrapped("".join(cell + _GAP for cell in cells), last)
            for *cells, last in zip(*padded[:-1], columns[-1], strict=True)
        )
    return "\n\n".join(
        "\n".join(
            _GAP.join(line).rstrip() for line in zip(*(padded[c] for c in group), strict=True)
        )
        for group in column_groups(widths, room)
    )


def _padded(texts: Sequence[str], flush_right: bool) -> list[str]:
    widest = max(map(_width, texts))
    gaps = [" " * (widest - _width(text)) for text in texts]
    return [g + text if flush_right else text + g for text, g in zip(texts, gaps, strict=True)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _division(allocation: Allocation, summed_up: bool, screen: Screen) -> str:
    parts = []
    is_large = allocation.instance.n_agents > MOST_AGENTS_LISTED
    if not (is_large and summed_up):
        bundles = zip(allocation.to_dict().items(), allocation.utilities, strict=True)
        rows = [(agent, utility, _bundle(items)) for (agent, items), utility in bundles]
        parts.append(_table(Table(["agent", "utility", "items"], rows), screen))
    if is_large:
        note = bundle_sizes(allocation) + " --format html or json lists them all." * summed_up
        parts.append(f"{_table(spread_table(allocation), screen)}\n{screen.wrapped('', note)}")
    return "\n\n".join(parts)


def _bundle(items: Sequence[str]) -> str:
    if len(items) > _MOST_ITEMS_A_BUNDLE:
        return listing(items, most=_FIRST_ITEMS) + " (--format json lists all)"
    return run_of(items) or "(nothing)"


def _utilities(block: Utilities, screen: Screen) -> str:
    instance, allocation = block.instance, block.allocation

    def entry(agent: int, item: int) -> str:
        text = format_value(instance.utility(agent, item))
        if allocation is None:
            return text
        return f"[{text}]" if allocation.holds[agent, item] else f"{text} "

    items = range(instance.n_items)
    rows = [[name, *(entry(a, o) for o in items)] for a, name in enumerate(instance.agents)]
    header = ["agent \\ item", *(name + " " * (allocation is not None) for name in instance.items)]
    legend = "" if allocation is None else f"\n{LEGEND}"
    return _table(Table(header, rows), screen, numbers_from=1) + legend
