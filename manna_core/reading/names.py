"""Finding the instance's agents and items in another file, where people typed their names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.model.numbers import Exact
from manna_core.model.tables import canonical
from manna_core.model.wording import excerpt, listing, suggestion
from manna_core.reading.grid import Grid, tidy, unguarded
from manna_core.reading.headings import is_total
from manna_core.reading.numerals import read_numeral

_NOTHING = frozenset({"", "-", "none", "nothing", "nobody", "(none)", "(nothing)", "{}", "[]", "∅"})
_SEPARATORS = (r"[;|\n]", r"[,;|\n]", r"[,;|\n&+]| and ", r"[,;|\s]")
_GROUPED = re.compile(r"\d{1,3}([,\s]\d{3})+")
_KEYS = (r"\d+", r"\S+@\S+", r"\S*\d\S*")  # numbers, addresses, and codes such as p12
_MOST_DIGITS = 15  # a spreadsheet rounds longer numbers
_MOST_SHOWN = 8  # unknown names; more than so many mean that the file is the wrong one


def is_nothing(text: str) -> bool:
    return folded(text) in _NOTHING


def is_profile(text: str) -> bool:
    """Whether this is a name that OpenReview made, such as ~Ann_Ash1, which nobody types."""
    return text[:1] == "~" and text[-1].isdigit()


def spelt_out(texts: Iterable[str]) -> list[str]:
    """Every name that these may stand for, where each is one name or a list."""
    parts = (x for text in texts for x in (text, *_parts(_SEPARATORS[1], text)))
    return list(dict.fromkeys(map(str.strip, parts)))


def _kind_of_key(text: str) -> str | None:
    """The pattern of a name that a system uses, and None for one that a person would type."""
    return next((key for key in _KEYS if re.fullmatch(key, text)), None)


class NameFinder:
    """Finds a name as it is written, or failing that whatever its case and spacing."""

    def __init__(
        self,
        names: Sequence[str],
        kind: str,
        *,
        guarded: bool,
        identifiers: Mapping[str, str] | None = None,
    ) -> None:
        """`identifiers` holds, by name, what another system's files call each."""
        self.names, self.kind, self._guarded = names, kind, guarded
        self.identifiers = identifiers or {}
        self._exact = {name: position for position, name in enumerate(names)}
        self._identified = {
            key: self._exact[name] for name, key in self.identifiers.items() if name in self._exact
        }
        self._loose: dict[str, int | None] = {}
        for name, position in self._exact.items():
            self._loose[folded(name)] = None if folded(name) in self._loose else position

    def find(self, text: str) -> int | None:
        forms = (unguarded(text), text, tidy(text)) if self._guarded else (text, text.strip())
        for form in map(canonical, forms):
            if form in self._exact:
                return self._exact[form]
        return self._loose.get(folded(forms[-1]), self._identified.get(forms[-1]))

    def resembles(self, text: str) -> bool:
        """Whether this may be a misspelt name. Numbered ones are all alike: digits must agree."""
        return bool(suggestion(text, self._by_digits.get(_digits(text), ())))

    def is_stranger(self, text: str) -> bool:
        """Whether an unknown name is a system's key for someone else, and no slip of the pen."""
        return is_profile(text) or (_kind_of_key(text) in self._kinds and not self.resembles(text))

    @cached_property
    def _kinds(self) -> set[str | None]:
        return set(map(_kind_of_key, [*self._exact, *self._identified])) - {None}

    @cached_property
    def _by_digits(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in self._exact:
            alike.setdefault(_digits(name), []).append(name)
        return alike

    def recognise(self, text: str) -> int | None:
        """`find`, for a cell that is known to hold one name."""
        position = self.find(text)
        return self._find_number(text) if position is None else position

    def get(self, text: str) -> int:
        position = self.recognise(text)
        return self._get_unknown(text) if position is None else position

    def _find_number(self, text: str) -> int | None:
        """A name in digits that a spreadsheet has respelt, as 12.0 or 1,234."""
        try:
            numeral = read_numeral(unicodedata.normalize("NFKC", text).strip())
        except InputError:
            return None
        if numeral is None or numeral.caption or numeral.currency:
            return None
        found = {at for x in (numeral.point, numeral.comma) for at in self._numbers.get(x, ())}
        return found.pop() if len(found) == 1 else None

    @cached_property
    def _numbers(self) -> dict[Exact | None, list[int]]:
        numbers: dict[Exact | None, list[int]] = {}
        for name, position in (self._identified | self._exact).items():
            if name.isdecimal() and len(name) <= _MOST_DIGITS:
                numbers.setdefault(int(name), []).append(position)
        return numbers

    def _get_unknown(self, text: str) -> int:
        names = list(self._exact)
        hint = (
            suggestion(text.strip(), names) or f" The {self.kind}s are {listing(names) or 'none'}."
        )
        raise InputError(f'the instance has no {self.kind} "{excerpt(text.strip())}".{hint}')

    def listed(self, text: str) -> list[str]:
        """The names in a cell: itself if it is one, or else its parts."""
        if self.find(text) is not None:
            return [text]
        if is_nothing(text):
            return []
        for separator in _SEPARATORS:
            parts = _parts(separator, text.strip(" {}[]"))
            if parts and all(self.find(part) is not None for part in parts):
                if _GROUPED.fullmatch(text) and self._find_number(text) is not None:
                    raise InputError(
                        f'"{text}" may be one {self.kind} or a list. Write only its digits, or '
                        "put ; between the names."
                    )
                return parts
        return self._with_unknown(text) if self._find_number(text) is None else [text]

    def _with_unknown(self, text: str) -> list[str]:
        return _parts(_SEPARATORS[1], text)


class ForgivingFinder(NameFinder):
    """For an old file: a name that matches nothing is gone, and `get` puts it after the others."""

    def __init__(self, names: Sequence[str], kind: str, **options: Any) -> None:
        super().__init__(names, kind, **options)
        self.names: list[str] = list(names)
        self._gone: dict[str, int] = {}

    def _get_unknown(self, text: str) -> int:
        name = canonical(tidy(text) if self._guarded else text)
        if self._guarded and is_total(name):
            raise InputError(f'"{name}" looks like a total, and is no {self.kind}. Remove it.')
        if self._gone.setdefault(folded(name), len(self.names)) == len(self.names):
            self.names.append(name)
        return self._gone[folded(name)]

    def _with_unknown(self, text: str) -> list[str]:
        """One name that is gone, unless it is a list of which some are known."""
        readings = [[text], *(_parts(separator, text) for separator in _SEPARATORS[:-1])]
        return max(readings, key=lambda parts: sum(self.find(x) is not None for x in parts))


def _digits(text: str) -> str:
    return re.sub(r"\D+", " ", text).strip()


def _parts(separator: str, text: str) -> list[str]:
    return [part for part in re.split(separator, text) if part.strip()]


class Unknown:
    """Gathers the names in a table that match nothing, to refuse them all at once."""

    def __init__(self, table: Grid, *, is_generated: bool = False) -> None:
        """`is_generated` says that a system wrote the table, so that no name in it is misspelt."""
        self._table, self._is_generated = table, is_generated
        self._found: dict[tuple[NameFinder, str], tuple[int, Iterable[str]]] = {}
        self._absent: dict[tuple[NameFinder, str], None] = {}

    def find(
        self,
        names: NameFinder,
        text: str,
        row: int,
        also: Iterable[str] = (),
        *,
        may_be_absent: bool = False,
    ) -> int | None:
        """`also` holds the other words that may stand there, for the suggestion.

        With `may_be_absent`, the row is harmless if it is about a stranger, but not if misspelt.
        """
        position = names.recognise(text)
        key = names, " ".join(tidy(text).split()) if position is None else ""
        if position is not None or key in self._found or (may_be_absent and key in self._absent):
            return position
        if may_be_absent and key[1] and (self._is_generated or names.is_stranger(key[1])):
            self._absent[key] = None
        else:
            self._found[key] = row, also
        return None

    def note_absent(self, notes: list[str], consequence: str) -> None:
        if absent := [f'{names.kind} "{excerpt(text)}"' for names, text in self._absent]:
            shown = listing(absent, most=4, last="or")
            notes.append(f"{self._table.origin}: the utilities have no {shown}, {consequence}.")

    def refuse(self) -> None:
        sentences: list[str] = []
        for (names, text), (row, also) in list(self._found.items())[:_MOST_SHOWN]:
            place = (
                f"{self._table.row_word.title()} {self._table.row_numbers[row]}"
                if sentences
                else self._table.place(row, None)
            )
            hint = suggestion(text, [*names.names, *also])
            if not hint and not sentences:
                hint = f" The {names.kind}s are {listing(names.names) or 'none'}."
            fault = f'the utilities have no {names.kind} "{excerpt(text)}"'
            sentences.append(f"{place}: {fault if text else 'the name is empty'}.{hint}")
        if (more := len(self._found) - len(sentences)) > 0:
            sentences.append(f"So it is with {more:,} more.")
        if sentences:
            raise InputError(" ".join([*sentences, "Write each name as the utilities do."]))
