"""The words for yes and no, as people and spreadsheets write them. No other word is either."""

from __future__ import annotations

import re

from manna_core.kinds.read_options import folded

_YES = r"1([.,]0+)?|[xy✓✔☑]|yes|true|ja|wahr|waar|oui|vrai|s[iíì]|sim|verdadei?ro|vero|да|истина"
_NO = (
    r"|0([.,]0+)?|[-n☐]|no|none|false|n/?a|null|nein|keine?|falsch|nee|onwaar|non|aucun|faux|não"
    r"|ninguno|falso|нет|ложь"
)


def yes_or_no(text: str) -> bool | None:
    """An empty cell is a no.

    >>> [yes_or_no(text) for text in ("WAHR", "", "nein", "maybe")]
    [True, False, False, None]
    """
    word = folded(text)
    return True if re.fullmatch(_YES, word) else False if re.fullmatch(_NO, word) else None
