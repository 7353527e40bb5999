"""A class of instances."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from attrs import field, frozen

from manna_core.formulas.view import Formula
from manna_core.kinds.entry import Entry, Function, decorator
from manna_core.model.matrices import Array


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Domain(Entry):
    """What `@domain` and `@formula_domain` make. It has a `check`, a `formula`, or both."""

    kind = "domain"

    name: str = field(kw_only=False)
    check: Function | None = None
    formula: Formula | None = None
    project: Callable[[Array], Array] | None = None
    needs: str = ""
    agents: int | None = None
    symmetric: bool = False

    @property
    def _function(self) -> Function | None:
        return self.check or self.formula


def domain(
    name: str,
    *,
    formula: Formula | None = None,
    project: Callable[[Array], Array] | None = None,
    needs: str = "",
    agents: int | None = None,
    symmetric: bool = False,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Domain]:
    """Make a domain of a function from an instance to a bool or a `Verdict`.

    A failure's explanation is a clause that names the entry at fault: `Ann has 7 for "piano"`.

    - `formula`: the same domain as a formula over utilities, for `prove`.
    - `project`: maps any integer matrix to a similar one in the domain, and a member to itself.
      Instances are generated through it. Without it, they come from the formula, or are drawn
      until one fits.
    - `needs`: completes "This rule needs …", as in "every utility to be 0 or more".
    - `agents`: the number of agents, if it is fixed.
    - `symmetric`: it does not depend on the order or names of agents and items.
    """
    return decorator(
        Domain,
        name,
        "check",
        formula=formula,
        project=project,
        needs=needs,
        agents=agents,
        symmetric=symmetric,
        aliases=aliases,
        source=source,
    )


def formula_domain(
    name: str,
    *,
    needs: str = "",
    agents: int | None = None,
    symmetric: bool = False,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Formula], Domain]:
    """Make a domain of a function from a `View` to a condition on utilities.

    Its test and its instances come from that. The options are `domain`'s.
    """
    options = {"needs": needs, "agents": agents, "symmetric": symmetric}
    return decorator(Domain, name, "formula", aliases=aliases, source=source, **options)
