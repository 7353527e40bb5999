"""A way to draw random utilities."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from attrs import field, frozen

from manna_core.model.entry import Entry, Function, decorator


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Model(Entry):
    """What `@model` makes."""

    kind = "model"

    name: str = field(kw_only=False)
    function: Function
    default: bool = False

    @property
    def _function(self) -> Function:
        return self.function


def model(
    name: str, *, default: bool = False, aliases: Iterable[str] = (), source: str = ""
) -> Callable[[Function], Model]:
    """Make a model of a function `(rng, n_agents, n_items, **parameters)` to an integer matrix.

    `rng` is a seeded NumPy generator. `default` means: use it when no model is named.
    """
    return decorator(Model, name, "function", default=default, aliases=aliases, source=source)
