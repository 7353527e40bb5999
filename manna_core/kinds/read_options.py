"""What the user said about how to read a file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from attrs import evolve, field, frozen

from manna_core.model.errors import InputError
from manna_core.model.numbers import MAX_DIGITS, Exact, to_exact
from manna_core.model.wording import excerpt, listing

LAYOUTS = ("wide", "transposed", "long")
FORBID = "forbid"
REQUIRE = "require"

Worth: TypeAlias = Exact | str
"""A utility, or `FORBID` or `REQUIRE` for a pair that must not or must be assigned."""

# A word that starts like the end of a decimal, or that holds =, goes in single quotes.
_AWKWARD = r"(?=\d+\s*,|[^']*=)"
_LOOSE = str.maketrans("’‘`´–—−", "''''---", "\ufeff\u200b\u200e\u200f\u2060")


def folded(text: str) -> str:
    """The form in which words are compared: without case, odd spaces or curly quotes."""
    if text.isascii() and "`" not in text:
        return " ".join(text.lower().split())
    return " ".join(unicodedata.normalize("NFC", text.translate(_LOOSE).casefold()).split())


def _worth(value: object, flag: str, words: tuple[str, ...]) -> Worth:
    if isinstance(value, str) and folded(value) in words:
        return folded(value)
    try:
        return to_exact(value.replace("−", "-") if isinstance(value, str) else value)
    except InputError as error:
        raise InputError(
            f"{flag}: {error}. Give a number such as -1, 0.5 or 1/3, or {' or '.join(words)}."
        ) from None


def _labels(given: str | Mapping[Any, object] | None) -> dict[str, Worth]:
    if not isinstance(given, str | Mapping | None):
        raise InputError('Labels are a mapping, such as {"Yes": 1}, or text, such as "Yes=1,No=0".')
    pairs = label_pairs(given) if isinstance(given, str) else (given or {}).items()
    labels: dict[str, Worth] = {}
    for word, value in pairs:
        worth = _worth(value, f'--labels, "{excerpt(str(word))}"', (FORBID, REQUIRE))
        if not folded(str(word)):
            raise InputError("--labels: a word is empty. For empty cells, pass --missing.")
        if labels.setdefault(folded(str(word)), worth) != worth:
            raise InputError(f'--labels gives "{word}" two values. Keep one.')
    return labels


def label_pairs(text: str) -> Iterable[tuple[str, object]]:
    # A word may hold commas, so a pair ends only at a comma that follows its value.
    end = 0
    for pair in re.finditer(rf"(\s*'{_AWKWARD}[^']*'\s*|.*?)=([^,=]*)(?:,|\Z)", text, re.DOTALL):
        word = pair[1].strip()
        if end and re.match(r"\d+\s*,", word):
            raise InputError(f'--labels: write decimals with a point, not as in "{excerpt(text)}".')
        yield word[1:-1] if re.fullmatch(f"'{_AWKWARD}.*'", word) else word, pair[2]
        end = pair.end()
    if rest := text[end:].strip():
        raise InputError(
            f'--labels: "{excerpt(rest)}" has no value. Write them as in "Yes=1,Maybe=0.5,No=-1".'
        )


def label_for(word: str) -> str:
    """A word as `--labels` takes it."""
    word = " ".join(word.split())
    return f"'{word}'" if re.match(_AWKWARD, word) else word


def _missing(value: object) -> Worth | None:
    return None if value is None else _worth(value, "--missing", (FORBID,))


def _digits(value: int | None) -> int | None:
    if value is not None and (type(value) is not int or not 0 <= value <= MAX_DIGITS):
        raise InputError(f"--round takes a count of decimal places from 0 to {MAX_DIGITS:,}.")
    return value


def _columns(given: str | Mapping[str, object] | Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(f"{role}={heading}" for role, heading in given.items())
    if isinstance(given, str):
        # A heading may hold commas, so only the next role ends it.
        given = re.split(r",(?=\s*\w+\s*=)" if "=" in given else ",", given)
    return tuple(str(part).strip() for part in given or ())


def _choice(value: str | None, flag: str, choices: Iterable[str]) -> str | None:
    if value is not None and str(value).lower() not in choices:
        raise InputError(f'{flag} must be {listing(list(choices), last="or")}, not "{value}".')
    return None if value is None else value.lower()


def _layout(value: str | None) -> str | None:
    return _choice(value, "--layout", LAYOUTS)


def _decimal(value: str | None) -> str | None:
    spelled = {".": "point", ",": "comma"}.get(str(value), value)
    return _choice(spelled, "--decimal", ("point", "comma"))


def _names(given: str | int | Iterable[str | int]) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


@frozen(kw_only=True)
class ReadOptions:
    """The reading options, checked. None means that the user did not say."""

    labels: Mapping[str, Worth] = field(default=None, converter=_labels)
    """By word in folded form: look a word up with `label`."""
    missing: Worth | None = field(default=None, converter=_missing)
    """A number, or the word `forbid`. A label may also be the word `require`."""
    layout: str | None = field(default=None, converter=_layout)
    columns: tuple[str, ...] = field(default=(), converter=_columns)
    header: bool | None = None
    row_names: bool | None = None
    ignore_columns: tuple[str, ...] = field(default=(), converter=_names)
    only_columns: tuple[str, ...] = field(default=(), converter=_names)
    ignore_rows: tuple[str, ...] = field(default=(), converter=_names)
    keep_all: bool = False
    decimal: str | None = field(default=None, converter=_decimal)
    sheet: str | None = None
    scoring: str | None = None
    round: int | None = field(default=None, converter=_digits)
    ignore_constraints: bool = False

    def __attrs_post_init__(self) -> None:
        if self.columns and self.layout not in (None, "long"):
            raise InputError(f"--columns is for a row a bid, not for --layout {self.layout}.")

    def label(self, word: str) -> Worth | None:
        """The value given to this word, whatever its letter case and spacing."""
        return self.labels.get(folded(word)) if self.labels else None


def with_defaults(options: ReadOptions, defaults: Mapping[str, Any]) -> ReadOptions:
    """The options, with what a format knows of its files wherever the user said nothing."""
    unset, known = ReadOptions(), ReadOptions(**defaults)
    labels = {
        word: 0 if options.ignore_constraints and isinstance(worth, str) else worth
        for word, worth in known.labels.items()
    }
    changes: dict[str, Any] = {
        name: getattr(known, name)
        for name in defaults
        if getattr(options, name) == getattr(unset, name)
    }
    if options.layout not in (None, "long"):
        changes.pop("columns", None)
    changes["labels"] = labels | dict(options.labels)
    return evolve(options, **changes)
