"""From a file's bytes to text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable
from itertools import islice

from manna_core.model.errors import InputError
from manna_core.model.wording import excerpt, listing

_MARKS = (  # UTF-32 first: its mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 936, 949)),
    *("cp850", "mac-roman"),
)
# What other code pages look like when taken for the Western one.
_GARBLED = (
    r"[À-ÿ]{3}|[^\x00-\x7f]{4}|[ÂÃ][^\x00-\x7f]|\ufffd"  # runs of accents, or undefined bytes
    r"|[£¥§¨©¬®¯±³¶¸¹¼½¾†‡ˆ‰˜ƒ¤¦][A-Za-zÀ-ÿ]{2}|[a-z][³¹¿¡¢¤¥¦¨¯¸¾‚„†‡ˆ‰‹][a-z]"  # signs in words
    r"|[A-Za-z][‘“”•™][A-Za-z]"
)
_SAMPLE = 4096


def decode(data: bytes, encoding: str | None, name: str) -> tuple[str, str | None]:
    """The text, and a sentence on the guess if one was needed."""
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    known = known or _unmarked_utf16(data[:_SAMPLE])
    guess = None
    try:
        text = data.decode(known or "utf-8")
        if encoding:
            text.encode()  # Some codecs let half a character through.
    except UnicodeError as error:
        if known or is_mostly_utf8(data):
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"{name}, line {line}: this is not valid {known or 'utf-8'} text. Retype the line, "
                "or pass the file's true --encoding."
            ) from None
        text, guess = _in_a_code_page(data, name)
    _check_is_text("\0" in text[:_SAMPLE].partition("\n")[0], name)
    return _unfenced(text.lstrip("\ufeff").removesuffix("\x1a")), guess


def _unfenced(text: str) -> str:
    """Without the fence of a block that was copied from Markdown. Lines keep their numbers."""
    fenced = text.startswith("```") and re.fullmatch(r"```\w*([\r\n].*)```\s*", text, re.DOTALL)
    return fenced[1] if fenced else text


def encoding_that_spells(names: Iterable[str], data: bytes) -> str | None:
    """The code page in which the data holds most of these names, if it is not UTF-8."""
    if b"\0" in data or is_mostly_utf8(data):
        return None
    telling = list(islice((name.casefold() for name in names if not name.isascii()), 200))
    texts = {page: data[: 256 * _SAMPLE].decode(page, "replace").casefold() for page in _CODE_PAGES}
    counts = {page: sum(name in text for name in telling) for page, text in texts.items()}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def checked_encoding(name: str | None) -> str | None:
    try:
        b"1234".decode(name or "utf-8", "ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding: {name!r} is not an encoding. Give one such as utf-8 or cp1251."
        ) from None
    return name


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(len(start) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return b"\0" not in data and len(text) - len(text.encode("ascii", "ignore")) >= 2 * bad


def _check_is_text(binary: bool, name: str) -> None:
    if binary:
        raise InputError(f"{name} is not a text file. Save it as CSV or as an .xlsx workbook.")


def _in_a_code_page(data: bytes, name: str) -> tuple[str, str]:
    _check_is_text(b"\0" in data, name)
    text = data.decode(_WESTERN, "replace")
    garbled = re.search(_GARBLED, text)
    first = garbled or re.search(r"[^\x00-\x7f]", text)
    assert first is not None
    at = first.start()
    before = re.split(rb"[^A-Za-z\x80-\xff]", data[max(0, at - 8) : at])[-1]
    word = before + re.split(rb'[,;\t\r\n" ]', data[at : at + 24])[0]
    if not garbled:
        shown = word.decode(_WESTERN)
        return text, f'Not UTF-8, so read as Windows-1252, as in "{shown}" (see --encoding).'
    readings = {page: word.decode(page, "replace") for page in _CODE_PAGES}
    offers = [f'{page} for "{excerpt(w, 16)}"' for page, w in readings.items() if "�" not in w]
    line = data.count(b"\n", 0, at) + 1
    raise InputError(
        f"{name}, line {line}: the text is not UTF-8, and does not say which code page it is in. "
        f"Save it as UTF-8, or pass --encoding with {listing(offers, most=12, last='or')}."
    )
