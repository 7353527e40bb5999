"""Testing the declarations that `none`, `optimal`, a count or a bound would rest on.

A small problem is enumerated once more without them. In a larger one, symmetry and hints are read
off the formula where there is one, and every declaration is tried on samples from the instance.
Each function here that finds one false raises `FalseClaimError`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice, zip_longest

import numpy as np
from attrs import evolve

from manna_core.formulas.expressions import Condition, Term
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.metric import Metric
from manna_core.model.allocation import Allocation, allocations_in
from manna_core.model.errors import UndecidedError
from manna_core.runtime.clock import check_time, deadline, time_left
from manna_core.runtime.effort import UNITS_A_SECOND, Meter, charge, off_the_meter
from manna_core.solvers.declarations.claims import Reorder, reordered, try_axiom, try_metric
from manna_core.solvers.readers.normal_form import NormalForm
from manna_core.solvers.search import Search
from manna_core.solvers.symmetry import Symmetry

_MOST_FILTERED = 20_000
"""Allocations that are all read by formula, in some milliseconds."""
_MOST_CHECKED = 2_500
"""Allocations that may all go to an axiom's function. Only those that would win do."""
_MOST_MEASURED = 1_000
"""Allocations that all go to a metric's function: fewer, since no filter spares it any."""
_MOST_MEASURED_BY_UTILITIES = 32
"""The same for a function of the utilities alone, which samples test as well, and far sooner."""
_LEAST_SAMPLES = 4
"""The best, and one of each other sort, whatever they cost."""
_MOST_SAMPLES = 400
"""From a walk. They catch a declaration that is false for one allocation in a hundred."""
_MOST_MEASURED_SAMPLES = 24
"""For a metric, fewer will do, since every two of them test its hint."""
_SAMPLING_SECONDS = 0.002
"""Estimated work that samples may always take: half the opening turn of a solver."""
_SAMPLING_SHARE = 0.05
"""Of the search's own work, which samples may take besides and hardly slow it."""
_PATIENCE_SECONDS = 2.0
"""By the clock, for plugins that are far slower than estimated."""
_NEIGHBOURS = 8
"""Of the best allocation, and of each stop on a walk: few, so that the stops are many."""
_SWAPS_TRIED = 12
"""Of an allocation that the search missed. One random swap may happen to show nothing."""


def verify(problem: Search) -> bool:
    """Whether the answer stands. If not, the problem has started over."""
    plain = without_claims(problem)
    if plain is None or not _finishes(plain, problem.best):
        try_samples(problem)
        check_time()
        return symmetry_stands(problem)
    if plain.best != problem.best:
        assert plain.best is not None
        try_samples(problem, [plain.best] * _SWAPS_TRIED)
        # No one declaration was caught, but this allocation has been checked.
        problem.offer(plain.best)
    elif _count(problem) > _MOST_CHECKED or _trusts_hint(plain) or not problem.trusts_symmetry:
        try_samples(problem)
    return True


def without_claims(problem: Search) -> Search | None:
    """The problem with as few declarations as its size allows, if that is fewer than it used."""
    used_claims = problem.rules_out or _trusts_hint(problem)
    if not used_claims or (size := _count(problem)) > _MOST_FILTERED:
        return None
    objective, drops_hint = problem.objective, False
    metric = None if objective is None else objective.metric
    if metric and metric.hint and _trusts_hint(problem):
        most = _MOST_MEASURED_BY_UTILITIES if metric.hint.utilities_only else _MOST_MEASURED
        if drops_hint := bool(metric.formula or size <= most):
            metric = evolve(metric, hint=None)
    axioms = [_plain(axiom, size) if problem.rules_out else axiom for axiom in problem.axioms]
    skipped = problem.rules_out and (problem.cuts or problem.symmetry.has_swaps)
    if not (drops_hint or skipped or axioms != problem.axioms):
        return None
    plain = Search(problem.instance, axioms, metric, objective.direction if objective else 1)
    plain.start_over(trusts_symmetry=False)
    plain.uncut = problem.uncut | {axiom.name for axiom in axioms if size <= _MOST_CHECKED}
    return plain


def for_listing(problem: Search) -> Search:
    """A settled problem, with as few declarations as its size allows."""
    plain = without_claims(problem)
    if plain is not None and problem.best is not None:
        plain.offer(problem.best)
    return plain or problem


def try_samples(problem: Search, first: Sequence[Allocation] = ()) -> None:
    try_metric_on_samples(problem, first)
    axioms = [axiom for axiom in problem.axioms if _declares(axiom)]
    if not axioms or (problem.best and problem.trusts_symmetry and not problem.rules_out):
        return
    reorder = _swapping_identical(problem)
    with _patiently() as meter:
        for allocation in chain(first, _samples(problem, meter)):
            for axiom in axioms:
                was_read = problem.readings.has_read(axiom)
                charge(problem.seconds_to_judge(axiom) * (1 + 3 * was_read))
                cuts = problem.evidence.cuts.get(axiom.name, ())
                try_axiom(axiom, allocation, reorder, cuts=cuts, formula=was_read)


