"""A layout in which another system takes an allocation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from attrs import field, frozen

from manna_core.kinds.entry import Entry, Function, decorator, takes_keyword
from manna_core.kinds.format import Source

Reader: TypeAlias = Callable[[Source], Mapping[str, Iterable[str]] | None]


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Export(Entry):
    """What `@export` makes."""

    kind = "export"

    name: str = field(kw_only=False)
    function: Function
    read: Reader | None = None

    @property
    def takes_removed(self) -> bool:
        return takes_keyword(self.function, "removed")

    @property
    def _function(self) -> Function:
        return self.function


def export(
    name: str, *, read: Reader | None = None, aliases: Iterable[str] = (), source: str = ""
) -> Callable[[Function], Export]:
    """Make a value of `--format` of a function from an `Allocation` to what the file holds.

    That is text, or a mapping to write as JSON, or rows to write as CSV in which names stay text.
    If the function takes the keyword `removed`, it gets the pairs that `--keep` took away, each as
    the names of an agent and an item. With the keyword `old`, it gets the `Source` that `--keep`
    read, or None.

    `read` lets `--allocation` and `--keep` take such a file. It gets a `Source`, and returns item
    names by agent name, or None if the file has another layout.
    """
    return decorator(Export, name, "function", read=read, aliases=aliases, source=source)
