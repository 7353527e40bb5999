"""How much of an axiom the solvers read: its formula, its relaxation, or nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from manna_core.formulas.expressions import TRUE, Condition, as_condition
from manna_core.formulas.view import View
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.entry import Entry
from manna_core.model.instance import Instance
from manna_core.runtime.guard import call_plugin
from manna_core.runtime.size import TooLarge, at_most

_NODES_A_TRIPLE = 20
"""What a usual formula may need for two agents and an item."""
_MOST_USUAL_NODES = 1_500_000
"""Of that allowance, however large the instance: about 1.5 GB once read."""
_NODES_FOR_FILTERS = 20_000
"""More, beside a function. Past that, asking it is quicker than running the formula on batches."""
_NODES_FOR_PROOFS = 200_000
"""More, beside a function. Past that, CP-SAT is better left to learn from the function."""
_NODES_ALONE = 300_000
"""More, for a formula with nothing to take its place. A node takes about a kilobyte once read."""


class Reading(NamedTuple):
    condition: Condition
    is_exact: bool
    """Whether it is the axiom's formula. Otherwise it admits too much."""
    limit: int
    """The nodes that the formula was allowed."""


def node_limit(axiom: Axiom, instance: Instance, *, thorough: bool) -> int:
    """The better the alternative to its formula, the smaller the formula must be."""
    usual = _usual_nodes(instance)
    if axiom.relaxation:
        return min(usual, _NODES_FOR_FILTERS)
    if axiom.check is None:
        return most_nodes(instance)
    return usual + (_NODES_FOR_PROOFS if thorough else _NODES_FOR_FILTERS)


def most_nodes(instance: Instance) -> int:
    return _usual_nodes(instance) + _NODES_ALONE


def _usual_nodes(instance: Instance) -> int:
    triples = instance.n_agents**2 * instance.n_items
    return min(_NODES_A_TRIPLE * triples, _MOST_USUAL_NODES)


def read_axiom(axiom: Axiom, instance: Instance, view: View, limit: int) -> Reading:
    exact = axiom.formula and grounded(axiom, axiom.formula, as_condition, view, limit)
    if exact is not None:
        return Reading(exact, True, limit)
    most = most_nodes(instance)
    weaker = axiom.relaxation and grounded(axiom, axiom.relaxation, as_condition, view, most)
    return Reading(TRUE if weaker is None else weaker, False, limit)


def grounded(
    entry: Entry,
    formula: Callable[[View], Any],
    convert: Callable[[Any], Any],
    view: View,
    limit: int,
) -> Any:
    """A formula's term or condition, or None if it has more nodes than the limit."""
    try:
        with at_most(limit):
            return call_plugin(entry.label, lambda: convert(formula(view)))
    except TooLarge:
        return None
