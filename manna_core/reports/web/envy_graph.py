"""The envy graph, laid out on a circle. Points are complex numbers, with y growing downward."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

from attrs import frozen

from manna_core.model.numbers import format_brief
from manna_core.model.wording import excerpt
from manna_core.reports.web.heat_map import Envy

_RADIUS = 100
_DOT = 8
_NAME_ROOM = 112
_LINE = 36
_LONGEST_NAME = 14
_MOST_LABELS = 8
_LONGEST_LABEL = 7
_BEND = 0.13


@frozen
class Node:
    name: str
    label: str
    place: complex
    label_place: complex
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
    top = min(place.imag for place in places) - _LINE
    height = max(place.imag for place in places) + _LINE - top
    side = _RADIUS + _NAME_ROOM
    return EnvyGraph(f"{-side} {top:.0f} {2 * side} {height:.0f}", nodes, arrows, labelled)


def _node(name: str, place: complex, envious: bool) -> Node:
    anchor = "middle" if abs(place.real) < 1 else "start" if place.real > 0 else "end"
    beside = place * (1 + (2.6 if anchor == "middle" else 1.9) * _DOT / _RADIUS)
    return Node(name, excerpt(name, _LONGEST_NAME), place, beside, anchor, envious)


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
