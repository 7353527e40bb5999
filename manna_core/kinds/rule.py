"""A way to divide, and what it promises."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeAlias

from attrs import Attribute, field, frozen

from manna_core.kinds.criterion import features_tuple
from manna_core.kinds.entry import Entry, Function, decorator, names_tuple, takes_keyword
from manna_core.model.errors import InputError
from manna_core.model.wording import excerpt


def _a_name(_: object, attribute: Attribute[Any], value: object) -> None:
    if not isinstance(value, str) and (value is not None or attribute.name == "axiom"):
        raise InputError(
            f"A rule declares its {attribute.name} by name, not as {excerpt(repr(value))}."
        )


@frozen
class Guarantee:
    """A claim that a rule meets an axiom or has a property, perhaps only within a narrower domain.

    It is about plain instances, and those with nothing more than what it `handles`.
    """

    axiom: str = field(validator=_a_name)
    domain: str | None = field(default=None, kw_only=True, validator=_a_name)
    handles: tuple[str, ...] = field(default=(), kw_only=True, converter=features_tuple)

    def __str__(self) -> str:
        return f"{self.axiom} on {self.domain}" if self.domain else self.axiom


Claims: TypeAlias = str | Iterable[str | Guarantee]


def _guarantees(claims: Claims) -> tuple[Guarantee, ...]:
    listed = [claims] if isinstance(claims, str) else claims
    return tuple(claim if isinstance(claim, Guarantee) else Guarantee(claim) for claim in listed)


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Rule(Entry):
    """What `@rule` makes."""

    kind = "rule"

    name: str = field(kw_only=False)
    function: Function
    domain: str | None = field(default=None, validator=_a_name)
    guarantees: tuple[Guarantee, ...] = field(default=(), converter=_guarantees)
    handles: tuple[str, ...] = field(default=(), converter=features_tuple)
    fast: bool = True
    default: bool = False
    symmetric: bool = False
    lottery: Function | None = None
    default_for: str | None = None
    aims: tuple[str, ...] = field(default=(), converter=names_tuple)

    @cached_property
    def random(self) -> bool:
        """Whether its function takes `rng`, so that its result depends on the seed."""
        return takes_keyword(self.function, "rng")

    @property
    def _function(self) -> Function:
        return self.function


def rule(
    name: str,
    *,
    domain: str | None = None,
    guarantees: Claims = (),
    handles: Iterable[str] = (),
    fast: bool = True,
    default: bool = False,
    symmetric: bool = False,
    lottery: Function | None = None,
    default_for: str | None = None,
    aims: Iterable[str] = (),
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Rule]:
    """Make a rule of a function from an instance to its bundles, an `Allocation` or a `Lottery`.

    If the function takes the keyword `rng`, it gets a NumPy generator made from the verb's seed.

    - `domain`: the instances that it accepts. By default, all.
    - `guarantees`: names of axioms or properties, or `Guarantee`s. They are tested, never assumed.
    - `handles`: which of `"entitlements"` and `"quotas"` it accepts. By default, neither.
    - `fast`: false for a rule that may take exponential time. It then runs only when named.
    - `default`: use it when no rule is named.
    - `symmetric`: reordering agents or items does not change which axioms its result meets.
    - `lottery`: for a function that takes `rng`, one from an instance to the exact `Lottery` of its
      results. The first must keep working where that would be too long.
    - `default_for`: the name of another verb than `allocate`, whose default it is.
    - `aims`: axioms that it seeks without a guarantee. A report on its result checks them.
    """
    return decorator(
        Rule,
        name,
        "function",
        domain=domain,
        guarantees=guarantees,
        handles=handles,
        fast=fast,
        default=default,
        symmetric=symmetric,
        lottery=lottery,
        default_for=default_for,
        aims=aims,
        aliases=aliases,
        source=source,
    )
