"""Allocations with exact chances."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from attrs import frozen

from manna_core.model.allocation import Allocation, as_allocation
from manna_core.model.display import Displayed
from manna_core.model.errors import InputError
from manna_core.model.frames import frame
from manna_core.model.instance import Instance, read_only
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, format_exact, ratio, to_exact
from manna_core.model.sparse import MAX_CELLS
from manna_core.model.storage import table_like
from manna_core.model.tables import is_ordered
from manna_core.model.wording import counted, excerpt

LOTTERY_SCHEMA = 3
CHANCE_COLUMNS = ("agent", "item", "chance", "utility")


@frozen(init=False, eq=False, repr=False, slots=False)
class Lottery(Displayed):
    """Allocations, or their bundles, each with a chance above 0. The chances add up to 1.

    Equal outcomes are merged, and the order is kept. `method` may say how a rule got it.

    >>> coin = Lottery(Instance([[6], [4]]), [([[0], []], "1/2"), ([[], [0]], "1/2")])
    >>> coin.utilities, coin.draw("2027-01-04: 17 23 41").bundles
    ((3, 2), ((), (0,)))
    """

    instance: Instance
    outcomes: tuple[tuple[Allocation, Exact], ...]
    method: str | None

    _decompose: ClassVar[Callable[[Instance, Any], Lottery]]

    def __init__(
        self, instance: Instance, outcomes: Iterable[tuple[Any, Any]], *, method: str | None = None
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError("A lottery needs an Instance as its first argument.")
        if not is_ordered(outcomes):
            raise InputError("A lottery is a list of pairs: an allocation, and its chance.")
        merged: dict[bytes, tuple[Allocation, Exact]] = {}
        for number, outcome in enumerate(outcomes, 1):
            allocation, chance = _checked(instance, outcome, number)
            key = np.concatenate(allocation.pairs).tobytes()
            first, so_far = merged.get(key, (allocation, 0))
            merged[key] = first, to_exact(so_far + chance)
        vars(self).update(instance=instance, outcomes=tuple(merged.values()), method=method)
        if (total := ratio(sum(self._tickets), self.denominator)) != 1:
            raise InputError(
                f"The chances of the {counted(len(merged), 'outcome')} add up to "
                f'{excerpt(format_exact(total))}, not 1. Give them exactly, as in "1/3".'
            )

    @classmethod
    def from_chances(cls, instance: Instance, chances: Any) -> Lottery:
        """One in which agent a holds item o with `chances[a][o]`, or an error that says why not.

        Where the quotas are those of a flow, and none sets her items apart, every outcome gives
        each agent her expected utility to within one good and one chore.
        """
        return Lottery._decompose(instance, chances)

    @cached_property
    def denominator(self) -> int:
        """The least whole number that makes every outcome's chance whole."""
        return math.lcm(*(chance.denominator for _, chance in self.outcomes))

    @cached_property
    def _tickets(self) -> list[int]:
        return [int(chance * self.denominator) for _, chance in self.outcomes]

    @cached_property
    def counts(self) -> Array:
        """`chances` times `denominator`, as a read-only array of Python's integers."""
        return np.asarray(self.stored_counts)

    @cached_property
    def stored_counts(self) -> Array:
        """`counts`, kept as the tables of `instance.stored` are."""
        matrix, pairs = self.instance.stored.matrix, [x.pairs for x, _ in self.outcomes]
        flat = np.concatenate([agents * matrix.shape[1] + items for agents, items in pairs])
        cells, places = np.unique(flat, return_inverse=True)
        tickets = np.repeat(np.array(self._tickets, dtype=object), [len(x) for x, _ in pairs])
        np.add.at(counts := np.zeros(len(cells), dtype=object), places, tickets)
        return read_only(table_like(matrix, *np.divmod(cells, max(1, matrix.shape[1])), counts))

    @cached_property
    def chances(self) -> tuple[tuple[Exact, ...], ...]:
        """`chances[a][o]` is the chance that a holds item o."""
        return tuple(
            tuple(count and ratio(count, self.denominator) for count in row)
            for row in self.counts.tolist()
        )

    @cached_property
    def values(self) -> Array:
        """What a expects of b's bundle, on the scale of `instance.matrix` times `denominator`."""
        matrix, held = self.instance.matrix, map(np.flatnonzero, self.counts)
        columns = [matrix[:, x] @ row[x] for row, x in zip(self.counts, held, strict=True)]
        return read_only(np.array(columns, dtype=object).T)

    @cached_property
    def utilities(self) -> tuple[Exact, ...]:
        """What each agent expects."""
        scale = self.denominator * self.instance.denominator
        totals = (self.stored_counts * self.instance.stored.matrix).sum(axis=1)
        return tuple(ratio(int(total), scale) for total in totals)

    def draw(self, seed: object) -> Allocation:
        """The outcome that this text or number selects, by a method that never changes.

        Read the SHA-256 of the seed's UTF-8 as a big-endian number, and divide it by 2 ** 256.
        The first outcome at which the chances so far exceed that is drawn.
        """
        point = Fraction(int.from_bytes(hashlib.sha256(_as_bytes(seed)).digest()), 2**256)
        reached = accumulate(chance for _, chance in self.outcomes)
        return next(x for (x, _), end in zip(self.outcomes, reached, strict=True) if end > point)

    def to_dict(self) -> dict[str, Any]:
        """The lottery as JSON holds it: its instance's keys, and `outcomes`."""
        return {"schema": LOTTERY_SCHEMA, **instance_keys(self.instance), **outcome_keys(self)}

    def to_frame(self, *, exact: bool = False) -> Any:
        """A pandas frame with a row for each pair that has a chance, in floats unless `exact`."""
        return frame(CHANCE_COLUMNS, chance_rows(self), exact=exact)

    def __eq__(self, other: object) -> bool:
        """The order of the outcomes does not count, though a draw depends on it."""
        if not isinstance(other, Lottery):
            return NotImplemented
        return self is other or dict(self.outcomes) == dict(other.outcomes)

    def __hash__(self) -> int:
        return hash(frozenset(chance for _, chance in self.outcomes))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.instance, self.outcomes, self.method)

    def __repr__(self) -> str:
        if len(self.outcomes) * sum(self.instance.shape) > 100:
            return f"<Lottery of {counted(len(self.outcomes), 'outcome')}>"
        shown = (f"{chance}: {allocation.to_dict()!r}" for allocation, chance in self.outcomes)
        return f"<Lottery {', '.join(shown)}>"


