"""Refusing parameters that make no sense."""

from manna_core import Exact, InputError, format_value, to_exact

LARGEST = 10**15
"""Floats hold every whole number up to here."""


def require_within(name: str, value: float | Exact, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(
            f"{name} must be from {low:,} to {high:,}, not {format_value(to_exact(value))}."
        )
