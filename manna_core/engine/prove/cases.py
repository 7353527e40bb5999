"""Splitting the instances of one size into cases that can be settled apart.

A larger size is split by which items are mixed goods, dummy bads and pure bads, and the largest by
exactly who likes each item.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import (
    accumulate,
    combinations,
    combinations_with_replacement,
    pairwise,
    permutations,
    product,
)
from typing import TypeAlias

from attrs import frozen

from manna_core.engine.passing import passing
from manna_core.engine.prove.shapes import Shape
from manna_core.engine.prove.statement import Bundles, Size, Statement
from manna_core.engine.prove.symmetry import representatives
from manna_core.formulas.expressions import TRUE, Condition
from manna_core.formulas.view import View, view_of_size
from manna_core.model.allocation import allocations_in
from manna_core.runtime.clock import check_time
from manna_core.solvers.smt.query import Query, query

Kind: TypeAlias = str | tuple[bool, ...]
"""What is known of an item: the sign of its highest utility, or exactly which agents like it."""

_ANY, _LIKED, _DUMMY, _PURE_BAD = "?", "+", "0", "-"
_CLASSES = (_LIKED, _DUMMY, _PURE_BAD)
_MOST_AGENTS_TO_SPLIT_BY = 6  # each more doubles the kinds that an item may have
_MOST_UNSORTED_ITEMS = 4  # each more triples the cases, where no symmetry prunes them


@frozen
class Splitting:
    """Past these numbers of nodes in a query, finer cases save more in Z3 than they cost here."""

    small_query: int = 2_000
    large_query: int = 100_000
    most_agents_to_permute: int = 5
    """Every order of so many is tried on each pattern of signs. There are 120."""


@frozen
class Case:
    """The instances whose first items are of these `kinds`.

    If `ordered`, only those in which neighbouring items of one kind have falling columns.
    An implication's case is one allocation instead, given by its `bundles`. With a `shape`, only
    its instances count, and `ordered` is about neighbouring types of one kind and one count.
    """

    size: Size
    kinds: tuple[Kind, ...] = ()
    ordered: bool = False
    bundles: Bundles | None = None
    shape: Shape | None = None

    def query(self, steps: int = 0) -> AbstractContextManager[Query]:
        return query(*self.size, steps=steps, same=self.shape and self.shape.representatives())

    def condition(self) -> Condition:
        view = view_of_size(*self.size)
        parts = [_is_of_kind(view, item, kind) for item, kind in enumerate(self.kinds)]
        if self.ordered:
            counts = self.shape.items if self.shape else (1,) * len(self.kinds)
            types = zip(accumulate(counts, initial=0), counts, strict=False)
            parts += [
                _in_order(view, item, following)
                for (item, count), (following, as_many) in pairwise(types)
                if count == as_many and self.kinds[item] == self.kinds[following]
            ]
        return view.all(parts)


def cases_of(
    statement: Statement, size: Size, splitting: Splitting, *, symmetric: bool
) -> Iterator[Case]:
    """Cases that cover every instance or, if `symmetric`, some renaming of each."""
    if statement.types.restrict(*size):
        return _cases_by_types(statement, size)
    if statement.conclusions:
        typical = map(size.bundles, representatives(size))
        allocations = typical if symmetric else statement.allocations(size)
        return (Case(size, bundles=bundles) for bundles in allocations)
    nodes = size.agents**size.items * statement.weight(size)
    patterns: Iterator[tuple[Kind, ...]]
    if nodes <= splitting.small_query:
        patterns = iter([(_ANY,) * size.items])
    elif not symmetric:
        known_items = 0 if nodes <= splitting.large_query else _MOST_UNSORTED_ITEMS
        patterns = product(_CLASSES, repeat=min(known_items, size.items))
    elif nodes <= splitting.large_query or size.agents > _MOST_AGENTS_TO_SPLIT_BY:
        patterns = combinations_with_replacement(_possible(statement, size, _CLASSES), size.items)
    else:
        admirers = [liked for liked in product((True, False), repeat=size.agents) if any(liked)]
        possible = _possible(statement, size, [*admirers, _DUMMY, _PURE_BAD])
        patterns = _sign_patterns(size, possible, splitting)
    return (Case(size, kinds, ordered=symmetric) for kinds in patterns)


def _cases_by_types(statement: Statement, size: Size) -> Iterator[Case]:
    """These cover some renaming of each instance, so they prove nothing without symmetry."""
    for shape in statement.types.shapes(*size):
        if statement.conclusions:
            tables = (x for batch in passing(shape.generic(), ()) for x in allocations_in(batch))
            yield from (Case(size, bundles=table.bundles, shape=shape) for table in tables)
        else:
            yield Case(size, (_ANY,) * size.items, ordered=True, shape=shape)


def _in_order(view: View, item: int, following: int) -> Condition:
    """The first agent who tells the two items apart prefers the first."""
    ordered = TRUE
    for agent in reversed(view.agents):
        first, second = view.utility(agent, item), view.utility(agent, following)
        ordered = (first >= second) & ((first > second) | ordered)
    return ordered


def _is_of_kind(view: View, item: int, kind: Kind) -> Condition:
    utilities = [view.utility(agent, item) for agent in view.agents]
    if isinstance(kind, tuple):
        return view.all(
            u > 0 if likes else u <= 0 for u, likes in zip(utilities, kind, strict=True)
        )
    liked, pure_bad = view.any(u > 0 for u in utilities), view.all(u < 0 for u in utilities)
    return {_ANY: TRUE, _LIKED: liked, _DUMMY: ~liked & ~pure_bad, _PURE_BAD: pure_bad}[kind]


def _possible(statement: Statement, size: Size, kinds: Sequence[Kind]) -> list[Kind]:
    """The kinds that the domain allows the first item, and so by symmetry every item."""
    in_domain = statement.in_domain(size)

    def occurs(kind: Kind) -> bool:
        with query(*size) as question:
            question.require(in_domain & Case(size, (kind,)).condition())
            return question.example() is not None

    return list(kinds if in_domain.known else filter(occurs, kinds))


def _sign_patterns(
    size: Size, kinds: Sequence[Kind], splitting: Splitting
) -> Iterator[tuple[Kind, ...]]:
    """A kind for each item, in the order of `kinds`, unless renaming agents gives an earlier list.

    So of the lists that are renamings of each other, the earliest is always kept. If a renaming
    makes the start of a list earlier, it makes the whole earlier, and the rest need not be tried.
    """
    rank = {kind: position for position, kind in enumerate(kinds)}
    renamings = [
        [rank.get(_renamed(kind, order), len(kinds)) for kind in kinds]
        for order in _agent_orders(size.agents, splitting.most_agents_to_permute)
    ]

    def completions(start: list[int]) -> Iterator[tuple[Kind, ...]]:
        check_time()
        if any(sorted(map(renaming.__getitem__, start)) < start for renaming in renamings):
            return
        if len(start) == size.items:
            yield tuple(kinds[position] for position in start)
            return
        for position in range(start[-1] if start else 0, len(kinds)):
            yield from completions([*start, position])

    return completions([])


def _renamed(kind: Kind, order: Sequence[int]) -> Kind:
    return tuple(kind[agent] for agent in order) if isinstance(kind, tuple) else kind


def _agent_orders(n_agents: int, most_to_permute: int) -> Iterator[Sequence[int]]:
    """Every order, or just the swaps if there are too many. That leaves some cases twice."""
    agents = range(n_agents)
    if n_agents <= most_to_permute:
        return permutations(agents)
    return (
        [{a: b, b: a}.get(agent, agent) for agent in agents] for a, b in combinations(agents, 2)
    )
