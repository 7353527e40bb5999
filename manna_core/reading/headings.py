"""What a heading says about the cells under it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from manna_core.kinds.read_options import folded

OWN_CORNER = "agent"
"""The corner cell of the files that Manna writes, which are taken at their word."""


def _words(text: str) -> frozenset[str]:
    return frozenset(word + ending for word in text.split() for ending in ("", "s"))


_AGENT = _words(
    "agent name person people who user username student bidder reviewer voter player member "
    "participant respondent owner heir employee worker roommate flatmate child recipient "
    "nom nombre nome naam navn namn имя 名前 姓名 email"
)
_ITEM = _words(
    "item good chore task object paper submission project course alternative resource job shift "
    "asset description possession what bundle aufgabe gegenstand objet tâche tarea objeto"
)
_VALUE = _words(
    "utility utilitie value valuation bid score rating point preference answer response cost "
    "rank vote wert valeur valor"
)
_NUMBERING = _words("id no nr number index code address unnamed")
_KNOWN = _AGENT | _ITEM | _VALUE | _NUMBERING
_FILLER = _words("your full first last the of is e mail")
_TOTAL = _words(
    "total subtotal sum average avg mean median summe gesamt gesamtsumme mittelwert somme moyenne "
    "totale totaal totalt razem итого всего сумма 合計 合计 总计 σ"
)
_TOTAL_OR_NAME = _words("suma summa soma")
_WITH_TOTAL = (
    _VALUE | _FILLER | _words("grand sub row column overall all per agent item check eur usd")
)
_CONSTRAINT = _words("capacity capacitie quota conflict entitlement")
_PROPERTY = _words("price qty quantity quantitie amount value worth preis menge anzahl prix precio")
_WITH_PROPERTY = _words("estimated est appraised market purchase unit approx in eur usd gbp")
_FACTS = _words("id code cost price year room phone zip postcode level section score rating rank")
_REMARKS = _words("comment remark note feedback anything else why suggestion bemerkung kommentar")
_TIMESTAMP = re.compile(
    "time ?stamp|(start|completion|last modified) time|submitted at|(start|end|recorded)date|"
    "zeitstempel|horodateur|marca temporal|carimbo de data/hora|tijdstempel|отметка времени|"
    "タイムスタンプ"
)
_QUESTION = re.compile(r"([^\[\]]*)\[([^\[\]]+)\]")


def role(heading: str) -> str | None:
    """`agent`, `item` or `value` if the heading says which it holds, `id` for either name.

    >>> [role(text) for text in ("Student ID", "item/agent", "Bid", "#", "record player")]
    ['agent', 'item', 'value', 'id', None]
    """
    words = [word for word in _split(heading) if word not in _FILLER]
    if words[-1:] in (["id"], ["name"]):
        words = [word for word in words if word in _KNOWN]
    if heading in ("#", "Unnamed: 0") or (words and set(words) <= _NUMBERING):
        return "id"
    if not words or not set(words) <= _KNOWN:
        return None
    if words[-1] in _VALUE:
        return "value"
    telling = [word for word in words if word in _AGENT | _ITEM and word not in ("name", "what")]
    if not telling:
        return "item" if words == ["what"] else "agent"
    return "item" if telling[0] in _ITEM else "agent"


def is_total(heading: str) -> bool:
    words = set(_split(heading))
    return bool(words & _TOTAL) and words <= _TOTAL | _WITH_TOTAL


def mentions_total(heading: str) -> bool:
    return not (_TOTAL | _TOTAL_OR_NAME).isdisjoint(_split(heading))


def is_bookkeeping(heading: str) -> bool:
    """Whether the heading is that of identifiers or constraints, which are numbers too."""
    words = _split(heading)
    constrains = len(words) < 3 and not _CONSTRAINT.isdisjoint(words[-1:])
    return constrains or words[-1:] == ["id"] or words == ["weight"]


def is_property(heading: str) -> bool:
    """Whether the heading is that of a fact about each item, such as its price."""
    words = set(_split(heading))
    return bool(words & _PROPERTY) and words <= _PROPERTY | _WITH_PROPERTY


def is_description(heading: str) -> bool:
    """Whether the heading is that of a fact that limits nothing, though it may be in numbers."""
    words = [word for word in _split(heading) if word not in ("no", "nr", "number")]
    return role(heading) == "id" or heading.endswith("#") or not _FACTS.isdisjoint(words[-1:])


def is_email(heading: str) -> bool:
    return "email" in _split(heading)


def is_conflict(heading: str) -> bool:
    """Whether the heading is that of conflicts of interest."""
    words = _split(heading)
    is_negated = not {"no", "not", "non", "without", "free"}.isdisjoint(words)
    return (
        len(words) < 4
        and not is_negated
        and not _words("conflict conflicted coi").isdisjoint(words)
    )


def is_remarks(heading: str) -> bool:
    return not _REMARKS.isdisjoint(re.findall(r"\w+", folded(heading)))


def is_cost(heading: str) -> bool:
    """Whether the heading says that less is better."""
    return not _words("cost rank").isdisjoint(_split(heading))


def is_timestamp(heading: str) -> bool:
    return bool(_TIMESTAMP.fullmatch(folded(heading)))


def survey_items(header: Sequence[str]) -> list[str | None]:
    """The item in each heading such as `How much do you like… [Dishes]`, and None for the rest.

    >>> survey_items(["Like it? [Dishes]", "piano [old]", "piano [new]"])
    ['Dishes', None, None]
    """
    matches = [_QUESTION.fullmatch(heading) if "[" in heading else None for heading in header]
    shared = Counter(match[1] for match in matches if match)

    def asks(question: str) -> bool:
        if question.rstrip().endswith(("?", "？", "…", "...", ":")):
            return True
        count = shared[question]
        return count > 1 and (count == len(header) or len(question.split()) not in (1, 2))

    return [match[2].strip() if match and asks(match[1]) else None for match in matches]


def family(heading: str) -> str:
    """What a heading shares with those that one question, or one series, makes.

    >>> [family(text) for text in ("Q1_12", "Mon [Cook]", "Rate: Dishes", "piano")]
    ['Q#_#', '[]', 'Rate:', 'piano']
    """
    if heading.endswith("]") and "[" in heading:
        return "[]"
    if question := re.match(r"(.+?)(?::| -|\?) ", heading):
        heading = f"{question[1]}:"
    return re.sub(r"\d+", "#", heading)


def in_one_series(names: Sequence[str]) -> bool:
    """Whether the names are single letters, or differ only in their numbers: o1, o2, o3."""
    stems = {re.sub(r"\d+|\b[A-Za-z]$", "#", name) for name in names}
    return len(names) > 1 and len(stems) == 1 and "#" in stems.pop()


def _split(heading: str) -> list[str]:
    """The words of a heading. It has none if it is long or ends in a number, as names do."""
    if len(heading) > 60 or heading[-1:].isdigit():
        return []
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W_]+", folded(spaced).replace("e-mail", "email"))
