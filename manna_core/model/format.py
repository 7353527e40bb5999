"""A kind of input file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from attrs import field, frozen

from manna_core.model.entry import Entry, Function, decorator, names_tuple
from manna_core.model.numbers import Exact


@frozen
class Source:
    """A file's bytes, and the name by which messages call it."""

    name: str
    data: bytes = field(repr=False)


@frozen(kw_only=True)
class ReadOptions:
    """What the user said about how to read a file."""

    labels: Mapping[str, Exact] = field(factory=dict)
    missing: Exact | None = None


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Format(Entry):
    """What `@file_format` makes."""

    kind = "format"

    name: str = field(kw_only=False)
    function: Function
    extensions: tuple[str, ...] = field(default=(), converter=names_tuple)

    @property
    def _function(self) -> Function:
        return self.function


def file_format(
    name: str, *, extensions: Iterable[str] = (), aliases: Iterable[str] = (), source: str = ""
) -> Callable[[Function], Format]:
    """Make a format of a function from a `Source` and `ReadOptions` to an `Instance`."""
    return decorator(
        Format, name, "function", extensions=extensions, aliases=aliases, source=source
    )
