"""A way to search for an allocation that meets requirements."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from attrs import field, frozen

from manna_core.kinds.criterion import features_tuple
from manna_core.kinds.entry import Entry, Function, decorator


def _one_turn(problem: Any, seconds: float) -> float:
    return 1


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Solver(Entry):
    """What `@solver` makes."""

    kind = "solver"

    name: str = field(kw_only=False)
    search: Function
    applies: Callable[[Any], bool] | None = None
    share: Callable[[Any, float], float] = _one_turn
    complete: bool = False
    always: bool = False
    handles: tuple[str, ...] = field(default=(), converter=features_tuple)

    @property
    def _function(self) -> Function:
        return self.search


def solver(
    name: str,
    *,
    applies: Callable[[Any], bool] | None = None,
    share: Callable[[Any, float], float] = _one_turn,
    complete: bool = False,
    always: bool = False,
    handles: Iterable[str] = (),
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Solver]:
    """Make a solver of a generator that takes a `Problem`. Each `yield` lets others have a turn.

    It yields an allocation, its bundles or a `Batch`, which are checked; a number, to say that
    nothing else scores more; or None.

    - `share`: how many turns it wants in a round, from the problem and a turn's length in seconds
      of work: 0.004 in the first round, then 0.1, 0.3 and so on. By default, one.
    - `applies`: whether it suits a problem. That is asked once it has a share, or has been named.
    - `complete`: it ends only when nothing better than the best so far is left. Any other search
      that has ended starts again in the next round.
    - `always`: it runs even when another solver was asked for by name.
    - `handles`: which of `"entitlements"` and `"quotas"` it accepts. By default, neither.
    """
    return decorator(
        Solver,
        name,
        "search",
        applies=applies,
        share=share,
        complete=complete,
        always=always,
        handles=handles,
        aliases=aliases,
        source=source,
    )