def try_metric_on_samples(problem: Search, first: Sequence[Allocation] = ()) -> None:
    """This needs no time left, so that the bound of an unfinished search is tested too."""
    objective = problem.objective
    if objective is None or not _declares(metric := objective.metric):
        return
    # A hint that is true makes the metric symmetric too.
    reorder = _no_swap if metric.hint else _swapping_identical(problem)
    with off_the_meter() as meter, suppress(UndecidedError):
        most = 1 if objective.formula_is_hint else _MOST_MEASURED_SAMPLES
        samples = chain(first, islice(_samples(problem, meter), most))
        try_metric(metric, samples, reorder, formula=not metric.hint or objective.formula_is_hint)


def symmetry_stands(problem: Search) -> bool:
    """If symmetry was used, the formulas must show it. Else the search goes without it."""
    if not (problem.rules_out and problem.symmetry.has_swaps):
        return True
    with off_the_meter():
        if all(_is_symmetric(node, problem.symmetry) for node in _formulas(problem)):
            return True
    problem.start_over(trusts_symmetry=False)
    return False


def _count(problem: Search) -> int:
    """How many allocations there are, at most. It stops a little past what matters here."""
    logarithm = problem.feasible.log_size(Symmetry.none(problem.instance))
    return round(math.exp(min(logarithm, math.log(2 * _MOST_FILTERED))))


def _trusts_hint(problem: Search) -> bool:
    objective = problem.objective
    return bool(objective and objective.hint and not objective.formula_is_hint)


def _plain(axiom: Axiom, size: int) -> Axiom:
    """The axiom by a definition that the search did not read, where there is time for one."""
    if axiom.violations and axiom.formula and not axiom.relaxation:
        return evolve(axiom, violations=None)
    if size > _MOST_CHECKED or not (axiom.violations or axiom.relaxation or axiom.formula):
        return axiom
    if axiom.check is None and not axiom.relaxation:
        return axiom
    formula = None if axiom.check else axiom.formula
    return evolve(axiom, formula=formula, violations=None, relaxation=None)


def _declares(entry: Axiom | Metric) -> bool:
    if isinstance(entry, Metric):
        return bool(entry.symmetric or entry.hint or (entry.function and entry.formula))
    return bool(entry.symmetric or entry.check or entry.violations or entry.relaxation)


def _finishes(plain: Search, start: Allocation | None) -> bool:
    with _patiently():
        if start is not None:
            plain.offer(start)
        for batch in plain.feasible.members(plain.symmetry):
            plain.offer_all(batch)
            if plain.is_settled:
                break
        return plain.doubt is None
    return False


@contextmanager
def _patiently() -> Iterator[Meter]:
    """Tests use none of the search's effort, and may be cut short."""
    seconds = min(_PATIENCE_SECONDS, time_left() / 2)
    with off_the_meter() as meter, suppress(UndecidedError), deadline(seconds):
        yield meter


def _samples(problem: Search, meter: Meter) -> Iterator[Allocation]:
    """The likeliest to show a fault first: those nearly let through, and those near the best."""
    evidence, best = problem.evidence, [problem.best] if problem.best else []
    mixed = zip_longest(evidence.near_misses(), list(evidence.judged)[::-1], _walk(problem))
    effort = _SAMPLING_SECONDS * UNITS_A_SECOND + _SAMPLING_SHARE * problem.meter.spent
    end, seen = time.monotonic() + _PATIENCE_SECONDS, set()
    for sample in chain(best, filter(None, chain.from_iterable(mixed))):
        charge(5e-5 + 1e-7 * problem.instance.n_items)
        if sample not in seen:
            seen.add(sample)
            yield sample
        if (len(seen) >= _LEAST_SAMPLES and meter.spent > effort) or time.monotonic() > end:
            return


def _walk(problem: Search) -> Iterator[Allocation]:
    feasible, rng = problem.feasible, np.random.default_rng(problem.seed)
    present = problem.best.batch if problem.best else feasible.random_member(rng, 1)
    for run in range(_MOST_SAMPLES // _NEIGHBOURS):
        near = feasible.neighbours(present, _NEIGHBOURS, rng)
        yield from allocations_in(near)
        is_quick = feasible.seconds_for_best < _SAMPLING_SECONDS
        present = feasible.random_member(rng, run + 1) if is_quick else near[-1:]


def _swapping_identical(problem: Search) -> Reorder:
    def swapped(allocation: Allocation) -> Allocation:
        return Allocation(
            problem.instance, reordered(allocation, *problem.feasible.symmetry.shuffled(rng))
        )

    if not problem.feasible.symmetry.has_swaps:
        return _no_swap
    rng = np.random.default_rng(problem.seed)
    return swapped


def _no_swap(_: Allocation) -> None:
    return None


def _formulas(problem: Search) -> Iterator[Term | Condition]:
    for axiom in problem.axioms:
        if (reading := problem.readings.of(axiom, thorough=True)).is_exact:
            yield reading.condition
    if (objective := problem.objective) and objective.has_score and not objective.hint:
        yield objective.term


def _is_symmetric(node: Term | Condition, symmetry: Symmetry) -> bool:
    form = NormalForm()
    try:
        number = form.number(node)
    except RecursionError:
        return False
    return all(form.renamed(number, *order) == number for order in symmetry.generators())
