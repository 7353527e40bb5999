"""From an instance that shows a fault to a small one that still does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice, pairwise, permutations, product
from random import Random
from typing import Any

from manna_core.engine.falsify.grid import sizes_within
from manna_core.engine.falsify.quota_shrinking import Keywords, Rows, quota_complexity, with_less
from manna_core.engine.falsify.space import Space
from manna_core.engine.generate.projection import projected
from manna_core.model.instance import Instance
from manna_core.model.rearranging import keywords_by_position
from manna_core.runtime.clock import check_time

_PLAIN_POOLS = ((1, 0, -1), (2, 1, 0, -1, -2))
_LARGEST_GRID = 750  # points; enough for six utilities of the first pool, or four of the second
_MOST_ORDERS = 120  # all those of five agents
_REDRAWN_SHARES = (0.15, 0.4, 1)  # of the utilities in a leap: near the instance, or far from it
_REORDERED_SHARE = 0.3  # of the leaps; a fault may need the agents in another order


def complexity(instance: Instance) -> tuple[Any, ...]:
    """Fewer kinds of quota come first, then fewer agents and items, fewer bounds, low numbers."""
    cells = instance.matrix.ravel().tolist()
    sizes = list(map(abs, cells))
    return (
        len(instance.keywords),
        instance.n_agents + instance.n_items,
        instance.n_agents,
        quota_complexity(instance),
        instance.denominator,
        max(sizes, default=0),
        sum(sizes),
        sum(cell < 0 for cell in cells),
        [-cell for cell in cells],
    )


def shrink(
    start: Instance, space: Space, shows_fault: Callable[[Instance], bool], leaps: int
) -> None:
    """Call `shows_fault` on ever simpler members of the space. The last to pass is the simplest.

    Small steps are taken until none helps. Then up to `leaps` instances further off are tried,
    since the simplest is often not reached by steps that each keep the fault.
    """
    search, values = _Search(start, space, shows_fault), space.values
    search.descend()
    # These come smallest first, so a second pass could find nothing new.
    pools = _PLAIN_POOLS if values is None else [[v for v in values if v.denominator == 1], values]
    if search.improve(_tiny_grids(search.best, pools), 1, leaps):
        search.descend()
    rng = Random(0)
    while search.improve(
        islice(_shaken(search.best.matrix.tolist(), rng), leaps), search.best.denominator
    ):
        search.descend()


class _Search:
    def __init__(
        self, start: Instance, space: Space, shows_fault: Callable[[Instance], bool]
    ) -> None:
        self.best, self._space, self._shows_fault = start, space, shows_fault
        self._least = complexity(start)
        self._seen: set[str] = set()

    def descend(self) -> None:
        while self._take(with_less(self.best), self.best.denominator) or any(
            self.improve(step(self.best.matrix.tolist()), scale)
            for step in (_unchanged, _smaller_sizes, _smaller_overall, _smaller_parts, _reordered)
            for scale in sorted({1, self.best.denominator})
        ):
            pass

    def improve(self, candidates: Iterable[Rows], denominator: int, most: int = -1) -> bool:
        """Try these utilities: under the best instance's quotas if they fit, and else without."""
        shape, keywords = self.best.matrix.shape, keywords_by_position(self.best)
        dressed = ((r, keywords if (len(r), len(r[0])) == shape else {}) for r in candidates)
        return self._take(dressed, denominator, most)

    def _take(
        self, candidates: Iterable[tuple[Rows, Keywords]], denominator: int, most: int = -1
    ) -> bool:
        """Take the first candidate that is simpler and shows the fault, of `most` that are run."""
        for rows, keywords in candidates:
            check_time()
            plain = projected(Instance(rows, denominator=denominator), self._space.limited)
            instance = plain and self._space.member(plain, keywords)
            if instance is None or (measure := complexity(instance)) >= self._least:
                continue
            if (key := repr(measure)) not in self._seen:
                self._seen.add(key)
                if self._shows_fault(instance):
                    self.best, self._least = instance, measure
                    return True
                if (most := most - 1) == 0:
                    break
        return False


def _unchanged(rows: Rows) -> Iterator[Rows]:
    """Over a denominator of 1, this is the instance in whole numbers."""
    yield rows


def _without(rows: Rows, agents: Iterable[int] = (), items: Iterable[int] = ()) -> Rows:
    gone, left_out = set(agents), set(items)
    return [
        [utility for item, utility in enumerate(row) if item not in left_out]
        for agent, row in enumerate(rows)
        if agent not in gone
    ]


