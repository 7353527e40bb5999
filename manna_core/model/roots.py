"""Exact n-th roots, such as geometric means."""

from __future__ import annotations

import math
import operator
from decimal import Decimal
from fractions import Fraction
from functools import total_ordering
from numbers import Real
from typing import SupportsIndex, TypeAlias

from attrs import field, frozen

from manna_core.model.errors import InputError
from manna_core.model.numbers import Exact, format_brief, format_exact, ratio, to_exact


def _as_index(degree: SupportsIndex) -> int:
    # For attrs to read the signature of the built-in itself would slow every start-up.
    return operator.index(degree)


@total_ordering
@frozen(eq=False)
class Root:
    """The non-negative `degree`-th root of `radicand`, compared exactly through powers.

    >>> Root(8, 2) < 3 and Root(9, 2) == 3 and 2 * Root(2, 2) == Root(8, 2)
    True
    """

    radicand: Exact = field(converter=to_exact)
    degree: int = field(converter=_as_index)

    def __attrs_post_init__(self) -> None:
        if self.radicand < 0 or self.degree < 1:
            raise InputError("A root needs a radicand of 0 or more and a degree of 1 or more.")

    def simplified(self) -> Exact | Root:
        """A plain number if the root is rational, otherwise the root itself."""
        above = _whole_root(self.radicand.numerator, self.degree)
        below = _whole_root(self.radicand.denominator, self.degree)
        return self if above is None or below is None else ratio(above, below)

    def _sign_of_difference(self, other: object) -> int:
        if not isinstance(other, Root):
            if other in (math.inf, -math.inf):
                return 1 if other == -math.inf else -1
            if (number := to_exact(other)) < 0:
                return 1
            other = Root(number, 1)
        shared = math.gcd(self.degree, other.degree)
        mine: Exact = self.radicand ** (other.degree // shared)
        theirs: Exact = other.radicand ** (self.degree // shared)
        return (mine > theirs) - (mine < theirs)

    def __eq__(self, other: object) -> bool:
        if not _is_number(other):
            return NotImplemented
        return self._sign_of_difference(other) == 0

    def __lt__(self, other: Exact | float | Root) -> bool:
        if not _is_number(other):
            return NotImplemented
        return self._sign_of_difference(other) < 0

    def __hash__(self) -> int:
        # Equal irrational roots can have different degrees, so they all hash alike.
        simple = self.simplified()
        return 0 if isinstance(simple, Root) else hash(simple)

    def __mul__(self, factor: Exact) -> Root:
        if not isinstance(factor, int | Fraction) or factor < 0:
            return NotImplemented
        return Root(self.radicand * factor**self.degree, self.degree)

    __rmul__ = __mul__

    def __float__(self) -> float:
        return math.pow(10, self._log10()) if self.radicand else 0.0

    def _log10(self) -> float:
        above, below = self.radicand.numerator, self.radicand.denominator
        return (math.log10(above) - math.log10(below)) / self.degree

    def __str__(self) -> str:
        text = format_exact(self.radicand)
        return f"({text})^(1/{self.degree})" if "/" in text else f"{text}^(1/{self.degree})"


Value: TypeAlias = int | Fraction | Root


def format_value(value: Value, *, brief: bool = False, spoken: bool = False) -> str:
    """Write a value exactly; if `brief`, at a length fit for a table; if `spoken`, as no fraction.

    >>> [format_value(Fraction(850, n), spoken=True) for n in (4, 3, 30_000)]
    ['212.5', 'about 283.33', 'about 0.0283']
    """
    if isinstance(value, Root):
        value = value.simplified()
    if not isinstance(value, Root):
        if spoken and "/" in format_exact(value):
            return f"about {format_exact(rounded(value))}"
        return format_brief(value) if brief else format_exact(value)
    if not brief:
        return str(value)
    exponent, mantissa = divmod(value._log10(), 1)
    return f"≈{float(value):.6g}" if abs(exponent) < 300 else f"≈{10**mantissa:.6g}e{exponent:+.0f}"


def rounded(value: Exact) -> Exact:
    """To two places, or more if that leaves fewer than three digits."""
    places = 2
    while value and abs(value) * 10**places < 100:
        places += 1
    return round(Fraction(value), places)


def _is_number(value: object) -> bool:
    return isinstance(value, Root) or (isinstance(value, Real | Decimal) and value == value)


def _whole_root(number: int, degree: int) -> int | None:
    if number == 0:
        return 0
    # Newton's method, from just above the root.
    shift = max(0, number.bit_length() // degree - 40)
    root = (int(2 ** (math.log2(number) / degree - shift) * (1 + 1e-6)) + 1) << shift
    while (lower := ((degree - 1) * root + number // root ** (degree - 1)) // degree) < root:
        root = lower
    return root if root**degree == number else None
