"""A number that describes an allocation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from attrs import field, frozen
from attrs.converters import optional
from attrs.validators import in_

from manna_core.formulas.expressions import Condition, Term, TermLike
from manna_core.formulas.view import View
from manna_core.kinds.criterion import Criterion, features_tuple
from manna_core.kinds.entry import Function, decorator
from manna_core.model.allocation import Allocation
from manna_core.model.constraints import FEATURES
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, to_exact


@frozen
class Hint:
    """Says that a metric is a strictly rising function of the utilities' sum, minimum or product.

    With `negated`, the utilities' signs are flipped first. With `nonnegative`, the metric is
    undefined exactly when one of these operands is below 0. `utilities_only` says that the
    function is the same for every instance, so that a bound on the one gives a bound on the other.
    An operand below the `floor` counts as that. With `by_item`, a minimum is over the items: of
    what its holders' utilities for each add up to.
    """

    combine: Literal["sum", "min", "product"] = field(validator=in_(("sum", "min", "product")))
    negated: bool = field(default=False, kw_only=True)
    nonnegative: bool = field(default=False, kw_only=True)
    utilities_only: bool = field(default=False, kw_only=True)
    floor: Exact | None = field(default=None, kw_only=True, converter=optional(to_exact))
    by_item: bool = field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.by_item and (self.combine != "min" or self.utilities_only):
            raise ValueError('A hint by item is "min", and rests on more than the utilities.')

    def amounts(self, allocation: Allocation) -> Sequence[Exact]:
        """What `of` takes: the utilities, or the items' sums."""
        if not self.by_item:
            return allocation.utilities
        instance = allocation.instance
        return [*map(instance.unscale, (instance.matrix * allocation.holds).sum(axis=0))] or [0]

    def of(self, utilities: Iterable[Exact]) -> Exact:
        """The sum, minimum or product of these utilities."""
        operands = [-utility if self.negated else utility for utility in utilities]
        if self.floor is not None:
            operands = [max(operand, self.floor) for operand in operands]
        if self.combine == "min":
            return min(operands)
        return sum(operands) if self.combine == "sum" else math.prod(operands)

    def term(self, view: View) -> Term:
        """The sum, minimum or product, in a formula."""
        operands = self.operands(view)
        if self.combine == "product":
            # In pairs, so that the expression stays shallow however many agents there are.
            while len(operands) > 1:
                operands = [*operands[2:], operands[0] * operands[1]]
            return operands[0]
        return view.sum(operands) if self.combine == "sum" else view.min(operands)

    def defined(self, view: View) -> Condition:
        """Whether the metric has a value, in a formula."""
        return view.all(x >= 0 for x in (self.operands(view) if self.nonnegative else ()))

    def operands(self, view: View) -> list[Term]:
        """What it combines, in a formula."""

        def received(item: int) -> Term:
            held = (view.if_else(view.owns(a, item), view.utility(a, item), 0) for a in view.agents)
            return view.sum(held)

        utilities = [view.value(agent, agent) for agent in view.agents]
        if self.by_item:
            utilities = [*map(received, view.items)] or [view.sum([])]
        operands = [-utility for utility in utilities] if self.negated else utilities
        return operands if self.floor is None else [view.max([x, self.floor]) for x in operands]


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Metric(Criterion):
    """What `@metric` and `@formula_metric` make. It has a `function`, a `formula`, or both."""

    kind = "metric"

    name: str = field(kw_only=False)
    function: Function | None = None
    formula: Callable[[View], TermLike] | None = None
    hint: Hint | None = None
    note: Callable[[Allocation], str | None] | None = None
    lower_is_better: bool = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        # Metrics ignore entitlements, and a hint says that only the utilities count.
        if self.function is None or (self.hint and self.hint.utilities_only):
            vars(self).update(handles=FEATURES)
        elif self.handles is not None:
            vars(self).update(handles=features_tuple(["entitlements", *self.handles]))

    @property
    def _function(self) -> Function | None:
        return self.function or self.formula

    @property
    def _safely_handles(self) -> tuple[str, ...]:
        return FEATURES if self.formula else ("entitlements",)


def metric(
    name: str,
    *,
    formula: Callable[[View], TermLike] | None = None,
    hint: Hint | None = None,
    note: Callable[[Allocation], str | None] | None = None,
    lower_is_better: bool = False,
    symmetric: bool = False,
    default: bool = False,
    default_when: Callable[[Instance], bool] | None = None,
    handles: Iterable[str] | None = None,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Function], Metric]:
    """Make a metric of a function from an instance and an allocation to a number.

    The function may return a `Root`, or None where the metric is undefined.

    - `formula` or `hint`: lets `solve` optimise it without trying every allocation.
    - `note`: a remark that reports show beside the value, if it returns one.
    - `lower_is_better`: it measures a harm, so whoever seeks its best value minimises it.
    - `symmetric`: it does not depend on the order or names of agents and items.
    - `default`: report it when no metric is named. `default_when` decides that for each instance.
    - `handles`: `["quotas"]` if its function is right under quotas too.
    """
    return decorator(
        Metric,
        name,
        "function",
        formula=formula,
        hint=hint,
        note=note,
        lower_is_better=lower_is_better,
        symmetric=symmetric,
        default=default,
        default_when=default_when,
        handles=handles,
        aliases=aliases,
        source=source,
    )


def formula_metric(
    name: str,
    *,
    lower_is_better: bool = False,
    symmetric: bool = False,
    default: bool = False,
    aliases: Iterable[str] = (),
    source: str = "",
) -> Callable[[Callable[[View], TermLike]], Metric]:
    """Make a metric of a function from a `View` to a term. The options are `metric`'s."""
    return decorator(
        Metric,
        name,
        "formula",
        lower_is_better=lower_is_better,
        symmetric=symmetric,
        default=default,
        aliases=aliases,
        source=source,
    )