def _smaller_sizes(rows: Rows) -> Iterator[Rows]:
    n, m = len(rows), len(rows[0])
    agents = range(n if n > 1 else 0)
    # Rules go in rounds, so a run of items may go where a single one may not.
    for length in sorted({m // 2, n, 2, 1} - {0}, reverse=True):
        for first in range(m - length + 1):
            yield _without(rows, items=range(first, first + length))
    yield from (_without(rows, agents=[agent]) for agent in agents)
    yield from (_without(rows, [agent], [item]) for agent, item in product(agents, range(m)))
    for kept, gone in permutations(agents, 2):
        joint = [max(pair, key=abs) for pair in zip(rows[kept], rows[gone], strict=True)]
        yield _without([*rows[:kept], joint, *rows[kept + 1 :]], agents=[gone])
    for first, second in combinations(range(m), 2):
        yield _without(rows, items=[first, second])
        merged = [[*row[:first], row[first] + row[second], *row[first + 1 :]] for row in rows]
        yield _without(merged, items=[second])


def _ranked(utilities: list[int], among: Iterable[int]) -> list[int]:
    """The smallest whole numbers with the same signs and the same order of sizes."""
    ranks = {size: rank for rank, size in enumerate(sorted({0, *map(abs, among)}))}
    return [ranks[abs(utility)] * (-1 if utility < 0 else 1) for utility in utilities]


def _scaled(utility: int, factor: Fraction) -> int:
    return (-1 if utility < 0 else 1) * max(round(abs(utility) * factor), 1) if utility else 0


def _smaller_overall(rows: Rows) -> Iterator[Rows]:
    cells = [utility for row in rows for utility in row]
    largest = max(map(abs, cells), default=0)
    yield [_ranked(row, row) for row in rows]
    yield [_ranked(row, cells) for row in rows]
    for target in _below(largest):
        yield [[_scaled(u, Fraction(max(target, 1), largest)) for u in row] for row in rows]
    sizes = sorted({0, *map(abs, cells)})
    # Closing a gap between sizes keeps the differences above it.
    for lower, upper in reversed(list(pairwise(sizes))):
        for gap in _below(upper - lower):
            cut = upper - lower - gap
            yield [[u - cut * (u >= upper) + cut * (u <= -upper) for u in row] for row in rows]
    for agent, row in enumerate(rows):
        most = max(map(abs, row), default=0)
        lighter = [[_scaled(u, Fraction(max(t, 1), most)) for u in row] for t in _below(most)]
        for simpler in (_ranked(row, row), *lighter):
            yield [*rows[:agent], simpler, *rows[agent + 1 :]]


def _below(size: int) -> list[int]:
    """Smaller sizes to try, the smallest first, closing in so that long descents take few steps."""
    halvings = [size - (size >> shift) for shift in range(1, min(size.bit_length(), 6))]
    return sorted(
        k for k in {0, 1, 2, 3, size >> 16, size >> 4, size - 1, *halvings} if 0 <= k < size
    )


def _smaller_parts(rows: Rows) -> Iterator[Rows]:
    """Lower one value wherever it stands, then within one item or agent, then in one place."""
    cells = list(product(range(len(rows)), range(len(rows[0]))))
    groups: dict[Any, list[tuple[int, int]]] = {}
    for scope in ("all", "item", "agent", "cell"):
        for agent, item in cells:
            place = {"all": 0, "item": item, "agent": agent, "cell": (agent, item)}[scope]
            groups.setdefault((scope, place, rows[agent][item]), []).append((agent, item))
    for (_, _, value), group in groups.items():
        sign = -1 if value < 0 else 1
        for simpler in [sign * size for size in _below(abs(value))] + [-value] * (value < 0):
            changed = [list(row) for row in rows]
            for agent, item in group:
                changed[agent][item] = simpler
            yield changed


def _reordered(rows: Rows) -> Iterator[Rows]:
    yield from map(list, islice(permutations(rows), _MOST_ORDERS))
    for first, second in combinations(range(len(rows[0])), 2):
        swap = {first: second, second: first}
        yield [[row[swap.get(item, item)] for item in range(len(row))] for row in rows]


def _tiny_grids(bound: Instance, pools: Sequence[Sequence[Any]]) -> Iterator[Rows]:
    for n, m in sizes_within(range(1, bound.n_agents + 1), range(bound.n_items + 1)):
        for pool in pools:
            if len(pool) ** (n * m) <= _LARGEST_GRID:
                for cells in product(pool, repeat=n * m):
                    yield [list(cells[agent * m : (agent + 1) * m]) for agent in range(n)]


def _shaken(rows: Rows, rng: Random) -> Iterator[Rows]:
    """The instance, as a rule with fewer agents or items, with some utilities drawn afresh."""
    n, m = len(rows), len(rows[0])
    largest = max((abs(utility) for row in rows for utility in row), default=0)
    while m:
        fewer_agents, fewer_items = rng.choice(
            [(0, 0), (0, 1), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2)]
        )
        agents = rng.sample(range(n), min(fewer_agents, n - 1))
        shaken = _without(rows, agents, rng.sample(range(m), min(fewer_items, m - 1)))
        most = (
            min(largest, 9) + rng.choice([0, 0, 2]) if fewer_agents + fewer_items else largest - 1
        )
        most, share = max(most, 1), rng.choice(_REDRAWN_SHARES)
        if rng.random() < _REORDERED_SHARE:
            rng.shuffle(shaken)
        yield [
            [rng.randint(-most, most) if rng.random() < share or abs(u) > most else u for u in row]
            for row in shaken
        ]
