"""Pages as plain text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from manna_core.model.allocation import Allocation
from manna_core.model.roots import format_value
from manna_core.model.wording import counted, listing
from manna_core.reports.blocks import (
    Block,
    Bullets,
    Cell,
    Code,
    Division,
    Heading,
    Page,
    Paragraph,
    Table,
    Utilities,
)
from manna_core.reports.characters import printable as printable

_MOST_AGENTS = 25
_MOST_ITEMS_A_BUNDLE = 20
_MOST_LEVELS = 8


def render_text(page: Page) -> str:
    return "\n\n".join(filter(None, map(_block, page.blocks()))) + "\n"


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"{printable(text)}\n{'=' * _width(printable(text))}"
        case Paragraph(text, tone):
            return f"!!! {printable(text)}" if tone == "alert" else printable(text)
        case Bullets(items):
            return "\n".join(f"- {printable(item)}" for item in items)
        case Code(text):
            return "\n".join(f"    {printable(line)}".rstrip() for line in text.split("\n"))
        case Table(header, rows):
            return _table(header, rows)
        case Division(allocation):
            return _division(allocation)
        case Utilities():
            return _utilities(block)
    return ""


def _table(
    header: Sequence[str], rows: Sequence[Sequence[Cell]], *, right: int | None = None
) -> str:
    """Columns of numbers, and all from the column `right` on, are set flush right."""
    columns = []
    for position, (title, *cells) in enumerate(zip(header, *rows, strict=True)):
        texts = [printable(_cell(cell)) for cell in (title, *cells)]
        widest = max(map(_width, texts))
        gaps = [widest - _width(text) for text in texts]
        numeric = not any(isinstance(cell, str) for cell in cells)
        flush_right = numeric or (right is not None and position >= right)
        pairs = zip(texts, gaps, strict=True)
        columns.append([" " * gap + t if flush_right else t + " " * gap for t, gap in pairs])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(cell: Cell) -> str:
    if cell is None:
        return "-"
    return cell if isinstance(cell, str) else format_value(cell, brief=True)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _division(allocation: Allocation) -> str:
    if allocation.instance.n_agents > _MOST_AGENTS:
        return _summary(allocation)
    rows = [
        (agent, utility, _bundle(items))
        for (agent, items), utility in zip(
            allocation.to_dict().items(), allocation.utilities, strict=True
        )
    ]
    return _table(["agent", "utility", "items"], rows)


def _bundle(items: Sequence[str]) -> str:
    if len(items) > _MOST_ITEMS_A_BUNDLE:
        return listing(items, most=_MOST_ITEMS_A_BUNDLE // 2) + " (--format csv lists all)"
    return ", ".join(items) or "(nothing)"


def _summary(allocation: Allocation) -> str:
    levels = sorted(Counter(allocation.utilities).items())
    if len(levels) <= _MOST_LEVELS:
        table = _table(["utility", "agents"], levels)
    else:
        ordered = sorted(allocation.utilities)
        quartiles = [ordered[(len(ordered) - 1) * quarter // 4] for quarter in range(5)]
        header = ["", "lowest", "lower quartile", "median", "upper quartile", "highest"]
        table = _table(header, [["utility", *quartiles]])
    sizes = list(map(len, allocation.bundles))
    return (
        f"{table}\nBundles hold {min(sizes):,} to {counted(max(sizes), 'item')}. "
        "--format json lists them all."
    )


def _utilities(block: Utilities) -> str:
    instance, allocation = block.instance, block.allocation

    def entry(agent: int, item: int) -> str:
        text = format_value(instance.utility(agent, item))
        if allocation is None:
            return text
        return f"[{text}]" if allocation.owners[item] == agent else f"{text} "

    items = range(instance.n_items)
    rows = [[name, *(entry(a, o) for o in items)] for a, name in enumerate(instance.agents)]
    header = ["agent \\ item", *(name + " " * (allocation is not None) for name in instance.items)]
    legend = "" if allocation is None else "\nBrackets mark who receives each item."
    return _table(header, rows, right=1) + legend
