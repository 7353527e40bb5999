"""Small pieces of English that messages share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def excerpt(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(words: Sequence[str], *, most: int = 8, last: str = "and") -> str:
    """Join words as a sentence would, cutting a long list short."""
    shown = list(words[:most])
    if len(words) > most:
        shown.append(f"{len(words) - most:,} more")
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def run_of(names: Iterable[str]) -> str:
    """Names in a row. Quotes keep one with a comma from reading as two."""
    return ", ".join(f'"{name}"' if "," in name else name for name in names)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the closest known names. It may be empty."""
    from difflib import get_close_matches

    by_key = {candidate.casefold(): candidate for candidate in known}
    close = [f'"{by_key[key]}"' for key in get_close_matches(name.casefold()[:100], by_key)]
    return f" Did you mean {listing(close, last='or')}?" if close else ""
