"""A property that an allocation has or lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

from attrs import field, frozen

from manna_core.formulas.approximation import (
    NoFactorError,
    require_place_for_factor,
    within_factor,
)
from manna_core.formulas.probing import ignores_entitlements
from manna_core.formulas.view import Formula
from manna_core.kinds.criterion import Criterion
from manna_core.kinds.each_agent import AgentCheck, AgentFormula, check_for_each, formula_for_each
from manna_core.kinds.entry import Function, decorator, names_tuple
from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.constraints import FEATURES
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.model.verdict import Verdict

Remark = Callable[[Allocation, Verdict], str | None]


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Axiom(Criterion):
    """What the decorators of axioms make. It has a `check`, a `formula`, or both.

    One that is asked of each agent has an `agent_check`, an `agent_formula`, or both, which take
    her position too. If it is given nothing else, `check` and `formula` ask those of everyone.
    """

    kind = "axiom"

    name: str = field(kw_only=False)
    check: Function | None = None
    formula: Formula | None = None
    relaxation: Formula | None = None
    violations: Callable[[Batch], Array] | None = None
    candidates: Callable[[Instance], Iterable[Any]] | None = None
    implies: tuple[str, ...] = field(default=(), converter=names_tuple)
    namesake: str | None = None
    moot: Remark | None = None
    advice: Remark | None = None
    agent_check: AgentCheck | None = None
    agent_formula: AgentFormula | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.check is None and self.formula is None:
            vars(self).update(
                check=self.agent_check and partial(check_for_each, self.name, self.agent_check),
                formula=self.agent_formula and partial(formula_for_each, self.agent_formula),
            )
        helpers = (self.check, self.agent_check, self.relaxation, self.violations, self.candidates)
        vars(self).update(_declares_handles=self.handles is not None)
        if self.handles is None and not any(helpers):
            vars(self).update(handles=FEATURES)

    @property
    def _function(self) -> Function | None:
        return self.check or self.agent_formula or self.formula or self.agent_check

    @property
    def is_per_agent(self) -> bool:
        """Whether it is a statement about one agent, asked of each."""
        return bool(self.agent_check or self.agent_formula)

    def for_agent(self, agent: int) -> Axiom:
        """The axiom that asks this one only of the agent at that position."""
        if not self.is_per_agent:
            raise InputError(
                f"{self.name} is about a whole allocation, so it cannot be asked of one agent. "
                "An axiom made with @agent_axiom can."
            )
        check, formula = self.agent_check, self.agent_formula
        single = Axiom(
            self.name,
            description=self.description,
            check=check and (lambda instance, allocation: check(instance, allocation, agent)),
            formula=formula and (lambda view: formula(view, agent)),
            handles=self.handles,
            undefined=self.undefined,
            ex_ante=self.ex_ante,
        )
        return self._passed_to(single)

    def within_factor(self, alpha: Exact, name: str, description: str = "") -> Axiom:
        """The axiom in which each agent needs only `alpha` times what she compares with.

        Where that is negative, 1/`alpha` times. It raises `InputError` if there is no such thing.
        """
        try:
            if self.formula is None:
                raise NoFactorError("has no formula")
            require_place_for_factor(self.formula)
        except NoFactorError as error:
            raise InputError(
                f"{name} needs a formula that compares an agent's own value with an amount, as in "
                f"view.value(a, a) >= amount, but {self.name} {error}."
            ) from None
        each = self.agent_formula and partial(within_factor, alpha, self.agent_formula)
        relaxed = Axiom(
            name,
            description=description,
            symmetric=self.symmetric,
            handles=self.handled,
            undefined=self.undefined,
            formula=None if each else partial(within_factor, alpha, self.formula),
            agent_formula=each,
            ex_ante=self.ex_ante,
        )
        return self._passed_to(relaxed)

    def _passed_to(self, derived: Axiom) -> Axiom:
        """An axiom that rests on this one's formula heeds entitlements only if that does."""
        vars(derived).update(_overlooks_entitlements=self._overlooks_entitlements)
        return derived

    @cached_property
    def _overlooks_entitlements(self) -> bool:
        """Whether it is asked with entitlements only because it has a formula, which reads none."""
        is_assumed = not vars(self)["_declares_handles"]
        return is_assumed and self.formula is not None and ignores_entitlements(self.formula)

    @property
    def _safely_handles(self) -> tuple[str, ...]:
        return FEATURES if self.formula else ()


