"""Checking that a formula ignores the order of agents and items.

Every allocation is a renaming of one *representative*. A formula is symmetric if it reads the same
for each allocation as for its representative, and for a representative under each renaming that
leaves it as it is. Those are made of swaps within a bundle and swaps of bundles of equal size.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise

from manna_core.engine.prove.statement import Owners, Size, blank, formula_of
from manna_core.formulas.expressions import Condition, as_condition
from manna_core.formulas.view import view_of_size
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.solvers.readers.grounding import grounded
from manna_core.solvers.readers.normal_form import NormalForm
from manna_core.solvers.smt.query import query
from manna_core.solvers.smt.reader import Place, Reader
from manna_core.solvers.symmetry import Symmetry

_Renaming = tuple[Sequence[int], Sequence[int]]
"""The agents and the items in their new order."""
_MOST_NODES = 200_000
"""Of a formula in which ownership is a variable too: about a second's work."""


def representatives(size: Size) -> Iterator[Owners]:
    """The allocations that deal out the items in order, with no bundle larger than the last."""

    def deals(agent: int, items_left: int, most: int) -> Iterator[Owners]:
        if items_left == 0:
            yield ()
        elif agent < size.agents:
            for count in range(min(most, items_left), 0, -1):
                for rest in deals(agent + 1, items_left - count, count):
                    yield (agent,) * count + rest

    return deals(0, size.items, size.items)


def looks_symmetric(entry: Axiom | Domain, size: Size) -> bool:
    """Whether its shape alone proves it, for all allocations at once. A no proves nothing."""
    assert entry.formula is not None
    view, form = view_of_size(*size), NormalForm()
    formula = grounded(entry, entry.formula, as_condition, view, _MOST_NODES)
    if formula is None:
        return False
    with suppress(RecursionError):
        number = form.number(formula)
        everyone = Symmetry([list(range(size.agents))], [list(range(size.items))])
        return all(form.renamed(number, *each) == number for each in everyone.generators())
    return False


def is_symmetric(entry: Axiom | Domain, size: Size, allocations: Iterable[Owners | None]) -> bool:
    """Whether the formula passes for these allocations. A domain's one "allocation" is None."""

    def stated(owners: Owners | None) -> Condition:
        return formula_of(entry, blank(size), None if owners is None else size.bundles(owners))

    with query(*size) as question:
        reader, differences = question.reader, []
        read = cache(lambda owners: reader.read(stated(owners)))
        for owners in allocations:
            formula = stated(owners)
            for agents, items in _renamings(size, owners):
                image = owners and tuple(agents.index(owners[item]) for item in items)
                renamed = reader.read(formula, _places(agents, items))
                differences.append(_differ(reader, read(image), renamed))
        reader.require(reader.any(differences))
        return question.example() is None


def _renamings(size: Size, owners: Owners | None) -> Iterator[_Renaming]:
    agents, items = range(size.agents), range(size.items)
    if owners is None:
        yield from ((_swapped(agents, a), items) for a in agents[:-1])
        yield from ((agents, _swapped(items, o)) for o in items[:-1])
        return

    def with_bundles(order: list[int]) -> _Renaming:
        return order, sorted(items, key=lambda item: order.index(owners[item]))

    to_representative = with_bundles(sorted(agents, key=owners.count, reverse=True))
    if to_representative != (list(agents), list(items)):
        yield to_representative
        return
    for agent, following in pairwise(agents):
        if owners.count(agent) == owners.count(following):
            yield with_bundles(_swapped(agents, agent))
    for item, following in pairwise(items):
        if owners[item] == owners[following]:
            yield agents, _swapped(items, item)


def _swapped(positions: range, first: int) -> list[int]:
    return [*positions[:first], first + 1, first, *positions[first + 2 :]]


def _places(agents: Sequence[int], items: Sequence[int]) -> dict[Place, Place]:
    return {(agent, item): (a, o) for a, agent in enumerate(agents) for o, item in enumerate(items)}


def _differ(reader: Reader, first: int, second: int) -> int:
    return reader.any([reader.all([first, -second]), reader.all([-first, second])])
