"""Testing what an axiom or a metric declares against its own definition, on some allocations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from manna_core.formulas.expressions import as_condition, as_term
from manna_core.formulas.view import Formula, view_of
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.errors import PluginError
from manna_core.model.matrices import Array
from manna_core.model.roots import Value, format_value
from manna_core.model.wording import excerpt
from manna_core.runtime.clock import check_time
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import judge, value_of
from manna_core.solvers.readers.grounding import grounded

Reorder: TypeAlias = Callable[[Allocation], Allocation | None]
"""The same division with agents and items in another order, if there is one."""

_MOST_NODES = 20_000
"""Of a quantified formula that is evaluated only for a test: some hundredths of a second."""
_LONGEST_EXAMPLE = 200
"""Characters of an allocation in a warning: about two lines."""
_TITLES = {"symmetric": "symmetric=True", "violations": "violations=", "cut": "a cut"}


class FalseClaimError(Exception):
    """`claim` is the name of the option that is false, or `cut`."""

    def __init__(self, entry: Axiom | Metric, claim: str, evidence: str) -> None:
        title = _TITLES.get(claim, f"{claim}=")
        super().__init__(f"{entry.label} declares {title}, which is false: {evidence}.")
        self.entry, self.claim = entry, claim


def try_axiom(
    axiom: Axiom,
    allocation: Allocation,
    reorder: Reorder,
    *,
    cuts: Iterable[Formula],
    formula: bool,
) -> bool | None:
    """Whether it holds, if that is known. Raises `FalseClaimError` if a declaration disagrees."""
    status = judge(axiom, allocation).status
    check_time()
    if status == "unknown":
        return None
    holds = status == "holds"

    def refute(claim: str, evidence: str) -> FalseClaimError:
        return FalseClaimError(axiom, claim, f"it {status} for {shown(allocation)}, {evidence}")

    truth = partial(_known, axiom, convert=as_condition, allocation=allocation)
    if axiom.violations and (violations_of(axiom, allocation.batch)[0] == 0) != holds:
        raise refute("violations", f"whose violation is {'above ' * holds}0")
    stated = axiom.formula if formula and axiom.check else None
    if stated and truth(stated) == (not holds):
        raise refute("formula", f"of which the formula is {'false' if holds else 'true'}")
    if holds and axiom.relaxation and truth(axiom.relaxation) is False:
        raise refute("relaxation", "which the relaxation rules out")
    if holds and any(truth(cut) is False for cut in cuts):
        raise refute("cut", "which the cut rules out")
    if axiom.symmetric and (swapped := reorder(allocation)):
        other = judge(axiom, swapped).status
        check_time()
        if other not in (status, "unknown"):
            raise refute("symmetric", f"but {other} for {_shown_beside(swapped, allocation)}")
    return holds


def try_metric(
    metric: Metric, allocations: Iterable[Allocation], reorder: Reorder, *, formula: bool
) -> None:
    """Raises `FalseClaimError` if a declaration disagrees with its values."""
    hint, term = metric.hint, metric.formula if formula and metric.function else None
    ranked: list[tuple[Any, Any, Allocation]] = []
    for allocation in allocations:
        value = value_of(metric, allocation)
        if term is not None:
            if hint and term == hint.term:
                stated: Any = hint.of(hint.amounts(allocation))
            else:
                stated = _known(metric, term, as_term, allocation)
            if stated is not None and stated != value:
                evidence = f"{_valued(value, allocation)}, but the formula is {_told(stated)}"
                raise FalseClaimError(metric, "formula", evidence)
        if hint is not None:
            lowest = min(hint.of([amount]) for amount in hint.amounts(allocation))
            if (value is None) != (hint.nonnegative and lowest < 0):
                raise FalseClaimError(metric, "hint", _valued(value, allocation))
            if value is not None:
                ranked.append((hint.of(hint.amounts(allocation)), value, allocation))
        if metric.symmetric and (swapped := reorder(allocation)):
            other = value_of(metric, swapped)
            if other != value:
                beside = f"{_told(other)} for {_shown_beside(swapped, allocation)}"
                raise FalseClaimError(
                    metric, "symmetric", f"{_valued(value, allocation)}, but {beside}"
                )
    ranked.sort(key=lambda entry: entry[0])
    for (low, lower, first), (high, higher, second) in pairwise(ranked):
        if not (lower == higher if low == high else lower < higher):
            raise false_hint(metric, first, second)


def false_hint(metric: Metric, first: Allocation, second: Allocation) -> FalseClaimError:
    assert metric.hint is not None
    cases = [
        f"{_valued(value_of(metric, each), each)}, where the {metric.hint.combine} is "
        f"{_told(metric.hint.of(metric.hint.amounts(each)))}"
        for each in (first, second)
    ]
    return FalseClaimError(metric, "hint", ", but ".join(cases))


def violations_of(axiom: Axiom, batch: Batch) -> Array:
    assert axiom.violations is not None
    sizes = call_plugin(axiom.label, axiom.violations, batch)
    if not isinstance(sizes, np.ndarray) or sizes.shape != (len(batch),) or not (sizes >= 0).all():
        raise PluginError(f"{axiom.label} must give one violation of 0 or more an allocation.")
    return sizes


def reordered(allocation: Allocation, agents: Sequence[int], items: Sequence[int]) -> list[Any]:
    """The bundles when agent a is called `agents[a]`, and item o `items[o]`."""
    bundles = dict(zip(agents, allocation.bundles, strict=True))
    return [[items[item] for item in bundles[agent]] for agent in sorted(bundles)]


def shown(allocation: Allocation) -> str:
    gifts = (
        f"{allocation.instance.agent_label(agent)} {{{', '.join(items)}}}"
        for agent, items in enumerate(allocation.to_dict().values())
    )
    return f"[{excerpt(', '.join(gifts), _LONGEST_EXAMPLE)}]"


def _shown_beside(swapped: Allocation, allocation: Allocation) -> str:
    if swapped.instance == allocation.instance:
        return f"{shown(swapped)}, which only swaps equal agents or items"
    return f"{shown(swapped)} of the same instance in another order, {swapped.instance.to_dict()}"


def _valued(value: Value | None, allocation: Allocation) -> str:
    return f"it is {_told(value)} for {shown(allocation)}"


def _told(value: Value | None) -> str:
    return "undefined" if value is None else format_value(value, brief=True)


def _known(
    entry: Axiom | Metric, formula: Any, convert: Callable[[Any], Any], allocation: Allocation
) -> Any:
    """The formula's truth or value for the allocation. None if it is too large."""
    view = view_of(allocation.instance, allocation.bundles)
    node = grounded(entry, formula, convert, view, _MOST_NODES)
    return None if node is None else node.known
