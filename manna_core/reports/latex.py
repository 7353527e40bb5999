"""Pages as LaTeX documents, whose tables can be pasted into a paper as they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from manna_core.model.allocation import Allocation
from manna_core.model.instance import Instance
from manna_core.model.roots import format_value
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
from manna_core.reports.chances import chance_table
from manna_core.reports.characters import printable
from manna_core.reports.columns import column_groups
from manna_core.reports.latex_text import escaped, stand_ins, text_width

# Widths are in points, and err on the wide side.
_LINE, _TEXT_WIDTH = 490, 500  # what a table may take, of what the margins below leave
_GAP = 12  # twice \tabcolsep
_BOX = 7  # twice \fboxsep and \fboxrule
_WIDEST_UNBROKEN, _NARROWEST_PROSE = 150, 120  # a wider column wraps, at a few words a line or more
_MOST_ROWS_UNBROKEN = 20  # half a page; a longer table may break across pages
_MOST_CELLS_MARKED = 2000  # past a few pages of utilities, a list of bundles says more
_MOST_ITEMS_A_ROW = 40  # so that a row of names stays well within a page

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{array,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1.5ex}
\renewcommand{\arraystretch}{1.2}
\raggedright"""
_RAGGED = r">{\raggedright\arraybackslash}"
_FONT_ADVICE = r"""% pdfLaTeX prints code points for the characters below. To see them, run
% LuaLaTeX with \usepackage{fontspec} and \setmainfont{a font that has them}.
\ifdefined\Umathchar\else"""


def render_latex(page: Page) -> str:
    parts = [
        f"\\section*{{{escaped(page.title)}}}",
        *map(_block, unfolded(page.blocks(), full=True)),
    ]
    body = "\n\n".join(filter(None, parts))
    missing = list(stand_ins(body))
    fallback = [_FONT_ADVICE, *missing, r"\fi"] if missing else []
    return "\n".join([_PREAMBLE, *fallback, r"\begin{document}", "", body, "", "\\end{document}\n"])


def render_tables(page: Page) -> str:
    """A fragment to input, also in a float: bare tabulars, with any words as comments."""
    parts = []
    for block in unfolded((page.figures or page.blocks)(), full=True):
        if isinstance(block, Heading | Paragraph):
            parts.append(f"% {printable(block.text)}")
        elif isinstance(block, Table | Division | Utilities | Chances):
            parts.append(_block(block, bare=True))
    return "\n\n".join(parts) + "\n"


def _block(block: Shown, *, bare: bool = False) -> str:
    match block:
        case Heading(text):
            return f"\\subsection*{{{escaped(text)}}}"
        case Paragraph(text, tone):
            return f"\\textbf{{{escaped(text)}}}" if tone == "alert" else escaped(text)
        case Bullets(items):
            return _environment("itemize", "", [f"\\item {escaped(item)}" for item in items])
        case Code(text):
            lines = [f"\\mbox{{}}{_indented(line)}" for line in text.split("\n")]
            return _environment("quote", r"\ttfamily\raggedright", ["\\\\\n".join(lines)])
        case Table():
            return _table(block, bare=bare)
        case Listing(title, table):
            return f"\\textbf{{{escaped(title)}}}\n\n{_table(table)}"
        case Verdicts(findings):
            rows = [(f.name, f.mark, f.explanation or f.meaning) for f in findings]
            return _table(Table(["axiom", "verdict", "why"], rows))
        case Division(allocation) if allocation.instance.stored.matrix.size > _MOST_CELLS_MARKED:
            return _table(
                Table(["agent", "utility", "items"], list(_bundles(allocation))), bare=bare
            )
        case Division(allocation):
            return _matrix(allocation.instance, allocation, bare)
        case Utilities(instance, allocation):
            return _matrix(instance, allocation, bare)
        case Chances(lottery):
            return _table(chance_table(lottery), bare=bare)
    return ""


