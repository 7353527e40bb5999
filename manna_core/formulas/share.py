"""A maximin share as a term: a number where utilities are known, and else every split."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial

from manna_core.formulas import expressions as build
from manna_core.formulas.atoms import Atoms
from manna_core.formulas.expressions import Condition, Term
from manna_core.model.errors import FormulaError, InputError
from manna_core.model.instance import Instance
from manna_core.runtime.clock import check_time
from manna_core.runtime.size import expect_cases, grow
from manna_core.shares.maximin import Parts, best_feasible_split, best_split, equal, whole


class Share:
    """One agent's. If the splits must meet quotas, they are those of the `setting`."""

    def __init__(
        self, view: Atoms, agent: int, parts: int | None, setting: Instance | None
    ) -> None:
        self._view, self._agent, self._setting = view, agent, setting
        self._person = view._agent(agent)
        if parts is None:
            self._weights = whole([view.entitlement(b) for b in view.agents])
        else:
            try:
                self._weights = equal(parts, len(view._positions))
            except InputError as error:
                raise FormulaError(str(error)) from None
        self._own = self._weights[agent] if parts is None else 1

    def by_cases(self, members: Sequence[Condition]) -> Term:
        """With a case for each way in which the items that depend on ownership may count."""
        is_open = [item for item, member in enumerate(members) if member.known is None]
        expect_cases(2, len(is_open), len(members))

        def given(kept: frozenset[int], depth: int) -> Term:
            if depth == len(is_open):
                return self._known(kept)
            item = is_open[depth]
            ways = given(kept | {item}, depth + 1), given(kept, depth + 1)
            return build.choice(members[item], *ways)

        return given(frozenset(o for o, member in enumerate(members) if member.known), 0)

    def spelled_out(self, members: Sequence[Condition], splits: Iterable[Parts] | None) -> Term:
        view, weights = self._view, tuple(self._weights)
        if splits is None and all(member.known for member in members):
            return _of_all_items(self._person, tuple(view._positions), weights, self._own)
        # An item that does not count is as good as one worth 0.
        worths = [view.if_else(x, view.utility(self._agent, o), 0) for o, x in enumerate(members)]
        if splits is None:
            splits = _splits([o for o, x in enumerate(members) if x.known is not False], weights)
        return _best_worst_part(self._person, worths, splits, weights, self._own)

    def _known(self, kept: frozenset[int]) -> Term:
        check_time()
        view, instance, positions = self._view, self._view._instance, self._view._positions
        grow(len(positions))
        row = instance.matrix[self._person, list(positions)].tolist()
        values = tuple(value * (item in kept) for item, value in enumerate(row))
        if self._setting is None:
            split = best_split(values, self._weights, None)
            assert split is not None
        else:
            split = best_feasible_split(self._setting, values, self._weights)
        sums = (build.as_term(instance.unscale(sum(values[o] for o in part))) for part in split)
        worst = view.min(map(partial(_scaled, self._own), sums, self._weights))
        shown = tuple(tuple(positions[o] for o in part if o in kept) for part in split)
        return Term("named", ("maximin", (self._person, shown), worst), worst.known)


@lru_cache(maxsize=16)
def _of_all_items(person: int, items: tuple[int, ...], weights: tuple[int, ...], own: int) -> Term:
    """One term for all allocations, so that it is built once and a reader knows it again."""
    worths = [Term("utility", (person, item), None) for item in items]
    return _best_worst_part(person, worths, _splits(range(len(items)), weights), weights, own)


def _best_worst_part(
    person: int, worths: Sequence[Term], splits: Iterable[Parts], weights: Sequence[int], own: int
) -> Term:
    @cache
    def level(part: tuple[int, ...], weight: int) -> Term:
        return _scaled(own, build.total(worths[item] for item in part), weight)

    best = build.extreme("max", (build.extreme("min", map(level, x, weights)) for x in splits))
    return Term("named", ("maximin", (person, ()), best), best.known)


def _scaled(own: int, worth: Term, weight: int) -> Term:
    return worth if weight == own else worth * Fraction(own, weight)


def _splits(items: Sequence[int], weights: Sequence[int]) -> Iterator[Parts]:
    """Each split once: of the empty parts of one weight, only one may be begun."""
    waiting: list[tuple[Parts, int]] = [(((),) * len(weights), 0)]
    while waiting:
        check_time()
        split, dealt = waiting.pop()
        if dealt == len(items):
            yield split
            continue
        places = {
            (part, weight): k for k, (part, weight) in enumerate(zip(split, weights, strict=True))
        }
        for k in places.values():
            waiting.append(((*split[:k], (*split[k], items[dealt]), *split[k + 1 :]), dealt + 1))
