"""Items that overlap, from their days and clock times."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.wording import counted, excerpt, listing
from manna_core.reading.answers import yes_or_no
from manna_core.reading.meanings import IGNORE
from manna_core.reading.table import Table, how_to_head

_HOUR, _NOON, _DAY = 60, 12 * 60, 24 * 60  # in minutes
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_LETTERS = "mtwrfsu"  # as registrars write them: MWF, TR
_UNSET = frozenset({"tba", "tbd", "?"})
_EARLIEST = 7 * _HOUR  # beside times with AM and PM, a bare earlier one may be in the afternoon
_DATE = r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})"
_CLOCK = r"(\d\d?)(?:[:.h]?([0-5]\d)(?::00)?)? ?(?:([ap])\.? ?m?\.?|h|uhr)?"
_UNTIL = r" ?- ?| to | until "
_DATE_ORDERS = ("ymd", "dmy", "mdy")


class _Day(NamedTuple):
    number: int
    name: str
    kind: str
    """`weekday`, `date` or `number`."""


class _Clock(NamedTuple):
    minute: int
    is_sure: bool
    """Whether it cannot mean twelve hours later."""
    day: str = ""


class _Meeting(NamedTuple):
    start: int
    end: int
    item: int
    name: str


def is_unset(text: str) -> bool:
    return folded(text) in _UNSET or (yes_or_no(text) is False and text[:1] != "0")


def weekdays(text: str) -> list[str] | None:
    """None if the text holds anything else.

    >>> [weekdays(text) for text in ("Tue/Thursday", "MWF", "TTh", "Sat-Mon", "Mon 9:00")]
    [['Tue', 'Thu'], ['Mon', 'Wed', 'Fri'], ['Tue', 'Thu'], ['Sat', 'Sun', 'Mon'], None]
    """
    days: list[int] = []
    for word in re.findall(r"[^\s,;/&+|.]+", re.sub(_UNTIL, "-", folded(text)).replace(" and", "")):
        ends = [_weekdays_in(part) for part in word.split("-")]
        if not all(ends):
            return None
        if list(map(len, ends)) == [1, 1]:
            (first,), (last,) = ends
            ends = [[(first + step) % 7 for step in range((last - first) % 7 + 1)]]
        days += [day for part in ends for day in part]
    return [_WEEKDAYS[day][:3].title() for day in dict.fromkeys(days)] or None


def _weekdays_in(word: str) -> list[int]:
    if word == "daily":
        return list(range(7))
    named = [day for day, name in enumerate(_WEEKDAYS) if f"{name}s".startswith(word)]
    if len(word) > 1 and named:
        return named
    codes = re.findall(r"mon?|tue?|wed?|thu?|fri?|sat?|sun?|.", word)
    if not all(code[0] in _LETTERS for code in codes):
        return []
    return [_weekdays_in(code)[0] if code[1:] else _LETTERS.index(code) for code in codes]


def has_times(table: Table) -> bool:
    if {"start", "end"} <= set(table.columns):
        return True
    cells = (folded(table.text(row, "time")) for row in range(table.body.height))
    return any(
        re.search(
            rf"(?::\d\d|\d ?[ap]\.?m).*(?:{_UNTIL})\d|\d(?:{_UNTIL})\d\d?(?::\d| ?[ap]\.?m)", cell
        )
        for cell in cells
    )


def overlaps(table: Table, items: Sequence[int]) -> dict[str, list[int]]:
    """The largest sets of items that are all under way at some moment, named by that moment."""
    spans = {row: span for row in range(table.body.height) if (span := _span(table, row))}
    _check_afternoons(table, spans)
    readings, refusals = [], []
    # 3/4/2026 may be in March or in April, which matters only to what lasts past midnight.
    for order in _DATE_ORDERS:
        try:
            readings.append(dict(_cliques(_meetings(table, spans, items, order))))
        except InputError as error:
            refusals.append(error)
    if not readings:
        raise refusals[0]
    if len({frozenset(map(tuple, found.values())) for found in readings}) > 1:
        raise table.error(None, "day", "day or month may come first. Write dates as 2026-03-02.")
    nights = sum(not end.day and end.minute <= start.minute for start, end in spans.values())
    unset = table.body.height - len(spans)
    sentences = [
        f"the times make {counted(len(readings[0]), 'set')} of items that overlap",
        *[f"{nights:,} end on the next day"] * bool(nights),
        *[f"{counted(unset, 'row')} without a time clash with nothing"] * bool(unset),
    ]
    table.note(f"{'; '.join(sentences)}.")
    return readings[0]


def _span(table: Table, row: int) -> tuple[_Clock, _Clock] | None:
    keys = ("start", "end") if {"start", "end"} <= set(table.columns) else ("time", "time")
    texts = [folded(table.text(row, key)) for key in keys]
    if all(map(is_unset, texts)):
        return None
    days = re.split(r"\d", texts[0])[0]  # as in MWF 9:00
    days, texts[0] = (days, texts[0].removeprefix(days)) if weekdays(days) else ("", texts[0])
    if keys[0] == "time":
        texts = [*re.split(_UNTIL, texts[0], maxsplit=1), ""][:2]
    start, end = map(_clock, texts)
    if start is None or end is None:
        key = keys[start is not None]
        heading = (table.body.header or ())[table.columns[key]]
        raise table.error(
            row,
            key,
            f'"{excerpt(table.text(row, key))}" is no time. Write one as in 14:30 or 2:30 PM, or '
            f"pass {how_to_head({heading: IGNORE})}.",
        )
    if keys[0] == "time" and "p" in texts[1] and not start.is_sure:  # as in 1:00-2:30 PM
        later = start.minute % _NOON + _NOON
        start = _Clock(later if later < end.minute else start.minute, True)
    backward = end.minute <= start.minute and not end.day
    if backward and not end.is_sure and start.minute < _NOON + _HOUR:
        fault = f'"{excerpt(texts[1])}" is not after "{excerpt(texts[0])}"'
        raise table.error(row, keys[1], f"{fault}. Add AM or PM, or write it as in 13:00 or 01:00.")
    return start._replace(day=start.day or days), end


def _clock(text: str) -> _Clock | None:
    day = ""
    if dated := re.match(rf"{_DATE}(?:[ t,]+|$)", text):
        day, text = dated[0].rstrip(" t,"), text[dated.end() :] or "00:00"
    match = re.fullmatch(_CLOCK, {"noon": "12pm", "midnight": "12am"}.get(text, text))
    if match is None or (match[3] and not 0 < int(match[1]) <= 12):
        return None
    hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
    minute = hour * _HOUR + int(match[2] or 0)
    is_sure = bool(match[3] or day) or hour > 12 or text[0] == "0"
    return _Clock(minute, is_sure, day) if minute <= _DAY else None


def _check_afternoons(table: Table, spans: dict[int, tuple[_Clock, _Clock]]) -> None:
    cells = (table.text(row, key) for row in spans for key in ("start", "end", "time"))
    if any(re.search(r"\d ?[ap]", folded(cell)) for cell in cells):
        for row, (start, _) in spans.items():
            if not start.is_sure and start.minute < _EARLIEST:
                raise table.error(
                    row, None, "other times have AM or PM, and this has none. Add it."
                )


def _meetings(
    table: Table, spans: dict[int, tuple[_Clock, _Clock]], items: Sequence[int], order: str
) -> list[_Meeting]:
    meetings, kinds = [], set()
    for row, (start, end) in spans.items():
        length = (end.minute - start.minute) % _DAY or _DAY
        days = _days(table, row, start.day or table.text(row, "day"), order)
        if end.day:
            last = _days(table, row, end.day, order)[0]
            length = (last.number - days[0].number) * _DAY + end.minute - start.minute
            if length <= 0 or days[0].kind != "date":
                raise table.error(row, "end", "the end is not after the start. Correct one.")
        for day in days:
            kinds.add(day.kind)
            at = day.number * _DAY + start.minute
            name = f"{day.name} {start.minute // _HOUR}:{start.minute % _HOUR:02}".strip()
            meetings.append(_Meeting(at, at + length, items[row], name))
            if day.kind == "weekday" and at + length > 7 * _DAY:  # Sunday night runs into Monday.
                meetings.append(_Meeting(at - 7 * _DAY, at + length - 7 * _DAY, items[row], name))
    if len(kinds) > 1:
        mixed = listing([f"{kind}s" for kind in sorted(kinds)])
        raise table.error(None, "day", f"the days mix {mixed}. Write them all one way.")
    return meetings


def _days(table: Table, row: int, text: str, order: str) -> list[_Day]:
    if not text and "day" not in table.columns:
        return [_Day(0, "", "number")]
    if names := weekdays(text):
        return [_Day(_weekdays_in(name.lower())[0], name, "weekday") for name in names]
    if numbered := re.fullmatch(r"(?:day ?)?(\d{1,6})", folded(text)):
        return [_Day(int(numbered[1]), f"day {numbered[1]}", "number")]
    shown, text = excerpt(text), _with_numbered_months(text)
    rest = re.sub(rf"{_DATE}|\b0?0:00(:00)?|[,;]", " ", text).strip()
    with suppress(ValueError):
        dates = [_date(match, order) for match in re.finditer(_DATE, text)]
        if dates and (not rest or weekdays(rest)):
            return [_Day(day.toordinal(), day.isoformat(), "date") for day in dates]
    raise table.error(
        row, "day", f'"{shown}" is no day. Write days as in Mon, Mon/Wed or 2026-03-02.'
    )


def _with_numbered_months(text: str) -> str:
    """Dates that name their month, in the order of ISO 8601.

    >>> _with_numbered_months("2 Mar 2026; March 3rd, 2026")
    '2026-3-2; 2026-3-3'
    """
    day, year = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r",?[ -](?P<year>\d{4})"
    for number, month in enumerate(_MONTHS.split(), 1):
        for pattern in (rf"{day}[ -]{month}\w*{year}", rf"{month}\w*\.? {day}{year}"):
            text = re.sub(pattern, rf"\g<year>-{number}-\g<day>", text, flags=re.IGNORECASE)
    return text


def _date(match: re.Match[str], order: str) -> date:
    if (len(match[1]) == 4) != (order == "ymd") or (order == "mdy" and match[2] == "."):
        raise ValueError(order)
    year, month, day = (int(match[(1, 3, 4)[order.index(part)]]) for part in "ymd")
    return date(year + 2000 * (year < 100), month, day)


def _cliques(meetings: list[_Meeting]) -> Iterator[tuple[str, list[int]]]:
    """The maximal cliques of an interval graph: what is under way just before something ends."""
    running: list[_Meeting] = []
    seen = set()
    for meeting in [*sorted(meetings), None]:
        going_on = [other for other in running if meeting and other.end > meeting.start]
        if len(going_on) < len(running):
            members = tuple(sorted({other.item for other in running}))
            if len(members) > 1 and members not in seen:
                seen.add(members)
                yield running[-1].name, list(members)
        running = [*going_on, meeting] if meeting else []