def as_lottery(division: Allocation | Lottery) -> Lottery:
    """An allocation is the lottery with one outcome."""
    if isinstance(division, Lottery):
        return division
    return Lottery(division.instance, [(division, 1)], method=division.method)


def outcome_keys(lottery: Lottery) -> dict[str, Any]:
    """The key `outcomes`, as every document that shows a lottery has it."""
    return {
        "outcomes": [
            {"chance": format_fraction(chance), "allocation": allocation.to_dict()}
            for allocation, chance in lottery.outcomes
        ]
    }


def instance_keys(instance: Instance, *, public: bool = False) -> dict[str, Any]:
    """What a saved lottery holds of its instance: all, or no more than a draw needs."""
    if not public and instance.n_agents * instance.n_items <= MAX_CELLS:
        return instance.to_dict()
    copies = list(map(str, instance.copies))
    return {
        "agents": list(instance.agents),
        "items": list(instance.items),
        "copies": copies if len(set(copies)) > 1 else next(iter(copies), "1"),
    }


def possible_pairs(lottery: Lottery) -> Iterator[tuple[int, int, Exact]]:
    """Each agent, item and chance, where that is above 0."""
    agents, items = lottery.stored_counts.nonzero()
    chance_of = cache(partial(ratio, denominator=lottery.denominator))
    chances = map(chance_of, lottery.stored_counts[agents, items])
    return zip(agents.tolist(), items.tolist(), chances, strict=True)


def chance_rows(lottery: Lottery) -> Iterator[tuple[str, str, Exact, Exact]]:
    instance = lottery.instance
    for a, o, chance in possible_pairs(lottery):
        yield instance.agents[a], instance.items[o], chance, instance.utility(a, o)


def format_fraction(chance: Exact) -> str:
    """Never as a decimal, and at any length."""
    parts = [chance.numerator, chance.denominator][: 1 + (chance.denominator > 1)]
    return "/".join(map(format_exact, parts))


def decompose_with(function: Callable[[Instance, Any], Lottery]) -> None:
    """Decomposing is a search, which lives in a higher layer."""
    Lottery._decompose = function


def _rebuild(instance: Instance, outcomes: Any, method: str | None) -> Lottery:
    return Lottery(instance, outcomes, method=method)


def _checked(instance: Instance, outcome: Any, number: int) -> tuple[Allocation, Exact]:
    if not is_ordered(outcome) or len(outcome := list(outcome)) != 2:
        raise InputError(f"Outcome {number} must be a pair: an allocation, and its chance.")
    try:
        allocation, chance = as_allocation(instance, outcome[0]), to_exact(outcome[1])
    except InputError as error:
        raise InputError(f"Outcome {number}: {str(error).rstrip('.')}.") from None
    if chance <= 0:
        raise InputError(
            f"Outcome {number} has the chance {format_exact(chance)}. Give one above 0, or leave "
            "the outcome out."
        )
    return allocation, chance


def _as_bytes(seed: object) -> bytes:
    try:
        if seed if isinstance(seed, str) else not isinstance(seed, bool):
            return (seed if isinstance(seed, str) else format_exact(to_exact(seed))).encode()
    except (InputError, UnicodeError):
        pass
    raise InputError(f"The seed of a draw is a number or some text, not {excerpt(repr(seed))}.")
