"""A kind of input file: what its reader is given, and what it may return."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import field, fields_dict, frozen

from manna_core.kinds.entry import Entry, Function, decorator, names_tuple
from manna_core.kinds.read_options import ReadOptions
from manna_core.model.constraints import Constraints
from manna_core.model.errors import InputError
from manna_core.model.sparse import MAX_CELLS
from manna_core.text.decoding import checked_encoding, decode
from manna_core.text.strict_json import load_json

__all__ = ["Format", "ReadOptions", "Sheet", "Source", "file_format"]

MAX_SIDE = 5_000_000


@frozen(eq=False, slots=False)
class Source:
    """A file's bytes, and the name by which messages call it."""

    name: str
    data: bytes = field(repr=False)
    encoding: str | None = field(default=None, kw_only=True, converter=checked_encoding)
    notes: list[str] = field(factory=list, init=False)
    """Append a sentence for each guess. They become the instance's `notes`."""

    @cached_property
    def text(self) -> str:
        """The data decoded, without a byte-order mark and with its line ends as they are."""
        text, guess = decode(self.data, self.encoding, self.name)
        self.notes.extend([guess] if guess else [])
        return text

    def json(self) -> Any:
        """The data as JSON. Decimals stay text, and a repeated key is an error."""
        self.check_size(1, 1, cells=self.text.count(","))
        return load_json(self.text, self.name)

    def check_size(self, rows: int, columns: int, *, cells: int = 0) -> None:
        """Refuse a table of this shape, or of so many cells, if it is past the limits."""
        if max(rows, columns) > MAX_SIDE:
            limit = f"{MAX_SIDE:,} {'rows' if rows > MAX_SIDE else 'columns'}"
        elif max(rows * columns, cells) > MAX_CELLS:
            limit = f"{MAX_CELLS:,} cells"
        else:
            return
        raise InputError(f"{self.name} is past the limit of {limit}. Divide it into parts.")


@frozen(eq=False)
class Sheet:
    """Cells as a file holds them, for Manna to interpret with all the reading options.

    A cell is text, a number, None if it is empty, or an `InputError` to raise if it is needed.
    `rows` is read once, so it may be a generator.
    """

    rows: Iterable[Sequence[object]] = field(repr=False)
    name: str = field(default="", kw_only=True)
    """Which sheet of its file this is, for messages."""
    agents: Sequence[str] | None = field(default=None, kw_only=True)
    items: Sequence[str] | None = field(default=None, kw_only=True)
    """Give both if the format knows them. The rows are then utilities only: nothing is guessed."""
    separator: str = field(default=",", kw_only=True)
    """A row may be one string, with this between its cells and no quotes. That is much faster."""
    decimal_point: bool = field(default=False, kw_only=True)
    """Whether the text 1.234 may be taken for a decimal if no other cell tells."""
    defaults: Mapping[str, Any] = field(factory=dict, kw_only=True)
    """Reading options that the format implies, such as `missing`. The user's own go first."""
    constraints: Mapping[str, Any] = field(factory=dict, kw_only=True)
    """The file's quotas and entitlements, as keywords of `Instance`."""
    tables: Mapping[str, Sheet] = field(factory=dict, kw_only=True)
    """Further tables in the file, under `agents`, `items`, `quotas` or `clashes`."""
    identifiers: Mapping[str, str] = field(factory=dict, kw_only=True)
    """By name, what the system that wrote the file calls each agent, if that is not her name."""

    def __attrs_post_init__(self) -> None:
        if (self.agents is None) != (self.items is None):
            raise TypeError("A Sheet takes both agents= and items=, or neither.")
        if unknown := self.constraints.keys() - fields_dict(Constraints).keys():
            raise TypeError(f"The constraints of a Sheet have no {min(unknown)!r}.")


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Format(Entry):
    """What `@file_format` makes."""

    kind = "format"

    name: str = field(kw_only=False)
    function: Function
    extensions: tuple[str, ...] = field(default=(), converter=names_tuple)
    detect: Callable[[Source], float] | None = None
    options: tuple[str, ...] = field(default=(), converter=names_tuple)

    @property
    def _function(self) -> Function:
        return self.function


def file_format(
    name: str,
    *,
    extensions: Iterable[str] = (),
    detect: Callable[[Source], float] | None = None,
    options: Iterable[str] = (),
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Format]:
    """Make a format of a function from a `Source` and `ReadOptions` to a `Sheet` or an `Instance`.

    `detect` claims standard input, and files of unknown extension, by their content. It returns
    how sure it is, from 0 (or False) to 1 (or True), and the surest format reads the file.
    `options` names the fields of `ReadOptions` that the function itself obeys.
    """
    return decorator(
        Format,
        name,
        "function",
        extensions=extensions,
        detect=detect,
        options=options,
        aliases=aliases,
        source=source,
    )
