"""The terms and conditions about one allocation that a view offers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any, TypeAlias, TypeVar

import numpy as np
from attrs import evolve, field, frozen

from manna_core.formulas import expressions as build
from manna_core.formulas.expressions import (
    TRUE,
    Condition,
    ConditionLike,
    Fact,
    Scene,
    Term,
    TermLike,
)
from manna_core.model.errors import FormulaError
from manna_core.model.feasible import within_own_limits
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array, narrowed
from manna_core.runtime.clock import check_time
from manna_core.runtime.size import grow

Bundles: TypeAlias = Sequence[Sequence[int]]
ItemTest: TypeAlias = Callable[[int], ConditionLike]
SubsetTest: TypeAlias = Callable[[tuple[int, ...]], ConditionLike]
_Part = TypeVar("_Part")

_ENTRIES_A_NODE = 16
"""Of an array of weights, which take as much memory as one node."""


class NeedsItemListError(Exception):
    """A formula asked for the list of items while membership in it is still a variable."""


@frozen(eq=False, repr=False)
class Atoms:
    """The part of `View` that looks at no other allocation, and at no part of this one."""

    _people: Sequence[int]
    """Where each of this view's agents stands in the whole instance."""
    _positions: Sequence[int]
    """Where each of this view's items stands in the whole instance."""
    _instance: Instance
    _has_utilities: bool
    """If not, utilities are variables, and the instance gives only the quotas."""
    _bundles: Bundles | None
    """In the items of this view. None while ownership is a variable."""
    _is_part: bool = False
    """A part keeps entitlements, copies and forbidden pairs, and no other quota."""
    _members: Sequence[Condition] | None = None
    """Which items count, while that depends on variables."""
    _scene: Scene | None = None
    _marks_own: bool = False
    """Whether each `value(a, a)` is wrapped in a term `own`, for `approximation.py` to find."""
    _trusts_symmetry: bool = True
    """If not, `restricted` and `among` ignore the promise `symmetric`."""
    _cache: dict[Any, Any] = field(factory=dict, init=False)

    @property
    def n_agents(self) -> int:
        return len(self._people)

    @property
    def agents(self) -> range:
        return range(self.n_agents)

    @property
    def features(self) -> frozenset[str]:
        """Those of the instance, as `Instance.features` has them."""
        features = self._instance.features
        return features - {"entitlements"} if self._is_equal_group else features

    @property
    def pairs(self) -> Iterator[tuple[int, ...]]:
        """Every ordered pair of two different agents."""
        return permutations(self.agents, 2)

    @property
    def items(self) -> range:
        """Every item. `every_item`, `some_item` and `sum_items` are faster than loops over it."""
        if self._members is not None:
            raise NeedsItemListError
        return range(len(self._positions))

    def agent_label(self, agent: int) -> str:
        """The agent as a sentence names her, for the words of `because`."""
        return self._instance.agent_label(self._agent(agent))

    def item_label(self, item: int) -> str:
        """The item as a sentence names it."""
        return self._instance.item_label(self._position(item))

    def utility(self, agent: int, item: int | Iterable[int]) -> Term:
        """The agent's utility for the item, or for several together."""
        if not isinstance(item, int) and isinstance(item, Iterable):
            return self.sum(self.utility(agent, each) for each in item)
        key = ("utility", agent, item)
        if key not in self._cache:
            place = (self._agent(agent), self._position(item))
            known = self._instance.utility(*place) if self._has_utilities else None
            self._cache[key] = Term("utility", place, known)
        term: Term = self._cache[key]
        return term

    def owns(self, agent: int, item: int) -> Condition:
        """Whether the item is in the agent's bundle."""
        place = (self._agent(agent), self._position(item))
        known: bool | None = None
        if self._bundles is not None:
            if ("bundle", agent) not in self._cache:
                self._cache["bundle", agent] = frozenset(self._bundles[agent])
            known = item in self._cache["bundle", agent]
        elif self._instance.features and self._instance.forbidden[place]:
            known = False
        owned = Condition("owns", place, known, self._scene)
        return owned if self._members is None else owned & self._members[item]

    def entitlement(self, agent: int) -> Fraction:
        """The agent's entitlement, which is always known. All are 1 if they are equal."""
        weight = self._instance.entitlements[self._agent(agent)]
        return Fraction(1 if self._is_equal_group else weight)

    def may_hold(self, agent: int, item: int | Iterable[int]) -> Condition:
        """Whether the pair is not forbidden. This is always known, so `if` may test it.

        For a list of items: whether that bundle meets the quotas that concern the agent alone,
        required pairs aside.
        """
        instance, agent = self._instance, self._agent(agent)
        if not isinstance(item, Iterable):
            place = (agent, self._position(item))
            return Fact("truth", (), not (instance.features and instance.forbidden[place]))
        items = np.array(list(map(self._position, item)), dtype=np.intp)
        limits = () if self._is_part else instance.limits[1:]
        allowed = not instance.forbidden[agent, items].any()
        return Fact("truth", (), allowed and within_own_limits(limits, agent, items))

    def value(self, agent: int, owner: int) -> Term:
        """The agent's utility for the owner's bundle."""
        term = self._named("value", (agent, owner), lambda: self._value(agent, owner))
        is_own = self._marks_own and agent == owner and not (self._scene and self._scene.is_other)
        return Term("own", (term,), None) if is_own else term

    def total(self, agent: int) -> Term:
        """The agent's utility for all the items, each counted once for each of its holders."""
        return self._named("total", (agent,), lambda: self._total(agent))

    def size(self, agent: int) -> Term:
        """The number of items in the agent's bundle."""
        return self._named("size", (agent,), lambda: self.sum_items(lambda _: 1, of=agent))

    def top(self, item: int) -> Term:
        """The highest utility that any agent who may hold the item has for it."""
        utilities = (self.utility(a, item) for a in self.agents if self.may_hold(a, item))
        return self._named("top", (item,), lambda: self.max(utilities, default=0))

    def every_item(self, test: ItemTest, *, of: int | None = None) -> Condition:
        """Whether every item passes the test, or every item in the bundle `of` an agent."""
        return self.all(self.implies(inside, test(item)) for item, inside in self._scope(of))

    def some_item(self, test: ItemTest, *, of: int | None = None) -> Condition:
        """Whether some item passes the test, or some item in the bundle `of` an agent."""
        return self.any(self.all([inside, test(item)]) for item, inside in self._scope(of))

    def every_subset(
        self, test: SubsetTest, *, of: int | None = None, most: int | None = None
    ) -> Condition:
        """Whether every set of items passes the test, or every subset of the bundle `of` an agent.

        The test is given a tuple of items: first the empty one, and none longer than `most`.
        """
        return self.all(self.implies(inside, test(s)) for s, inside in self._subsets(of, most))

    def some_subset(
        self, test: SubsetTest, *, of: int | None = None, most: int | None = None
    ) -> Condition:
        """Whether one of the sets that `every_subset` tries passes the test."""
        return self.any(self.all([inside, test(s)]) for s, inside in self._subsets(of, most))

    def sum_items(self, term: Callable[[int], TermLike], *, of: int | None = None) -> Term:
        """The sum of a term over all the items, or over the bundle `of` an agent."""
        if of is None or self._bundles is not None or self._members is not None:
            return self.sum(self.if_else(inside, term(item), 0) for item, inside in self._scope(of))
        terms = [build.as_term(term(item)) for item in range(len(self._positions))]
        numbers = [each.known for each in terms if each.known is not None]
        if not terms or len(numbers) < len(terms):
            return self.sum(
                self.if_else(inside, terms[item], 0) for item, inside in self._scope(of)
            )
        denominator = math.lcm(*(number.denominator for number in numbers))
        weights = np.zeros((1, self._instance.n_items), dtype=object)
        weights[0, list(self._positions)] = [int(number * denominator) for number in numbers]
        return self._held(of, narrowed(weights, self._instance.n_agents)[0], denominator)

    def max_item(
        self,
        term: Callable[[int], TermLike],
        *,
        of: int | None = None,
        where: ItemTest | None = None,
        default: TermLike = 0,
    ) -> Term:
        """The highest term over the items, or the bundle `of` an agent, that pass a test `where`.

        If there is no such item, it is `default`.
        """
        return self._extreme_item("max", term, self._passing(where, of), default)

    def min_item(
        self,
        term: Callable[[int], TermLike],
        *,
        of: int | None = None,
        where: ItemTest | None = None,
        default: TermLike = 0,
    ) -> Term:
        """The lowest term, as `max_item` gives the highest."""
        return self._extreme_item("min", term, self._passing(where, of), default)

    def all(
        self, conditions: Iterable[ConditionLike] | ConditionLike, *more: ConditionLike
    ) -> Condition:
        """Like `any`, `sum`, `max` and `min`, it takes a list, or its parts one by one."""
        return build.conjunction(_listed(conditions, more))

    def any(
        self, conditions: Iterable[ConditionLike] | ConditionLike, *more: ConditionLike
    ) -> Condition:
        return build.disjunction(_listed(conditions, more))

    def implies(self, premise: ConditionLike, conclusion: ConditionLike) -> Condition:
        return build.implication(premise, conclusion)

    def sum(self, terms: Iterable[TermLike] | TermLike, *more: TermLike) -> Term:
        return build.total(_listed(terms, more))

    def max(
        self, terms: Iterable[TermLike] | TermLike, *more: TermLike, default: TermLike | None = None
    ) -> Term:
        return build.extreme("max", _listed(terms, more), default)

    def min(
        self, terms: Iterable[TermLike] | TermLike, *more: TermLike, default: TermLike | None = None
    ) -> Term:
        return build.extreme("min", _listed(terms, more), default)

    def if_else(self, condition: ConditionLike, then: TermLike, otherwise: TermLike) -> Term:
        return build.choice(condition, then, otherwise)

    @property
    def _is_group(self) -> bool:
        return len(self._people) < self._instance.n_agents

    @property
    def _is_equal_group(self) -> bool:
        return self._is_group and len({self._instance.entitlements[a] for a in self._people}) == 1

    def _extreme_item(
        self,
        op: str,
        term: Callable[[int], TermLike],
        scope: Sequence[tuple[int, Condition]],
        default: TermLike,
    ) -> Term:
        options = [(inside, term(item)) for item, inside in scope if inside.known is not False]
        if not options:
            return build.as_term(default)
        # An item that is absent stands at the other extreme, where it changes nothing.
        neutral = build.extreme("min" if op == "max" else "max", (x for _, x in options))
        best = build.extreme(op, (self.if_else(inside, x, neutral) for inside, x in options))
        return self.if_else(self.any(inside for inside, _ in options), best, default)

    def _passing(self, test: ItemTest | None, owner: int | None) -> Sequence[tuple[int, Condition]]:
        scope = self._scope(owner)
        return scope if test is None else [(o, self.all([inside, test(o)])) for o, inside in scope]

    def _subsets(
        self, owner: int | None, most: int | None
    ) -> Iterator[tuple[tuple[int, ...], Condition]]:
        """Each set that may lie in the owner's bundle, with the condition that it does."""
        if most is not None and (not isinstance(most, int | np.integer) or most < 0):
            raise FormulaError(f"most= takes a whole number of 0 or more, not {most!r}.")
        inside = {item: x for item, x in self._scope(owner) if x.known is not False}
        for size in range(1 + (len(inside) if most is None else min(most, len(inside)))):
            for subset in combinations(sorted(inside), size):
                check_time()
                grow()
                yield subset, self.all(map(inside.__getitem__, subset))

    def _scope(self, owner: int | None) -> Sequence[tuple[int, Condition]]:
        """The items that may be in the owner's bundle, each with the condition that it is."""
        if self._bundles is None or not self._has_utilities:
            check_time()
        key = ("scope", owner)
        if key not in self._cache:
            items = range(len(self._positions))
            if owner is None:
                scope = [(o, TRUE if self._members is None else self._members[o]) for o in items]
            else:
                self._agent(owner)
                possible = items if self._bundles is None else self._bundles[owner]
                scope = [(o, self.owns(owner, o)) for o in possible]
            self._cache[key] = scope
        found: Sequence[tuple[int, Condition]] = self._cache[key]
        return found

    def _total(self, agent: int) -> Term:
        if not self._instance.features or "copies" not in self._instance.keywords:
            return self._value(agent, None)
        copies = [self._instance.copies[position] for position in self._positions]
        if any(least != most for least, most in copies):
            view = evolve(self, marks_own=False) if self._marks_own else self
            return self.sum(view.value(agent, holder) for holder in self.agents)
        return self.sum_items(lambda item: copies[item].least * self.utility(agent, item))

    def _value(self, agent: int, owner: int | None) -> Term:
        instance = self._instance
        if not self._has_utilities or self._members is not None or owner is None or self._bundles:
            return self.sum_items(lambda item: self.utility(agent, item), of=owner)
        if not self._positions:
            return build.as_term(0)
        row = instance.matrix[self._agent(agent)]
        if len(self._positions) < len(row):
            row = np.where(np.isin(np.arange(len(row)), self._positions), row, 0)
        return self._held(owner, row, instance.denominator)

    def _held(self, owner: int, weights: Array, denominator: int) -> Term:
        """The weight of a bundle that is not known, with a weight for each item of the instance."""
        check_time()
        grow(len(weights) // _ENTRIES_A_NODE)
        return Term("held", (self._agent(owner), weights, denominator), None)

    def _named(self, name: str, arguments: tuple[int, ...], define: Callable[[], Term]) -> Term:
        key = (name, *arguments)
        if key not in self._cache:
            definition = define()
            places = tuple(map(self._position if name == "top" else self._agent, arguments))
            scene = None if name == "top" and not self._is_group else self._scene
            self._cache[key] = Term("named", (name, places, definition), definition.known, scene)
        term: Term = self._cache[key]
        return term

    def _agent(self, agent: int) -> int:
        if not 0 <= agent < len(self._people):
            raise FormulaError(f"There is no agent {agent}: loop over view.agents.")
        return self._people[agent]

    def _position(self, item: int) -> int:
        if not 0 <= item < len(self._positions):
            raise FormulaError(f"There is no item {item}: loop over view.items.")
        return self._positions[item]


def _listed(first: Iterable[_Part] | _Part, more: tuple[_Part, ...]) -> Iterable[Any]:
    if not hasattr(first, "__iter__") or isinstance(first, str):
        return (first, *more)
    return (*first, *more) if more else first
