"""`max:M`, `min:M` and `approx:M:β`: being at, or near, an extreme of a metric."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from manna_axioms.entitlements import EVERYTHING
from manna_axioms.optimum import approaches, first_approach
from manna_axioms.pareto.weighted_sums import better_under
from manna_axioms.phrases import PAPER, series
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Exact,
    Hint,
    InputError,
    Instance,
    Metric,
    Registry,
    Solution,
    Verdict,
    View,
    check_axiom,
    current_registry,
    format_value,
    measure,
    to_exact,
)

_TOTAL = Hint("sum", utilities_only=True)
"""Its highest is one `maximize_sum`, which needs no dense table."""


class _Goal(NamedTuple):
    """A share of a metric's maximum, or its minimum."""

    metric: Metric
    share: Exact = 1
    lowest: bool = False

    def is_met(self, own: Any, rival: Any) -> Any:
        """Whether a value stands up to another. Both may be numbers, roots or terms."""
        return own <= rival if self.lowest else own >= self.share * rival


def resolve(name: str, registry: Registry) -> Axiom | None:
    family, colon, rest = name.partition(":")
    family = family.lower()
    if colon and family in ("max", "min"):
        metric = registry.metric(rest)
        return _axiom(f"{family}:{metric.name}", _Goal(metric, lowest=family == "min"))
    if colon and family == "approx":
        metric_name, colon, written = rest.rpartition(":")
        try:
            share = to_exact(written)
        except InputError:
            share = None
        if not colon or share is None or not 0 <= share <= 1:
            raise InputError(f'Write "{name}" as approx:METRIC:β, with a number β from 0 to 1.')
        metric = registry.metric(metric_name)
        return _axiom(f"approx:{metric.name}:{written.strip()}", _Goal(metric, share))
    return None


def _axiom(name: str, goal: _Goal) -> Axiom:
    metric, exact = goal.metric, goal.share == 1
    if metric.ex_ante:
        raise InputError(
            f"{name} would compare single allocations, but {metric.name} is about whole lotteries. "
            f"For the best of those, use manna lottery --m{'in' if goal.lowest else 'ax'}imize "
            f"{metric.name}."
        )
    return Axiom(
        name,
        description=(
            f"No allocation has a {'lower' if goal.lowest else 'higher'} {metric.name}."
            if exact
            else f"Its {metric.name} is at least {name.rpartition(':')[2]} times the highest."
        ),
        check=partial(_check, goal),
        formula=partial(_formula, goal) if metric.formula or (exact and metric.hint) else None,
        relaxation=lambda view: True,
        candidates=partial(_candidates, goal),
        symmetric=metric.symmetric,
        handles=EVERYTHING,
        undefined=metric.refusal,
        source="" if goal.lowest else f"{PAPER}, Definition {6 if exact else 7}",
    )


def _check(goal: _Goal, instance: Instance, allocation: Allocation) -> Verdict:
    own = measure(allocation, goal.metric)

    def reaches(value: Any) -> bool:
        return own is not None and bool(goal.is_met(own, value))

    hint, ones = goal.metric.hint, [1] * instance.n_agents
    is_total = hint is not None and hint == _TOTAL and goal.metric.formula == hint.term
    if is_total and not goal.lowest and reaches(own) and not better_under(allocation, ones):
        return Verdict("holds", witness={"value": own, "bound": own})
    for solution in approaches(instance, goal.metric, allocation, lowest=goal.lowest):
        if solution.value is not None and not reaches(solution.value):
            return _beaten(goal, own, solution)
        if solution.status == "none" or (solution.bound is not None and reaches(solution.bound)):
            return Verdict("holds", witness={"value": own, "bound": solution.bound})
    past = "below" if goal.lowest else "above"
    known = "" if solution.bound is None else f" No allocation is {past} {_brief(solution.bound)}."
    return Verdict(
        "unknown",
        explanation=f"{solution.explanation} Its {goal.metric.name} is {_brief(own)}.{known}",
        witness={"value": own, "best": solution.value, "bound": solution.bound},
    )


def _beaten(goal: _Goal, own: Any, solution: Solution) -> Verdict:
    better = solution.allocation
    assert better is not None
    instance, name, share = better.instance, goal.metric.name, goal.share
    bundles = [
        f"{instance.agent_label(agent)} {{{', '.join(items)}}}"
        for agent, items in enumerate(better.to_dict().values())
    ]
    how = f"giving {series(bundles)}" if instance.n_items <= 20 else "the witness's allocation"
    reached = _brief(solution.value)
    short = "" if share == 1 else f", and {format_value(share)} times that is still more"
    return Verdict(
        "fails",
        explanation=f"Its {name} is {_brief(own)}, but {how} reaches {reached}{short}.",
        witness={"value": own, "best": solution.value, "allocation": better.to_dict()},
        cut=_cut(goal, better, solution.value),
    )


def _cut(goal: _Goal, better: Allocation, value: Any) -> Any:
    formula, hint = goal.metric.formula, goal.metric.hint
    if formula is not None:
        return lambda view: goal.is_met(view.sum([formula(view)]), value)
    if hint is not None and goal.share == 1:
        reached = hint.of(hint.amounts(better))
        return lambda view: hint.defined(view) & goal.is_met(hint.term(view), reached)
    return None


def _formula(goal: _Goal, view: View) -> Condition:
    formula, hint = goal.metric.formula, goal.metric.hint
    if formula is not None:
        own = view.sum([formula(view)])
        return view.every_allocation(lambda other: goal.is_met(own, other.sum([formula(other)])))
    assert hint is not None
    defined, own = hint.defined(view), hint.term(view)
    return view.every_allocation(
        lambda other: view.implies(
            hint.defined(other), defined & goal.is_met(own, hint.term(other))
        )
    )


def _candidates(goal: _Goal, instance: Instance) -> Iterator[Allocation]:
    if best := first_approach(instance, goal.metric, goal.lowest).allocation:
        yield best


def _brief(value: Any) -> str:
    return "undefined" if value is None else format_value(value, brief=True)


def _egalitarian() -> _Goal:
    """Looked up on use: the metric is another plugin's."""
    return _Goal(current_registry().metric("egalitarian"))


MEW = Axiom(
    "MEW",
    description="No other division makes the worst-off person better off.\n\nMaximal egalitarian "
    "welfare: the same as max:egalitarian.",
    check=lambda _, allocation: check_axiom(allocation, "max:egalitarian"),
    formula=lambda view: _formula(_egalitarian(), view),
    relaxation=lambda view: True,
    candidates=lambda instance: _candidates(_egalitarian(), instance),
    symmetric=True,
    handles=EVERYTHING,
    source=f"{PAPER}, Definition 6",
)
