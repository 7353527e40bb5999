"""What a formula sees of an instance and an allocation."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress, product
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from manna_core.formulas import expressions as build
from manna_core.formulas.atoms import Atoms, ItemTest, NeedsItemListError
from manna_core.formulas.atoms import Bundles as Bundles
from manna_core.formulas.expressions import TRUE, Condition, ConditionLike, Scene, Term
from manna_core.model.errors import FormulaError
from manna_core.model.feasible import feasible_tables, region_of
from manna_core.model.instance import Instance
from manna_core.runtime.clock import check_time
from manna_core.runtime.size import expect_cases, grow

Formula: TypeAlias = Callable[["View"], ConditionLike]


@frozen(eq=False, repr=False)
class View(Atoms):
    """The argument of a formula. Agents and items are positions from 0.

    Utilities or ownership may be variables, so a formula builds terms and conditions with these
    methods and never branches on them. Readers make views; a formula only receives one.
    """

    def every_allocation(self, formula: Formula, *, keeping: int | None = None) -> Condition:
        """Whether a formula holds in the view of every feasible allocation: up to n ** m.

        With `keeping`, only of those in which that agent has the bundle that she has here.
        """
        open_parts, example, count = [], None, 0
        own = self._bundles and tuple(map(tuple, self._bundles))
        for other in self._allocations(keeping):
            part, count = build.as_condition(formula(other)), count + 1
            if keeping is not None and self._bundles is None and not part.known:
                part = self.implies(self._same_bundle(keeping, other), part)
            if part.known is None:
                open_parts.append(part)
            elif not part.known:
                return Condition("every", (part, count), False, other._scene)
            elif example is None or other._bundles == own:
                # If it is denied, the allocation at hand is the example that says most.
                example = part, other._scene
        if open_parts or example is None:
            return self.all(open_parts)
        return Condition("every", (example[0], count), True, example[1])

    def some_allocation(self, formula: Formula, *, keeping: int | None = None) -> Condition:
        """Whether a formula holds in the view of one of those that `every_allocation` tries."""
        return ~self.every_allocation(lambda x: ~build.as_condition(formula(x)), keeping=keeping)

    def restricted(self, test: ItemTest, formula: Formula, *, symmetric: bool = False) -> Condition:
        """Whether a formula holds of the items that pass the test, as if there were no others.

        `symmetric` promises that the formula does not depend on the items' positions. When the
        test depends on variables, that saves a case for each subset of the items.
        """
        members = [member for _, member in self._passing(test, None)]
        if symmetric and self._trusts_symmetry and any(member.known is None for member in members):
            try:
                return build.as_condition(formula(evolve(self, members=members, is_part=True)))
            except NeedsItemListError:
                pass
        options = [(False, True) if m.known is None else (m.known,) for m in members]
        expect_cases(2, sum(member.known is None for member in members), len(members))
        return self.all(self._case(members, kept, formula) for kept in product(*options))

    def among(
        self, agents: Iterable[int], formula: Formula, *, symmetric: bool = False
    ) -> Condition:
        """Whether a formula holds of these agents and their items, as if there were no others.

        Its view numbers them from 0, in their order here. `symmetric` is as in `restricted`.
        """
        group = sorted(set(agents))
        if not group or "quotas" in self.features:
            raise FormulaError("view.among needs an agent or more, and an instance without quotas.")
        people, scene = tuple(map(self._agent, group)), self._scene
        bundles = None if self._bundles is None else tuple(tuple(self._bundles[a]) for a in group)
        if len(people) < self.n_agents:
            scene = Scene(self._positions, bundles, scene is not None and scene.is_other, people)
        theirs = evolve(self, people=people, bundles=bundles, scene=scene)
        if bundles is not None:
            held = {item for bundle in bundles for item in bundle}
            theirs = theirs._part([item in held for item in range(len(self._positions))])
        return theirs.restricted(
            lambda item: theirs.any(theirs.owns(agent, item) for agent in theirs.agents),
            formula,
            symmetric=symmetric,
        )

    def maximin(self, agent: int, parts: int | None = None, test: ItemTest | None = None) -> Term:
        """The agent's best worst part, over all splits of the items, or of those that pass a test.

        By default the splits are the feasible allocations, and a part counts times her entitlement
        over its holder's. A number of `parts` heeds neither quotas nor entitlements.
        """
        from manna_core.formulas.share import Share

        key = ("maximin", agent, parts)
        if test is None and key in self._cache:
            return self._cache[key]  # type: ignore[no-any-return]
        members = [member for _, member in self._passing(test, None)]
        setting = self._setting(is_part=test is not None) if parts is None else None
        setting = setting if setting and "quotas" in setting.features else None
        share = Share(self, agent, parts, setting)
        if self._has_utilities:
            term = share.by_cases(members)
        else:
            splits = None if setting is None else all_bundles(setting, len(members))
            term = share.spelled_out(members, splits)
        if test is None:
            self._cache[key] = term
        return term

    def _setting(self, *, is_part: bool = False) -> Instance:
        """An instance whose quotas are those of this view's items."""
        is_cut = (is_part or self._is_part) and "quotas" in self._instance.features
        return self._instance.restricted_to(self._positions) if is_cut else self._instance

    def _allocations(self, keeping: int | None) -> Iterator[View]:
        """The view of each feasible allocation of these items. Quantifiers range over them."""
        setting, n_items = self._setting(), len(self._positions)
        kept = None
        if keeping is not None:
            self._agent(keeping)
            kept = self._bundles and (keeping, tuple(sorted(self._bundles[keeping])))
        every: Iterable[tuple[tuple[int, ...], ...]]
        if "quotas" in setting.features:
            every = (x for x in all_bundles(setting, n_items) if not kept or x[kept[0]] == kept[1])
        else:
            takers = [list(self.agents)] * n_items
            if kept:
                others = [agent for agent in self.agents if agent != keeping]
                takers = [[kept[0]] if item in kept[1] else others for item in range(n_items)]
            n_open = sum(len(agents) > 1 for agents in takers)
            expect_cases(max(map(len, takers), default=1), n_open, self.n_agents * n_items)
            every = _deals(self.n_agents, takers)
        people = self._people if self._is_group else None
        for bundles in every:
            grow(self.n_agents * n_items)
            yield evolve(self, bundles=bundles, scene=Scene(self._positions, bundles, True, people))

    def _same_bundle(self, agent: int, other: View) -> Condition:
        return self.every_item(lambda item: self.owns(agent, item) == other.owns(agent, item))

    def _part(self, kept: Sequence[bool]) -> View:
        """The view of only these items."""
        items = list(compress(range(len(kept)), kept))
        renamed = {item: position for position, item in enumerate(items)}
        bundles = None
        if self._bundles is not None:
            bundles = tuple(tuple(renamed[o] for o in own if kept[o]) for own in self._bundles)
        positions, scene = tuple(self._positions[item] for item in items), self._scene
        if not all(kept):
            scene = (scene or Scene((), None, False))._replace(positions=positions, bundles=bundles)
        members = self._members and list(compress(self._members, kept))
        return evolve(
            self, positions=positions, bundles=bundles, members=members, is_part=True, scene=scene
        )

    def _case(
        self, members: Sequence[Condition], kept: Sequence[bool], formula: Formula
    ) -> Condition:
        part = self._part(kept)
        this_case = self.all(m if keep else ~m for m, keep in zip(members, kept, strict=True))
        whole = formula(part if self._members is None else evolve(part, members=None))
        # A known case is no reason: its scene says which items it has.
        return self.implies(TRUE if this_case.known else this_case, whole)


