"""A property of a rule: how its results on two related instances compare."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from attrs import field, frozen

from manna_core.kinds.criterion import features_tuple, unhandled
from manna_core.kinds.entry import Entry, Function, decorator
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class RuleProperty(Entry):
    """What `@rule_property` makes."""

    kind = "property"

    name: str = field(kw_only=False)
    check: Function
    related: Callable[[Instance], Iterable[Instance]]
    severity: Callable[[Any, Any], Exact] | None = None
    handles: tuple[str, ...] = field(default=(), converter=features_tuple)

    def refusal(self, instance: Instance) -> str | None:
        """Why it cannot be asked of this instance, or None if it can."""
        lacking = unhandled(instance, self.handles)
        return f"{self.name} is not defined with {lacking}." if lacking else None

    @property
    def _function(self) -> Function:
        return self.check


def rule_property(
    name: str,
    *,
    related: Callable[[Instance], Iterable[Instance]],
    severity: Callable[[Any, Any], Exact] | None = None,
    handles: Iterable[str] = (),
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], RuleProperty]:
    """Make a property of a function from a rule's two allocations to a bool or a `Verdict`.

    The first allocation is of some instance, and the second of a related one. Of a rule that has
    lotteries it gets those, whose `utilities` are expected ones; or draws, if it reads what a
    `Lottery` lacks.

    - `related`: yields the instances to compare an instance with, the most promising first. There
      may be no end to them. Those outside the domain are passed over.
    - `severity`: how grave a failure is. An audit shows the gravest for each of a verdict's agents.
    - `handles`: which of `"entitlements"` and `"quotas"` it is defined for. By default, neither.
    """
    return decorator(
        RuleProperty,
        name,
        "check",
        related=related,
        severity=severity,
        handles=handles,
        aliases=aliases,
        source=source,
    )
