"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from manna_core import InputError, ReadOptions, Source, file_format
from manna_core.model.format import Sheet

_SEPARATORS = "\t;|,"  # On a tie the earlier wins, since commas also stand inside numbers.
_SAMPLE = 2**18
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_QUOTED = r'"(?:[^"]++|"")*+"'


def _any_text(source: Source) -> float:
    return 0.1 if source.text else 0


@file_format("csv", extensions=[".csv", ".tsv", ".tab"], detect=_any_text, aliases=["tsv"])
def read_delimited(source: Source, options: ReadOptions) -> Sheet:
    """A table in text, with commas, semicolons, tabs, bars or spaces between its cells."""
    text = source.text
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text[:_SAMPLE])
    lines = max(text.count("\n"), text.count("\r"))
    source.check_size(lines, 1, cells=text.count(separator) + lines)
    return Sheet(_rows(source, text, separator), decimal_point=separator != ";")


def _separator(sample: str) -> str:
    """The character that most lines hold equally often."""
    bare = re.sub(rf"(?<![^{_SEPARATORS}\r\n ]){_QUOTED}", "x", sample)
    bare = re.sub(r"(?<=[,;])\t++|(?<!\t)\t++(?=[,;])", "", bare)
    lines = [line for line in re.split(r"[\r\n]+", bare) if line.strip()]
    scores = {
        separator: max(
            Counter(filter(None, (line.count(separator) for line in lines))).values(), default=0
        )
        for separator in _SEPARATORS
    }
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    table = [line.split() for line in lines if not line.startswith("#")]
    spaced = table and min(map(len, table)) > 1 and re.fullmatch(r"[-+−.\deE/]+", table[-1][-1])
    return " " if spaced else ","


def _rows(source: Source, text: str, separator: str) -> Iterator[list[str]]:
    if separator != " " and any(
        part in text for part in (f'{separator} "', f'" {separator}', '  "', '" \r', '" \n', '\n "')
    ):
        edge = re.escape(separator) + r"\r\n"
        text = re.sub(rf"(?<![^{edge}]) *+({_QUOTED}) *+(?![^{edge}])", r"\1", text)
    # Not StringIO, which takes four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    spaced = separator == " "
    reader = csv.reader(
        map(str.strip, lines) if spaced else lines,
        delimiter=separator,
        skipinitialspace=spaced,
        strict=True,
    )
    done = 0
    try:
        for row in reader:
            yield row
            done += 1
    except csv.Error as error:
        if "limit" in str(error):
            cause = f"a cell is past the limit of {csv.field_size_limit():,} characters. Shorten it"
        else:
            cause = 'a cell opens with " but does not end with one. Write a " inside it as ""'
        raise InputError(f"{source.name}, row {done + 1}: {cause}, or close its quotes.") from None