def _indented(line: str) -> str:
    return "~" * (len(line) - len(line.lstrip(" "))) + escaped(line.lstrip(" "), literal=True)


def _table(table: Table, *, bare: bool = False) -> str:
    texts = [list(map(cell_text, row)) for row in (table.header, *table.rows)]
    sides = ["r" if table.is_numeric(column) else "l" for column in range(len(table.header))]
    return _tabulars([list(map(escaped, row)) for row in texts], _widths(texts), sides, bare)


def _bundles(allocation: Allocation) -> Iterator[tuple[str, str, str]]:
    """A long bundle takes several rows, since a page cannot break inside one."""
    for (agent, items), utility in zip(
        allocation.to_dict().items(), allocation.utilities, strict=True
    ):
        yield agent, cell_text(utility), ", ".join(items[:_MOST_ITEMS_A_ROW]) or "(nothing)"
        for start in range(_MOST_ITEMS_A_ROW, len(items), _MOST_ITEMS_A_ROW):
            yield "", "", ", ".join(items[start : start + _MOST_ITEMS_A_ROW])


def _matrix(instance: Instance, allocation: Allocation | None, bare: bool) -> str:
    texts = [["", *instance.items]]
    for agent, name in enumerate(instance.agents):
        row = (instance.utility(agent, item) for item in range(instance.n_items))
        texts.append([name, *map(format_value, row)])
    if allocation is not None:
        totals = ["utility", *map(format_value, allocation.utilities)]
        texts = [[*line, total] for line, total in zip(texts, totals, strict=True)]
    rows = [list(map(escaped, row)) for row in texts]
    sides = ["l", *"r" * instance.n_items]
    if allocation is None:
        return _tabulars(rows, _widths(texts), sides, bare)
    for owner, item in zip(*allocation.pairs, strict=True):
        rows[owner + 1][item + 1] = f"\\fbox{{{rows[owner + 1][item + 1]}}}"
    tables = _tabulars(rows, _widths(texts, frame=_BOX), [*sides, "|r"], bare)
    return f"{tables}\n\n{'% ' * bare}A box marks who receives each item."


def _widths(texts: Sequence[Sequence[str]], *, frame: int = 0) -> list[int]:
    """Each column's width, with room for a frame around any cell but its header."""
    return [
        max([text_width(title), *(text_width(cell) + frame for cell in cells)])
        for title, *cells in zip(*texts, strict=True)
    ]


def _tabulars(
    rows: Sequence[Sequence[str]], widths: Sequence[int], sides: Sequence[str], bare: bool
) -> str:
    """As many tables as it takes to stay within the margins. `rows` opens with the header.

    A `bare` one needs no package, and cannot break across pages.
    """
    least = [_GAP + (w if w <= _WIDEST_UNBROKEN else _NARROWEST_PROSE) for w in widths]
    tables = []
    for group in column_groups(least, _LINE):
        prose = [column for column in group if widths[column] > _WIDEST_UNBROKEN]
        spare = max(0, _LINE - sum(least[column] for column in group))
        layout = [sides[column] for column in group]
        for column in prose:
            width = min(widths[column], _NARROWEST_PROSE + spare // len(prose))
            layout[group.index(column)] = (
                f"{_RAGGED * (not bare)}p{{{width / _TEXT_WIDTH:.2f}\\linewidth}}"
            )
        header, *body = (" & ".join(row[column] for column in group) + r" \\" for row in rows)
        long = len(body) > _MOST_ROWS_UNBROKEN and not bare
        name, opening = ("longtable", "[l]") if long or (prose and not bare) else ("tabular", "")
        lines = [r"\hline", header, r"\hline\endhead" if long else r"\hline", *body, r"\hline"]
        tables.append(_environment(name, f"{opening}{{{''.join(layout)}}}", lines))
    return "\n\n".join(tables)


def _environment(name: str, arguments: str, lines: Sequence[str]) -> str:
    return "\n".join([f"\\begin{{{name}}}{arguments}", *lines, f"\\end{{{name}}}"])
