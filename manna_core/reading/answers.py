"""The words for yes and no, as people and spreadsheets write them. No other word is either."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress

from manna_core.kinds.read_options import folded
from manna_core.model.errors import InputError
from manna_core.reading.numerals import read_numeral

_YES = r"[xy✓✔☑]|yes|true|ja|wahr|waar|oui|vrai|s[iíì]|sim|verdadei?ro|vero|да|истина"
_NO = (
    r"|[-n☐]|no|none|false|n/?a|null|nein|keine?|falsch|nee|onwaar|non|aucun|faux|não|ninguno"
    r"|falso|нет|ложь"
)


def yes_or_no(text: str) -> bool | None:
    """An empty cell is a no.

    >>> [yes_or_no(text) for text in ("WAHR", "", "nein", "1,0", "maybe")]
    [True, False, False, True, None]
    """
    if (sign := signum(text)) is not None:
        return bool(sign) if sign >= 0 else None
    word = folded(unicodedata.normalize("NFKC", text)).removesuffix(".")
    return True if re.fullmatch(_YES, word) else False if re.fullmatch(_NO, word) else None


def signum(text: str) -> int | None:
    """-1, 0 or 1 if the text is that number, however a spreadsheet spells it."""
    if text in ("-1", "0", "1"):
        return int(text)
    with suppress(InputError):
        if (numeral := read_numeral(text)) and not numeral.caption:
            return next((x for x in (-1, 0, 1) if x in (numeral.point, numeral.comma)), None)
    return None
