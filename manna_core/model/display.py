"""Rich display in notebooks, for values that know nothing about reports."""

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    """A notebook shows a value of this kind as HTML, drawn by whatever `draw_with` was given."""

    __slots__ = ()
    _draw: ClassVar[Callable[[object], str]]

    def _repr_html_(self) -> str:
        return Displayed._draw(self)


def draw_with(function: Callable[[object], str]) -> None:
    Displayed._draw = function
