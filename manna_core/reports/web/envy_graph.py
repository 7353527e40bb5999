"""The envy graph, laid out on a circle. Points are complex numbers, with y growing downward."""

from __future__ import annotations

import cmath
import textwrap
from collections.abc import Sequence

from attrs import frozen
from rich.cells import cell_len

from manna_core.model.numbers import format_brief
from manna_core.reports.characters import printable
from manna_core.reports.web.heat_map import Envy

_RADIUS = 100
_DOT = 8
_LETTER = 10
_LINE = 16
_MARGIN = 24
_LONGEST_LINE = 12
_LEAST_NAME_ROOM = 40
_MOST_LABELS = 8
_LONGEST_LABEL = 7
_BEND = 0.13


@frozen
class Node:
    name: str
    place: complex
    lines: Sequence[tuple[str, complex]]
    anchor: str
    envious: bool


@frozen
class Arrow:
    envy: Envy
    line: str
    head: str
    label: str
    label_place: complex


@frozen
class EnvyGraph:
    view_box: str
    width: int
    nodes: Sequence[Node]
    arrows: Sequence[Arrow]
    labelled: bool


def envy_graph(names: Sequence[str], pairs: Sequence[Envy]) -> EnvyGraph:
    """Draw an arrow for each of these envious pairs."""
    first = -cmath.pi if len(names) == 2 else -cmath.pi / 2
    places = [cmath.rect(_RADIUS, first + cmath.tau * k / len(names)) for k in range(len(names))]
    envious = {pair.agent for pair in pairs}
    nodes = [_node(name, places[agent], agent in envious) for agent, name in enumerate(names)]
    arrows = [_arrow(pair, places[pair.agent], places[pair.holder]) for pair in pairs]
    labelled = len(arrows) <= _MOST_LABELS and all(len(a.label) <= _LONGEST_LABEL for a in arrows)
    lines = [line for node in nodes for line in node.lines]
    heights = [place.imag for place in (*places, *(place for _, place in lines))]
    top, bottom = round(min(heights)) - _MARGIN, round(max(heights)) + _MARGIN
    longest = max((cell_len(text) for text, _ in lines), default=0)
    side = _RADIUS + 2 * _DOT + max(_LEAST_NAME_ROOM, _LETTER * longest)
    return EnvyGraph(f"{-side} {top} {2 * side} {bottom - top}", 2 * side, nodes, arrows, labelled)


def _node(name: str, place: complex, envious: bool) -> Node:
    """The name stands outside the circle, on one line or two."""
    texts = textwrap.wrap(printable(name), _LONGEST_LINE)
    if len(texts) > 2:
        texts[1:] = [f"{texts[1][: _LONGEST_LINE - 1]}…"]
    half = (len(texts) - 1) * _LINE / 2
    anchor = "middle" if abs(place.real) < 1 else "start" if place.real > 0 else "end"
    clearance = 2.6 * _DOT + half if anchor == "middle" else 1.9 * _DOT
    centre = place + _unit(place) * clearance
    lines = [(text, centre + (k * _LINE - half) * 1j) for k, text in enumerate(texts)]
    return Node(name, place, lines, anchor, envious)


def _arrow(envy: Envy, source: complex, target: complex) -> Arrow:
    # Every arrow bends to its own right, so those of mutual envy stay apart.
    control = (source + target) / 2 + (target - source) * _BEND * 1j
    start = source + _unit(control - source) * (_DOT + 2)
    heading = _unit(target - control)
    tip = target - heading * (_DOT + 3)
    base = tip - heading * 11
    head = " ".join(map(_point, (tip, base + heading * 4.5j, base - heading * 4.5j)))
    # Short of the middle, where arrows cross.
    label_place = 0.36 * start + 0.48 * control + 0.16 * base
    line = f"M{_point(start)} Q{_point(control)} {_point(base)}"
    return Arrow(envy, line, head, format_brief(envy.amount), label_place)


def _unit(vector: complex) -> complex:
    return vector / abs(vector)


def _point(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
