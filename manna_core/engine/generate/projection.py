"""Turning any utilities into a similar instance of a domain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

import numpy as np

from manna_core.formulas.expressions import as_condition
from manna_core.formulas.view import view_of_size
from manna_core.kinds.domain import Domain
from manna_core.model.errors import InputError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.runtime.clock import check_time
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import membership
from manna_core.solvers.readers.grounding import grounded

_MOST_STEPS = 2000  # of a walk within a domain; each tests the whole instance
_PROBES = 40  # draws; enough to meet each sign and tie, and quick even where each needs Z3
# Within these, Z3 finds a member in about a second.
_MOST_UNKNOWNS, _MOST_NODES, _SOLVER_STEPS = 400, 50_000, 1_000_000


def is_member(instance: Instance, domain: Domain | None) -> bool:
    return domain is None or membership(domain, instance).status == "holds"


def projected(instance: Instance, domain: Domain | None) -> Instance | None:
    """What the domain's projection makes of the instance, if that is a member."""
    if domain is not None and domain.project is not None and instance.n_items:
        label = f'The projection of the domain "{domain.name}"'
        try:
            matrix = call_plugin(label, domain.project, instance.matrix.copy())
        except PluginError:
            # Not every NumPy function takes integers of any size.
            if instance.matrix.dtype != object:
                raise
            return None
        instance = instance_from(label, matrix, instance.shape, instance.denominator)
    return instance if is_member(instance, domain) else None


def fitted(instance: Instance, domain: Domain | None) -> Instance | None:
    """A member of the domain that is as like this instance as can be found."""
    if member := projected(instance, domain):
        return member
    member = plain_member(instance, domain)
    moved = member and moved_toward(member, instance, domain)
    # Under equations no utility can move alone. Z3 is some five times slower, so it comes last.
    return (moved == member and solved_member(instance, domain)) or moved


def probe_members(
    domain: Domain | None, agents: Sequence[int], items: Sequence[int]
) -> Iterator[Instance]:
    """A few members with such numbers of agents and items, always the same."""
    rng = np.random.default_rng(0)
    for _ in range(_PROBES):
        shape = (rng.choice(agents), rng.choice(items))
        if member := fitted(Instance(rng.integers(-4, 5, shape)), domain):
            yield member


def instance_from(
    label: str, matrix: object, shape: tuple[int, ...], denominator: int = 1
) -> Instance:
    """The instance of a matrix that a plugin returned, which must have this shape."""
    try:
        instance = Instance(matrix, denominator=denominator)
    except InputError as error:
        raise PluginError(f"{label} returned no matrix of utilities. {error}") from None
    if instance.shape != shape:
        raise PluginError(f"{label} returned the shape {instance.shape}, not {shape}.")
    return instance


def solved_member(like: Instance, domain: Domain | None) -> Instance | None:
    """A member that Z3 finds from a linear formula, with many of this instance's utilities."""
    if domain is None or domain.formula is None or not 0 < like.matrix.size <= _MOST_UNKNOWNS:
        return None
    from manna_core.solvers.smt.query import query

    view = view_of_size(*like.matrix.shape)
    condition = grounded(domain, domain.formula, as_condition, view, _MOST_NODES)
    if condition is None:
        return None
    example = None
    with suppress(UndecidedError), query(*like.matrix.shape, steps=_SOLVER_STEPS) as question:
        question.require(condition)
        if not question.reader.is_linear:
            return None
        places = Random(str(like.matrix.tolist())).sample(question.places, like.matrix.size)
        example = question.example({place: like.utility(*place) for place in places})
    check_time()
    return example.instance if example and is_member(example.instance, domain) else None


def plain_member(like: Instance, domain: Domain | None) -> Instance | None:
    """A member of the same size, sought among simple relatives of an instance that is none."""
    for matrix in _relatives(like.matrix):
        check_time()
        if member := projected(Instance(matrix, denominator=like.denominator), domain):
            return member
    return None


def moved_toward(member: Instance, goal: Instance, domain: Domain | None) -> Instance:
    """Take over each of the goal's utilities that leaves the instance in the domain."""
    scale = member.denominator * goal.denominator
    ours = member.matrix.astype(object) * goal.denominator
    theirs = goal.matrix.astype(object) * member.denominator
    # Large instances move in blocks, to bound the number of checks.
    for block in np.array_split(np.arange(ours.size), min(max(ours.size, 1), _MOST_STEPS)):
        check_time()
        trial = ours.copy()
        trial.flat[block] = theirs.flat[block]
        if is_member(moved := Instance(trial.tolist(), denominator=scale), domain):
            ours, member = trial, moved
    return member


def _relatives(matrix: Array) -> Iterator[Array]:
    sizes = np.abs(matrix)
    for signed in (matrix, sizes, -sizes, sizes + 1, -sizes - 1):
        ordered = np.sort(signed, axis=1)
        yield from (signed, ordered[:, ::-1], ordered, np.sign(signed))
        yield np.broadcast_to(signed[0], signed.shape)
    for constant in (0, 2, -2, 10, 100):
        yield np.full(matrix.shape, constant)
