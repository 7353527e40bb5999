"""Settling one size: its cases as jobs, and the check of the symmetry that they rely on.

Before a size counts as proved, each formula is shown to be unchanged by every renaming at that
size: by its shape or, failing that, allocation by allocation. If one is not, the size is done again
without symmetry, and without the short cuts that a declaration of `symmetric` allows inside a
formula. A false declaration draws a warning.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import count, islice
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from attrs import define, evolve, field, frozen

from manna_core.engine.prove.cases import Case, Splitting, cases_of
from manna_core.engine.prove.search import Search
from manna_core.engine.prove.shrink import shrunk
from manna_core.engine.prove.spot_check import spot_check
from manna_core.engine.prove.statement import Bundles, Size, Statement
from manna_core.engine.prove.symmetry import is_symmetric, looks_symmetric
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.model.errors import (
    FormulaError,
    InputError,
    MannaWarning,
    PluginError,
    UndecidedError,
)
from manna_core.model.feasible import region_of
from manna_core.model.instance import Instance
from manna_core.model.wording import counted
from manna_core.runtime.clock import check_time, progress_to, report_progress, sole_progress
from manna_core.solvers.feasible_sets.optimum import some_pairs

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")

# Enough to be worth sending to a worker, and few enough to share the work evenly.
_MOST_CASES_A_JOB, _ALLOCATIONS_A_JOB = 32, 128
_JOBS_A_LENGTH = 4
"""The hardest cases come first, so jobs start with one, and gain one after so many jobs."""
_SYMMETRIC_AT: WeakKeyDictionary[Axiom | Domain, set[Size]] = WeakKeyDictionary()
"""What earlier proofs have shown. For an axiom over all allocations it is most of the work."""


@frozen
class Counterexample:
    instance: Instance
    case: Case
    tried: list[Bundles]


@define
class Prover:
    """Settles a statement size by size. `run` is `run_jobs` with its options filled in."""

    statement: Statement
    run: Callable[..., Generator[Any, None, None]]
    is_final: bool = True
    """If not, the answer only steers a search: no spot checks, and no shrinking."""
    splitting: Splitting = field(factory=Splitting)
    _symmetric: bool = field(default=True, init=False)
    """Symmetry is checked whatever was declared, so it is worth trying until a check fails."""

    def __attrs_post_init__(self) -> None:
        self._symmetric = not self.statement.quotas

    def has_instances(self, size: Size) -> bool:
        domain = self.statement.domain
        if self.statement.quotas and some_pairs(region_of(self.statement.blank(size))) is None:
            return False
        if domain is None:
            return True
        if domain.agents not in (None, size.agents):
            return False
        types = self.statement.types
        for shape in types.shapes(*size) if types.restrict(*size) else [None]:
            with Case(size, shape=shape).query() as question:
                try:
                    question.require(self.statement.in_domain(size))
                except FormulaError as error:
                    raise PluginError(f"{domain.label} cannot be read. {error}") from None
                if question.example() is not None:
                    return True
        if types.restrict(*size) and not is_symmetric(domain, size, [None]):
            raise _needs_symmetry(domain, size)
        spot_check(self.statement, size)
        return False

    def counterexample(self, size: Size) -> Counterexample | None:
        """None means that there is none. Anything short of that raises `UndecidedError`."""
        if self.statement.quotas:
            # Quotas leave no symmetry to check later, so the short cuts must be shown safe now.
            is_safe = all(looks_symmetric(entry, size) for entry in self.statement.entries)
            self.statement = evolve(self.statement, trusts_symmetry=is_safe)
        search, by_types = Search(self.statement, size), self.statement.types.restrict(*size)
        found = self._first_counterexample(search)
        relies = found is None and (self._symmetric or by_types)
        if relies and (entry := self._asymmetric_entry(size)):
            if by_types:
                raise _needs_symmetry(entry, size)
            if entry.symmetric:
                warnings.warn(
                    f"{entry.label} is declared symmetric, but at {size} its formula depends on "
                    "the order of agents or items. The proof goes on without symmetry.",
                    MannaWarning,
                    stacklevel=2,
                )
            self._symmetric, self.statement = False, evolve(self.statement, trusts_symmetry=False)
            search = Search(self.statement, size)
            found = self._first_counterexample(search)
        if found is None and self.is_final:
            spot_check(self.statement, size)
        if found is None or not self.is_final:
            return found
        report_progress(f"{size}: simplifying a counterexample")
        instance = shrunk(search, found.case, found.instance, found.tried)
        return Counterexample(instance, found.case, found.tried)

    def _first_counterexample(self, search: Search) -> Counterexample | None:
        size, done, doubt = search.size, 0, None
        report_progress(f"{size}: starting")
        are_shapes = self.statement.types.restrict(*size) and not self.statement.conclusions
        most, noun = (1, "shape") if are_shapes else (_MOST_CASES_A_JOB, "case")
        lengths = (min(1 + job // _JOBS_A_LENGTH, most) for job in count())
        cases = cases_of(self.statement, size, self.splitting, symmetric=self._symmetric)
        jobs = _in_lists(cases, lengths)
        with (
            sole_progress() as report,
            progress_to(lambda news: report(f"{size}: {counted(done, noun)} done, then {news}")),
            closing(self._every_result(partial(_settle, search), jobs)) as results,
        ):
            for outcomes in results:
                for outcome in outcomes:
                    if isinstance(outcome, Counterexample):
                        return outcome
                    doubt = doubt or outcome
                done += len(outcomes)
                report(f"{size}: {counted(done, noun)} done")
        if doubt is not None:
            raise doubt
        return None

    def _asymmetric_entry(self, size: Size) -> Axiom | Domain | None:
        report_progress(f"{size}: checking symmetry")
        for entry in dict.fromkeys(self.statement.entries):
            if size in _SYMMETRIC_AT.setdefault(entry, set()) or looks_symmetric(entry, size):
                continue
            allocations = [None] if isinstance(entry, Domain) else size.allocations()
            jobs = _in_lists(allocations, count(_ALLOCATIONS_A_JOB, 0))
            check = partial(is_symmetric, entry, size)
            with closing(self._every_result(check, jobs)) as results:
                if not all(results):
                    return entry
            _SYMMETRIC_AT[entry].add(size)
        return None

    def _every_result(
        self, function: Callable[[Any], _Result], jobs: Iterable[Any]
    ) -> Generator[_Result, None, None]:
        """A proof needs every job. A pool that ends early must not pass for one that is done."""
        n_jobs, n_results = None, 0

        def counted_jobs() -> Iterator[Any]:
            nonlocal n_jobs
            so_far = 0
            for job in jobs:
                so_far += 1
                yield job
            n_jobs = so_far

        with closing(self.run(function, counted_jobs())) as results:
            for result in results:
                n_results += 1
                yield result
        if n_results != n_jobs:
            raise UndecidedError("The workers did not finish every job.")


def _needs_symmetry(entry: Axiom | Domain, size: Size) -> InputError:
    return InputError(
        f"{entry.label} depends on the order of agents or items at {size}, and a proof by types "
        "tries only one order. Leave out --agent-types and --item-types."
    )


def _settle(search: Search, cases: list[Case]) -> list[Counterexample | UndecidedError | None]:
    """An outcome for each case, up to the first counterexample."""
    outcomes: list[Counterexample | UndecidedError | None] = []
    for case in cases:
        tried: list[Bundles] = []
        try:
            instance = search.counterexample(case, tried)
        except UndecidedError as doubt:
            # While time remains, another case may still hold a counterexample.
            check_time()
            outcomes.append(doubt)
            continue
        if instance is not None:
            return [*outcomes, Counterexample(instance, case, tried)]
        outcomes.append(None)
    return outcomes


def _in_lists(pieces: Iterable[_Piece], lengths: Iterator[int]) -> Iterator[list[_Piece]]:
    remaining = iter(pieces)
    while batch := list(islice(remaining, next(lengths))):
        yield batch
