"""What a search may ask about the allocations that an instance admits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.solvers.symmetry import Symmetry


class FeasibleSet(ABC):
    """Whatever needs a member raises `InfeasibleError`, which says why, if there is none."""

    symmetry: Symmetry
    """The agents, and the items, that can trade places."""
    seconds_for_best: float
    """About how long `best` takes. It is infinite where that problem is NP-hard."""
    may_be_empty: bool

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @abstractmethod
    def some(self) -> Allocation:
        """Any member."""

    @abstractmethod
    def best(self, gains: Array, start: Allocation | None = None) -> Allocation:
        """A member with the highest sum of whole `gains[agent, item]`: `start`, if that is one."""

    def greedy(self, gains: Array) -> Allocation:
        """A member that is quickly found, in which the agents' sums of gains may be about even."""
        return self.some()

    @abstractmethod
    def most_for_each(self, gains: Array) -> list[int]:
        """For each row of gains, a sum that its agent's bundle never exceeds."""

    @abstractmethod
    def members(self, symmetry: Symmetry) -> Iterator[Batch]:
        """All of them, up to the symmetry. A batch may be empty."""

    @abstractmethod
    def log_size(self, symmetry: Symmetry) -> float:
        """The logarithm of about how many allocations `members` looks at."""

    @abstractmethod
    def random_member(self, rng: np.random.Generator, run: int) -> Batch:
        """A start for a walk: efficient in early runs, and ever more random in later ones."""

    @abstractmethod
    def neighbours(self, present: Batch, size: int, rng: np.random.Generator) -> Batch:
        """The present allocation first, and then up to so many members that differ little."""
