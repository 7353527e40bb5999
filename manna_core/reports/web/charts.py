"""Charts as SVG that stands alone: it needs no style sheet, so a saved one looks the same."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from attrs import frozen
from markupsafe import Markup

from manna_core.model.errors import InputError
from manna_core.reports.blocks import Chart, LineChart, Page, unfolded
from manna_core.reports.characters import printable
from manna_core.reports.web.axes import Axis, places, share_axis, value_axis

# Lengths are in pixels.
_WIDTH = 640
_LEFT, _RIGHT, _TOP = 72, 616, 40  # the edges of the plot
_PLOT_HEIGHT = 260
_INSET = 18  # between the plot's sides and the outermost points
_ROW = 22  # of the legend, and of a bar
_LETTER = 7.5  # a generous width at the size of the text
_MOST_NUDGE = 4  # between the points of two lines, so that equal figures hide neither
_INK, _GRID, _BAR = "#1d2521", "#d5dbd7", "#7fb596"
# Okabe and Ito's colours, which colour-blind readers tell apart. The shapes serve print in grey.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l4.5 8.5h-9z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.5-8.5h-9z",
)


@frozen
class Picture:
    title: str
    svg: Markup
    width: float
    height: float

    @property
    def file_name(self) -> str:
        return "-".join(re.findall(r"\w+", self.title, re.ASCII))[:80] + ".svg"

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + b64encode(self.svg.encode()).decode()


def render_svg(page: Page) -> str:
    """The page's charts, one under another."""
    pictures = [
        line_chart(block) if isinstance(block, LineChart) else bar_chart(block)
        for block in unfolded((page.figures or page.blocks)(), full=True)
        if isinstance(block, Chart | LineChart)
    ]
    if not pictures:
        raise InputError(
            "This result has no chart. A comparison has one for each axiom, and for each metric "
            "in a sweep, as with --items 3..8."
        )
    if len(pictures) == 1:
        return f"{pictures[0].svg}\n"
    tops = list(accumulate((picture.height for picture in pictures), initial=0))
    body = "".join(
        f'<g transform="translate(0 {top})">{picture.svg}</g>'
        for top, picture in zip(tops, pictures, strict=False)
    )
    width, height = max(picture.width for picture in pictures), tops[-1]
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{body}</svg>\n'


def line_chart(chart: LineChart) -> Picture:
    estimates = [estimate for line in chart.lines.values() for estimate in line]
    bounds = [bound for estimate in estimates for bound in (estimate.low, estimate.high)]
    y_axis = share_axis() if chart.shares else value_axis([e.y for e in estimates], bounds)
    shares, x_axis = places(list(dict.fromkeys(estimate.x for estimate in estimates)))
    bottom, count = _TOP + _PLOT_HEIGHT, len(chart.lines)

    def across(share: float) -> float:
        return _LEFT + _INSET + share * (_RIGHT - _LEFT - 2 * _INSET)

    def down(value: float) -> float:
        return bottom - y_axis.share(value) * _PLOT_HEIGHT

    parts = []
    for share, label in y_axis.ticks:
        y = bottom - share * _PLOT_HEIGHT
        parts += [
            _stroke(f"M{_LEFT} {y:.1f}H{_RIGHT}", _GRID),
            _text(_LEFT - 8, y + 4, label, "end"),
        ]
    parts.append(_stroke(f"M{_LEFT} {_TOP}V{bottom}H{_RIGHT}", _INK))
    for share, label in x_axis.ticks:
        parts.append(_stroke(f"M{across(share):.1f} {bottom}v5", _INK))
        parts.append(_text(across(share), bottom + 20, label, "middle"))
    parts.append(_text(across(0.5), bottom + 40, _named(chart.x_label, x_axis), "middle"))
    for number, line in enumerate(chart.lines.values()):
        nudge = (number - (count - 1) / 2) * min(_MOST_NUDGE, _INSET / count)
        points = [(across(shares[e.x]) + nudge, e) for e in sorted(line, key=lambda e: shares[e.x])]
        whiskers = (
            f"M{x - 3:.1f} {down(e.low):.1f}h6m-3 0V{down(e.high):.1f}m-3 0h6" for x, e in points
        )
        parts.append(_stroke("".join(whiskers), _colour(number)))
        parts += _line(number, [(x, down(e.y)) for x, e in points])
    legend, height = _legend(list(chart.lines), bottom + 66)
    return _picture(_named(chart.title, y_axis), [*parts, *legend], _WIDTH, height)


def bar_chart(chart: Chart) -> Picture:
    left = round(16 + _LETTER * max(len(bar.label) for bar in chart.bars))
    length, bottom = _WIDTH / 2, _TOP + _ROW * len(chart.bars)
    parts = []
    for share, label in share_axis().ticks:
        x = left + share * length
        parts += [_stroke(f"M{x} {_TOP}V{bottom}", _GRID), _text(x, bottom + 16, label, "middle")]
    for number, bar in enumerate(chart.bars):
        y, low, high = _TOP + _ROW * (number + 0.5), bar.low * length, bar.high * length
        parts.append(_text(left - 8, y + 4, bar.label, "end"))
        parts.append(_stroke(f"M{left} {y}h{bar.share * length:.1f}", _BAR, _ROW - 6))
        parts.append(_stroke(f"M{left + low:.1f} {y - 4}v8m0-4H{left + high:.1f}m0-4v8", _INK))
    return _picture(chart.title, parts, left + length + 32, bottom + 28)


def _named(name: str, axis: Axis) -> str:
    return f"{name} (logarithmic)" if axis.logarithmic else name


def _colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def _line(number: int, points: Sequence[tuple[float, float]]) -> Iterator[Markup]:
    spots, shape = [f"{x:.1f} {y:.1f}" for x, y in points], _SHAPES[number % len(_SHAPES)]
    yield _stroke("M" + "L".join(spots), _colour(number), 2)
    marks = "".join(f"M{spot}{shape}" for spot in spots)
    yield Markup('<path d="{}" fill="{}"/>').format(marks, _colour(number))


def _legend(labels: Sequence[str], top: float) -> tuple[list[Markup], float]:
    """The labels, run on in rows, and where they end."""
    parts: list[Markup] = []
    x, y = float(_LEFT), top
    for number, label in enumerate(labels):
        width = 48 + _LETTER * len(label)
        if x > _LEFT and x + width > _WIDTH:
            x, y = _LEFT, y + _ROW
        parts.append(_stroke(f"M{x} {y - 4}h24", _colour(number), 2))
        parts += [*_line(number, [(x + 12, y - 4)]), _text(x + 30, y, label, "start")]
        x += width
    return parts, y + 12


def _stroke(path: str, colour: str, width: float = 1) -> Markup:
    return Markup('<path d="{}" fill="none" stroke="{}" stroke-width="{}"/>').format(
        path, colour, width
    )


def _text(x: float, y: float, text: str, anchor: str) -> Markup:
    element = Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>')
    return element.format(x, y, anchor, printable(text))


def _picture(title: str, parts: Iterable[Markup], width: float, height: float) -> Picture:
    frame = Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{title}" width="{width}" '
        'height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, '
        'sans-serif" font-size="13" fill="{ink}"><rect width="100%" height="100%" fill="#fff"/>'
        '<text x="8" y="20" font-size="15" font-weight="bold">{title}</text>{body}</svg>'
    )
    body = Markup("").join(parts)
    svg = frame.format(title=printable(title), width=width, height=height, ink=_INK, body=body)
    return Picture(title, svg, width, height)
