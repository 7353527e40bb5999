"""The two ways to look for a counterexample: at random, and over a whole grid.

Each splits into batches that do not depend on one another, so any number of workers see the same
instances in the same order.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import Any, TypeAlias

from attrs import frozen

from manna_core.engine.compare.runs import digest_of
from manna_core.engine.falsify.climbing import climbed, with_few_types
from manna_core.engine.falsify.drawing import sample
from manna_core.engine.falsify.grid import Choices, Grid, sizes_within
from manna_core.engine.falsify.quota_drawing import drawn_keywords
from manna_core.engine.falsify.shrink import complexity
from manna_core.engine.falsify.space import Space
from manna_core.engine.falsify.statements import StatementExaminer
from manna_core.engine.falsify.trials import Examiner, Subject, Trial
from manna_core.engine.generate.projection import fitted
from manna_core.engine.prove.statement import Statement
from manna_core.model.instance import Instance
from manna_core.runtime.clock import check_time

_BATCH = 100  # draws; a worker's task, within which the simplest are tried first
_MOST_DRAWS_A_TRY = 5  # a draw that repeats another, or misses the domain, is no try
_RERUN_EVERY = 10  # tries; a rule that does not repeat shows it soon, and this costs a tenth more
_LOTS = 10_000  # seeds for a random rule: plenty, and short to type


@frozen
class RandomSearch:
    space: Space
    features: Sequence[str]
    """What to draw beside utilities, once the `plain_tries` are made."""
    tries: int
    plain_tries: int
    seed: int
    statement: Statement | None = None
    """What is tested, if no rule is. Then half the draws have few types, and some start climbs."""

    @property
    def plain_batches(self) -> int:
        """How many batches come before the first that has any features."""
        return self.plain_tries // _BATCH if self.features else 0

    def batches(self) -> Iterable[int]:
        return range(_MOST_DRAWS_A_TRY * math.ceil(self.tries / _BATCH))

    def instances(self, batch: int) -> Iterator[tuple[Instance, int]]:
        """Different members of the domain, the simplest first, and then where climbs end."""
        space, members = self.space, set[Instance]()
        rng = Random(seed := self.seed << 32 | batch)
        draws = sample(space.agents, space.items, space.values, _BATCH, seed)
        for number, drawn in enumerate(draws, start=batch * _BATCH):
            check_time()
            if self.statement and number % 2:
                drawn = with_few_types(drawn, rng)
            if len(members) < self.tries and (plain := fitted(drawn, space.limited)):
                keywords = {}
                if self.features and number >= self.plain_tries:
                    keywords = drawn_keywords(plain.n_agents, plain.n_items, self.features, rng)
                members.update(filter(None, [space.member(plain, keywords, feasible=True)]))
        ordered = sorted(members, key=complexity)
        yield from ((member, 1) for member in ordered)
        if self.statement:
            yield from ((end, 1) for end in climbed(self.statement, ordered, space, rng))


@frozen
class GridSearch:
    space: Space
    symmetric: bool
    seed: int

    def batches(self) -> Iterator[tuple[tuple[int, int], Choices]]:
        for size in sizes_within(self.space.agents, self.space.items):
            yield from ((size, part) for part in self._grid(size).parts())

    def instances(self, batch: tuple[tuple[int, int], Choices]) -> Iterator[tuple[Instance, int]]:
        size, part = batch
        for plain, weight in self._grid(size).members(part):
            if member := self.space.member(plain, {}):
                yield member, weight

    def _grid(self, size: tuple[int, int]) -> Grid:
        return Grid(*size, self.space.values or (), self.space.domain, self.symmetric)


Search: TypeAlias = RandomSearch | GridSearch
AnyExaminer: TypeAlias = Examiner | StatementExaminer


def batch_trials(
    examiner: AnyExaminer, search: Search, subjects: Sequence[Subject], batch: Any
) -> Iterator[tuple[Trial, int]]:
    """A batch's trials, each with the number of instances it stands for, while they can matter."""
    unsettled = list(subjects)
    for number, (instance, weight) in enumerate(search.instances(batch), start=1):
        check_time()
        # With one seed for all, a random rule would draw the same lots on every instance.
        offset = int(digest_of(instance)[1:], 16) if examiner.is_random else 0
        trial = examiner.trial(instance, (search.seed + offset) % _LOTS, unsettled)
        yield trial, weight
        unsettled = [s for s in unsettled if trial.check(s).status not in ("fails", "error")]
        if trial.outcome in ("invalid", "stopped") or (subjects and not unsettled):
            return
        if number % _RERUN_EVERY == 0 and isinstance(search, RandomSearch):
            examiner.warn_unless_repeated(trial)