def axiom(
    name: str,
    *,
    formula: Formula | None = None,
    relaxation: Formula | None = None,
    violations: Callable[[Batch], Array] | None = None,
    candidates: Callable[[Instance], Iterable[Any]] | None = None,
    implies: Iterable[str] = (),
    symmetric: bool = False,
    default: bool = False,
    default_when: Callable[[Instance], bool] | None = None,
    handles: Iterable[str] | None = None,
    undefined: Callable[[Instance], str | None] | None = None,
    namesake: str | None = None,
    moot: Remark | None = None,
    advice: Remark | None = None,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Axiom]:
    """Make an axiom of a function from an instance and an allocation to a bool or a `Verdict`.

    - `formula`: the same axiom as a formula, for `solve` and `prove`.
    - `relaxation`: a weaker formula, which `solve` reads if `formula` is absent or too large.
    - `violations`: for each allocation of a `Batch`, 0 if it holds, else how badly it fails.
    - `candidates`: yields a finite number of allocations that `solve` should try first.
    - `implies`: weaker axioms. This guides wording and the choice of a rule, never a verdict.
    - `symmetric`: it does not depend on the order or names of agents and items.
    - `default`: audit it when no axiom is named. `default_when` decides that for each instance.
    - `handles`: which of `"entitlements"` and `"quotas"` its code is right for. Without it, a
      formula that never reads entitlements draws a warning where they are unequal.
    - `undefined`: gives a sentence on why it has no meaning for an instance, or None.
    - `namesake`: another axiom that many authors call by this name. Where nothing meets this one
      and something meets that, `solve` and `prove` say so.
    - `moot`: of an allocation and its verdict, a sentence on why that says nothing here, or None.
    - `advice`: of the same, where it fails, a line for the report of `allocate`, or None.
    """
    return decorator(
        Axiom,
        name,
        "check",
        formula=formula,
        relaxation=relaxation,
        violations=violations,
        candidates=candidates,
        implies=implies,
        symmetric=symmetric,
        default=default,
        default_when=default_when,
        handles=handles,
        undefined=undefined,
        namesake=namesake,
        moot=moot,
        advice=advice,
        aliases=aliases,
        source=source,
    )


def formula_axiom(
    name: str,
    *,
    implies: Iterable[str] = (),
    symmetric: bool = False,
    default: bool = False,
    handles: Iterable[str] | None = None,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Formula], Axiom]:
    """Make an axiom of a function from a `View` to a condition. The options are `axiom`'s."""
    return decorator(
        Axiom,
        name,
        "formula",
        implies=implies,
        symmetric=symmetric,
        default=default,
        handles=handles,
        aliases=aliases,
        source=source,
    )


def agent_axiom(
    name: str,
    *,
    implies: Iterable[str] = (),
    symmetric: bool = False,
    default: bool = False,
    handles: Iterable[str] | None = None,
    undefined: Callable[[Instance], str | None] | None = None,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[AgentFormula], Axiom]:
    """Make an axiom of a function from a `View` and an agent to a condition.

    It holds if that does for each agent, and a verdict's `agents` are those for whom it does not.
    The options are `axiom`'s.
    """
    return decorator(
        Axiom,
        name,
        "agent_formula",
        implies=implies,
        symmetric=symmetric,
        default=default,
        handles=handles,
        undefined=undefined,
        aliases=aliases,
        source=source,
    )
