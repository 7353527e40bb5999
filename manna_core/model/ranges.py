"""A lower and an upper bound, written `3`, `"9..10"`, `"..4"`, `"2.."` or `"0 or 3..8"`."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from manna_core.model.errors import InputError
from manna_core.model.numbers import Exact, format_brief, format_exact, to_exact
from manna_core.model.wording import excerpt

_SPELLING = "Write a number, or a range such as 9..10, ..4 or 2.."
_NUMBER = r"(\d[\d./]*)"
_AS_TYPED = {
    rf"{_NUMBER}\s*(?:[-–—−…]|to)\s*{_NUMBER}": r"\1..\2",
    rf"(?:at most|up to|<=|≤)\s*{_NUMBER}": r"..\1",
    rf"(?:at least|>=|≥)\s*{_NUMBER}": r"\1..",
    rf"{_NUMBER}\s*(?:\+|or more)": r"\1..",
}
_OR_NOTHING = r"(?:0|none)\s+or\s+(?!more|0\s+or|none)(.+)"
_LARGEST_LEAST = 10**15  # more than any table holds; solvers count what is lacking in 64 bits


class Range(NamedTuple):
    """`most` is None where there is no upper bound."""

    least: Exact
    most: Exact | None

    def __str__(self) -> str:
        if self.least == self.most:
            return format_exact(self.least)
        least = format_exact(self.least) if self.least or self.most is None else ""
        return f"{least}..{'' if self.most is None else format_exact(self.most)}"

    @property
    def words(self) -> str:
        least = format_exact(self.least)
        if self.most is None:
            return f"at least {least}"
        most = format_exact(self.most)
        if self.least == self.most:
            return f"exactly {most}"
        return f"{least} to {most}" if self.least else f"at most {most}"

    @property
    def threshold(self) -> Exact:
        """The least, once anything is held. It is above `least` only in `0 or 3..8`."""
        return self.least


class OptionalRange(Range):
    """Nothing, or from `threshold` to `most`. Its `least` is 0."""

    _otherwise: Range

    def __new__(cls, threshold: Exact, most: Exact | None) -> OptionalRange:
        self = super().__new__(cls, 0, most)
        self._otherwise = Range(threshold, most)
        return self

    @property
    def threshold(self) -> Exact:
        return self._otherwise.least

    @property
    def words(self) -> str:
        return f"0 or {self._otherwise.words}"

    def __str__(self) -> str:
        return f"0 or {self._otherwise}"

    def __repr__(self) -> str:
        return repr(str(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OptionalRange) and self._otherwise == other._otherwise

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._otherwise)

    def __reduce__(self) -> tuple[Any, ...]:
        return OptionalRange, tuple(self._otherwise)


def range_from(least: Exact, most: Exact | None, *, optional: bool) -> Range:
    return OptionalRange(least, most) if optional and least else Range(least, most)


def is_optional(bounds: Range) -> bool:
    return isinstance(bounds, OptionalRange)


def to_range(value: object, what: str, *, whole: bool) -> Range:
    """Read a range. `what` opens the message if it is wrong.

    >>> [str(to_range(x, "The load", whole=True)) for x in (3, "9..10", " ..4", "2-3", "2+")]
    ['3', '9..10', '..4', '2..3', '2..']
    """
    if isinstance(value, Range):
        checked = bounded(value.threshold, value.most, what, whole=whole)
        return range_from(*checked, optional=is_optional(value))
    if isinstance(value, str):
        value = with_dots(value)
        if typed := re.fullmatch(_OR_NOTHING, value):
            return range_from(*to_range(typed[1], what, whole=whole), optional=True)
    if isinstance(value, str) and ".." in value:
        least, _, most = (part.strip() for part in value.partition(".."))
        if most.startswith("."):
            raise InputError(f'{what}: "{excerpt(value)}" has three dots. {_SPELLING}')
        return bounded(least or 0, most or None, what, whole=whole)
    return bounded(value, value, what, whole=whole)


def is_range(text: str) -> bool:
    """Whether the text is meant as more than one number."""
    return ".." in (spelled := with_dots(text)) or spelled.startswith("0 or ")


def with_dots(text: str) -> str:
    """A range such as `2 to 3` in its one spelling. Any other text stays as it is."""
    if typed := re.fullmatch(_OR_NOTHING, text.strip().lower()):
        return f"0 or {with_dots(typed[1])}"
    for pattern, spelling in _AS_TYPED.items() if ".." not in text else ():
        if typed := re.fullmatch(pattern, text.strip().lower()):
            return typed.expand(spelling)
    return text


def bounded(least: object, most: object, what: str, *, whole: bool) -> Range:
    low = _bound(least, what, whole)
    high = None if most is None else _bound(most, what, whole)
    if high is not None and low > high:
        raise InputError(
            f"{what}: the range {format_exact(low)}..{format_exact(high)} runs backward. "
            "Put the least first."
        )
    if low > _LARGEST_LEAST:
        raise InputError(f"{what}: {format_brief(low)} is more than can be met. Give less.")
    return Range(low, high)


def _bound(value: object, what: str, whole: bool) -> Exact:
    try:
        if isinstance(value, bool):
            raise InputError(f"{value} is not a number")
        number = to_exact(value)
    except InputError as error:
        raise InputError(f"{what}: {error}. {_SPELLING}") from None
    if number < 0 or (whole and number.denominator != 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{what}: {format_exact(number)} will not do. Give {kind} of 0 or more.")
    return number
