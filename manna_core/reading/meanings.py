"""What the headings of a table of limits mean: by their words, or by `--heading`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from manna_core.kinds.read_options import FORBID, REQUIRE, folded
from manna_core.model.errors import InputError
from manna_core.model.wording import excerpt, listing, suggestion

IGNORE, ALLOW = "ignore", "allow"

_BOUNDS = {
    **dict.fromkeys(["least", "min", "minimum", "lower"], "least"),
    **dict.fromkeys(["most", "max", "maximum", "upper"], "most"),
}
_FILLER = "at number no of total available needed required owed due per week label with"
_CAPACITY = "capacity cap limit seat place"
_OTHER_MEASURES = frozenset({"age", "day", "daily", "gpa", "grade", "level", "year"})
_SENSES = {
    FORBID: r"conflict(s|ed|type)?|cois?|forbid(den)?|clash(es)?|blocked|veto(ed)?|never|absent"
    r"|exclu(de|ded|sions?)|banned|barred|prohibited|avoid|\w*konflikte?|conflits?|conflictos?"
    r"|un(able|available|qualified)|in(eligible|compatible)|disallowed",
    REQUIRE: "required?|must|forced?|assign(ed|ments?)?|preassigned|pin(ned)?|fixed|locked",
    ALLOW: "allow(ed)?|can|able|available|availability|eligible|permitted|qualified|compatible",
}
_NEGATIONS = frozenset({"no", "not", "non", "without", "free"})


class Layout(NamedTuple):
    """The columns that a kind of table may have."""

    words: Mapping[str, str]
    """The other words for each, with spaces between."""
    numeric: tuple[str, ...] = ()
    """What numbers under an unknown heading most likely are."""

    @property
    def keys(self) -> list[str]:
        return ["least", *self.words] if "most" in self.words else [*self.words]


TIMES = Layout(
    {"day": "date weekday", "start": "begin from", "end": "finish until to", "time": "when"}
)
AGENTS = Layout(
    {
        "most": _CAPACITY,
        "load": "hour credit",
        "entitlement": "weight share",
        "budget": "",
        "group": "category",
        "optional": "",
    },
    ("load", "entitlement"),
)
ITEMS = Layout(
    {
        "most": _CAPACITY,
        "copies": "",
        "size": "hour credit weight",
        "clash": "overlap conflict",
        "group": "category",
        "optional": "",
        **TIMES.words,
    },
    ("copies", "size"),
)
QUOTAS = Layout(
    {
        "most": "capacity cap limit",
        "agents": "",
        "items": "",
        "name": "",
        "sized": "",
        "optional": "",
    },
    ("most", "least"),
)
_MEANINGS = [*dict.fromkeys([*AGENTS.keys, *ITEMS.keys, *QUOTAS.keys, FORBID, REQUIRE, ALLOW])]


def meaning(heading: str, layout: Layout, said: Mapping[str, str]) -> str | None:
    """The column that a heading stands for. What the user `said` of it goes first.

    >>> [meaning(h, ITEMS, {}) for h in ("Max. papers", "Hours (min)", "Seats (min)", "Class size")]
    ['most', 'size', 'least', None]
    """
    if (given := said.get(folded(heading))) in (*layout.keys, IGNORE):
        return given
    own = _words(re.sub(r"\(.*\)", " ", heading))
    own = own[:1] if own[1:] == ["time"] else own
    bounds = {_BOUNDS[word] for word in own[:1] + own[-1:] if word in _BOUNDS}
    if own[-2:] in (["in", "min"], ["duration", "min"], ["length", "min"]):  # minutes
        return None
    if bounds and layout is not QUOTAS and is_other_measure(heading):
        return None
    forms = {own[0], own[0].removesuffix("s"), own[0].removesuffix("es")} if len(own) == 1 else ()
    keys = (key for key, known in layout.words.items() if set(forms) & {key, *known.split()})
    key = next(keys, None)
    if key in ("most", "load", "copies"):
        bounds |= {_BOUNDS[word] for word in _words(heading) if word in _BOUNDS}
    if "budget" in own and "budget" in layout.words and bounds <= {"most"}:
        return "budget"
    if bounds and "most" in layout.words:
        return bounds.pop() if len(bounds) == 1 else layout.numeric[0]
    if key in ("most", "load", "copies") and re.search("needed|required", folded(heading)):
        return layout.numeric[0]
    return "most" if key in ("load", "copies") and "available" in folded(heading) else key


def sense(heading: str, said: Mapping[str, str]) -> str | None:
    """What a yes under this heading does to its pair.

    >>> [sense(h, {}) for h in ("Don't assign", "Can be assigned", "No conflict", "Not required")]
    ['forbid', 'allow', 'allow', None]
    """
    if (given := said.get(folded(heading))) in _SENSES:
        return given
    words = _spelt_out(heading)
    found = {key for key, known in _SENSES.items() for x in words if re.fullmatch(known, x)}
    if len(found) > 1 and "or" not in words:  # as in "must avoid" and "can be assigned"
        found = {FORBID if FORBID in found else ALLOW}
    if len(found) != 1:
        return None
    if not is_negated(heading):
        return found.pop()
    if found == {REQUIRE} and not any(re.match("must|assign", word) for word in words):
        return None  # What is not required is not forbidden by that.
    return ALLOW if found == {FORBID} else FORBID


def is_other_measure(heading: str) -> bool:
    """Whether it bounds something else than a whole load, as do Minimum age and Max per day."""
    return not _OTHER_MEASURES.isdisjoint(_spelt_out(heading))


def is_negated(heading: str) -> bool:
    return not _NEGATIONS.isdisjoint(_spelt_out(heading))


def _spelt_out(heading: str) -> list[str]:
    """The words, with `not` for each contraction of it."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading))
    text = re.sub(r"\bcan(no|')?t\b", "can not", text)
    return re.findall(r"\w+", re.sub(r"n't\b|\b(do|wo)nt\b", " not", text))


def _words(heading: str) -> list[str]:
    return [word for word in _spelt_out(heading) if word not in _FILLER.split()]


def said_headings(given: Any) -> dict[str, str]:
    """The meanings by heading, from a mapping or from texts such as `Hands wanted=copies`."""
    texts = [given] if isinstance(given, str) else given or ()
    if isinstance(given, Mapping):
        pairs = [(str(heading), str(key)) for heading, key in given.items()]
    else:  # A heading may hold commas and signs of equality, so a pair ends only after a meaning.
        ends = "|".join(f"(?<=={key})," for key in (*_MEANINGS, IGNORE))
        pairs = [part.rpartition("=")[::2] for text in texts for part in re.split(ends, str(text))]
    said: dict[str, str] = {}
    for heading, key in pairs:
        if not folded(heading):
            raise InputError(
                f'--heading: "{excerpt(key)}" is no heading with its meaning. Write it as in '
                '"Hands wanted=copies".'
            )
        if folded(key) not in (known := [*_MEANINGS, IGNORE]):
            hint = suggestion(key, known) or f" Give {listing(known, most=len(known), last='or')}."
            raise InputError(f'--heading: no column is called "{excerpt(key)}".{hint}')
        if said.setdefault(folded(heading), folded(key)) != folded(key):
            raise InputError(f'--heading gives "{excerpt(heading)}" two meanings. Keep one.')
    return said
