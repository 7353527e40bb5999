"""Any text as LaTeX that prints it and does nothing else."""

import re
import unicodedata
from collections.abc import Iterator

from manna_core.reports.characters import printable

_MATH = {
    "α": "alpha",
    "β": "beta",
    "≈": "approx",
    "÷": "div",
    "×": "times",
    "≤": "le",
    "≥": "ge",
    "→": "to",
}
_SPECIAL = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After a line break or \item, a bare bracket or star would be read as an argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
}
_LITERAL = {**_SPECIAL, "-": "-{}", "'": r"\textquotesingle{}"}
_TOKEN = re.compile(
    r"""(?<![^\s(]) " (?P<quoted>[^"]+) " (?!\w)
      | (?P<minus> (?<![^\s(≈]) - (?=\d) )
      | (?P<ligature> -(?=-) | '(?=') )
      | (?P<math> \b[αβ]\b | [≈÷×≤≥→] )
      | [#$%&_{}\[\]*\\~^<>|`"−]""",
    re.VERBOSE,
)
_PLAIN_FONT_HAS = "ßæÆøØœŒłŁı¡¿§¶£€¥©®°±²³¹¼½¾·…–—‘’“”†‡•\xa0"
_PLAIN_FONT_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_END_OF_LATIN = 0x180


def escaped(text: str, *, literal: bool = False) -> str:
    r"""Set text as prose or, if `literal`, with the quotes and hyphens that a shell would take.

    >>> print(escaped(r'Ann has -2 for "R&D" and 50% of \input'))
    Ann has $-$2 for ``R\&D'' and 50\% of \textbackslash{}input
    """
    if literal:
        return "".join(_LITERAL.get(character, character) for character in printable(text))
    return _TOKEN.sub(_replacement, printable(text))


def _replacement(match: re.Match[str]) -> str:
    match match.lastgroup:
        case "quoted":
            return f"``{_TOKEN.sub(_replacement, match['quoted'])}''"
        case "minus":
            return "$-$"
        case "ligature":
            return f"{match[0]}{{}}"
        case "math":
            return f"$\\{_MATH[match[0]]}$"
    return _SPECIAL[match[0]]


def text_width(text: str) -> int:
    """Roughly the points that the text takes in the default font."""
    minus = 5 if text.startswith("-") else 0
    return minus + sum(map(_character_width, printable(text)))


def _character_width(character: str) -> int:
    if not _in_plain_font(character) and character not in _MATH:
        return 40
    if character in "fijltI .,:;'-":
        return 3
    return 8 if character.isupper() or character in "mw%&@#+=<>" else 5


def stand_ins(latex: str) -> Iterator[str]:
    """Declarations that let pdfLaTeX go on past each character that its default font lacks."""
    for character in sorted(set(latex)):
        if not _in_plain_font(character):
            code = f"{ord(character):04X}"
            yield f"\\DeclareUnicodeCharacter{{{code}}}{{{{\\scriptsize[U+{code}]}}}}"


def _in_plain_font(character: str) -> bool:
    if character.isascii() or character in _PLAIN_FONT_HAS:
        return True
    letter, *accents = list(unicodedata.normalize("NFD", character))
    latin = ord(character) < _END_OF_LATIN and letter.isascii()
    return latin and all(accent in _PLAIN_FONT_ACCENTS for accent in accents)
