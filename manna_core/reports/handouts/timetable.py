"""Items whose names hold a day, laid out as days against whatever else the names say."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)"
)
_DATE = (
    r"\d{4}-\d\d-\d\d|\d\d?/\d\d?(?:/\d{2,4})?|\d\d?\.\d\d?\.(?:\d{4})?"
    rf"|\d\d?(?:st|nd|rd|th)? {_MONTH}(?: 20\d\d)?|{_MONTH} \d\d?(?:st|nd|rd|th)?(?![:.]\d)"
    r"|(?:week|wk|w|day) ?\d+"
)
_DAY = re.compile(rf"(?<![^\W_])(?:{_WEEKDAY}|{_DATE})(?![^\W_])", re.IGNORECASE)
_PUNCTUATION = " ,;:.-–_/()[]"
_MOST_ACROSS = 7  # columns that a printed page takes; a week
_LEAST_FILLED = 1 / 3  # of the cells; with fewer, a list reads better


class Timetable(NamedTuple):
    rows: list[str]
    columns: list[str]
    cells: dict[tuple[str, str], int]
    """The position of the item at a row and a column."""


def timetable(items: Sequence[str]) -> Timetable | None:
    """Days go across if they fit. Both sides keep the order of the items.

    >>> timetable(["Mon 14:00", "Tue 9:00", "Tue 14:00", "Bins"])[:2]
    (['9:00', '14:00'], ['Mon', 'Tue'])
    """
    cells: dict[tuple[str, str], int] = {}
    for item, name in enumerate(items):
        pieces = (piece.strip(_PUNCTUATION) for piece in _DAY.split(name))
        day, time = " ".join(_DAY.findall(name)), " ".join(filter(None, pieces))
        if day and time:
            cells.setdefault((time, day), item)
    by_day: dict[str, list[str]] = {}
    for time, day in cells:
        by_day.setdefault(day, []).append(time)
    days, times = list(by_day), _merged(list(by_day.values()))
    if min(len(days), len(times)) < 2 or len(cells) < _LEAST_FILLED * len(days) * len(times):
        return None
    if len(days) <= max(_MOST_ACROSS, len(times)):
        return Timetable(times, days, cells)
    return Timetable(days, times, {(day, time): item for (time, day), item in cells.items()})


def _merged(orders: list[list[str]]) -> list[str]:
    """Each time goes before the next one of its day that already has a place."""
    merged: list[str] = []
    for order in orders:
        place = len(merged)
        for time in reversed(order):
            if time in merged:
                place = merged.index(time)
            else:
                merged.insert(place, time)
    return merged
