"""From a page's blocks to the templates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

from attrs import Factory, define
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from manna_core.engine.compare.intervals import CONFIDENCE
from manna_core.model.allocation import Allocation
from manna_core.model.roots import format_value
from manna_core.model.wording import counted
from manna_core.reports import spread
from manna_core.reports.blocks import (
    Division,
    Heading,
    Mark,
    Page,
    Shown,
    Utilities,
    cell_text,
    unfolded,
)
from manna_core.reports.chances import chance_grid, chance_table, chance_text
from manna_core.reports.characters import printable
from manna_core.reports.organiser.accounts import accounts, why_not_compared
from manna_core.reports.web.chance_map import CHANCE_SHADES, ChanceMap, shade_of
from manna_core.reports.web.charts import bar_chart, line_chart
from manna_core.reports.web.envy_graph import envy_graph
from manna_core.reports.web.heat_map import SHADES, HeatMap
from manna_core.reports.web.tables import LONGEST_UNBROKEN, Owned, matrix_of, page_wide

_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+"
_RIGHT_TO_LEFT_WORDS = re.compile(f"{_RIGHT_TO_LEFT}(?:[ -]{_RIGHT_TO_LEFT})*")


@define
class _Section:
    """The blocks under one heading. The study of a division comes after all of them."""

    heading: str | None
    blocks: list[Shown] = Factory(list)

    @property
    def allocations(self) -> list[Allocation]:
        shown = (b.allocation for b in self.blocks if isinstance(b, Division | Utilities))
        return list(dict.fromkeys(allocation for allocation in shown if allocation is not None))

    @property
    def shows_utilities(self) -> bool:
        return any(isinstance(block, Utilities) for block in self.blocks)


def html_text(page: Page, *, embedded: bool) -> str:
    """A whole document, or a piece to embed in one, whose styles reach nothing outside it."""
    sections = _sections(unfolded(page.blocks(), full=True))
    template = "report.html" if embedded else "document.html"
    return filled(template, title=page.title, sections=sections, embedded=embedded)


def filled(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values) + "\n"


def _sections(blocks: Iterable[Shown]) -> list[_Section]:
    sections = [_Section(None)]
    for block in blocks:
        if isinstance(block, Heading):
            sections.append(_Section(block.text))
        else:
            sections[-1].blocks.append(block)
    return sections


def _prose(text: str) -> Markup:
    """Isolate Hebrew and Arabic names, which would otherwise swap the numbers beside them."""
    return Markup(_RIGHT_TO_LEFT_WORDS.sub(r"<bdi>\g<0></bdi>", str(escape(printable(text)))))


def _percent(share: float) -> str:
    """Only all and none read as 100% and 0%."""
    percent = round(100 * share)
    if 0 < share < 1 and percent in (0, 100):
        return ">99%" if percent else "<1%"
    return f"{percent}%"


def _finalize(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("manna_core.reports.web"),
        autoescape=True,
        finalize=_finalize,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        prose=_prose,
        exact=format_value,
        cell=cell_text,
        chance=chance_text,
        shade=shade_of,
        counted=counted,
        numeric_in=lambda column, table: table.is_numeric(column),
        percent=_percent,
        kind=lambda block: type(block).__name__,
    )
    environment.tests.update(
        mark=lambda cell: isinstance(cell, Mark), owned=lambda cell: isinstance(cell, Owned)
    )
    environment.globals.update(
        accounts=accounts,
        bar_chart=bar_chart,
        chance_grid=chance_grid,
        chance_map=ChanceMap,
        chance_shades=CHANCE_SHADES,
        chance_table=chance_table,
        confidence=CONFIDENCE,
        envy_graph=envy_graph,
        line_chart=line_chart,
        heat_map=HeatMap,
        labels=lambda instance: list(map(instance.agent_label, range(instance.n_agents))),
        longest_unbroken=LONGEST_UNBROKEN,
        matrix_of=matrix_of,
        page_wide=page_wide,
        shades=SHADES,
        spread=spread,
        why_not_compared=why_not_compared,
        version=version("manna"),
    )
    return environment