# Python names a method's class when a call does not fit it, and an author knows only this one.
for _method in filter(inspect.isfunction, vars(Atoms).values()):
    _method.__qualname__ = f"View.{_method.__name__}"


def view_of(instance: Instance, bundles: Bundles | None = None, *, utilities: bool = True) -> View:
    """Without `bundles`, ownership is a variable. Without `utilities`, they are variables."""
    return View(range(instance.n_agents), range(instance.n_items), instance, utilities, bundles)


def view_of_size(n_agents: int, n_items: int, bundles: Bundles | None = None) -> View:
    """The view of a plain instance whose utilities are variables."""
    return view_of(Instance(np.zeros((n_agents, n_items), dtype=int)), bundles, utilities=False)


def all_bundles(instance: Instance, n_items: int) -> Iterator[tuple[tuple[int, ...], ...]]:
    """The bundles of each feasible allocation. Without quotas, `n_items` may be any number."""
    if "quotas" in instance.features:
        for table in feasible_tables(region_of(instance)):
            check_time()
            for holds in table.tolist():
                check_time()
                yield tuple(tuple(compress(range(n_items), row)) for row in holds)
        return
    yield from _deals(instance.n_agents, [range(instance.n_agents)] * n_items)


def _deals(n_agents: int, takers: Sequence[Sequence[int]]) -> Iterator[tuple[tuple[int, ...], ...]]:
    """Each way to give every item to one of its takers."""
    for owners in product(*takers):
        check_time()
        bundles: list[list[int]] = [[] for _ in range(n_agents)]
        for item, owner in enumerate(owners):
            bundles[owner].append(item)
        yield tuple(map(tuple, bundles))
