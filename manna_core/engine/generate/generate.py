"""Seeded random instances of any domain and size."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.engine.feasibility import why_infeasible
from manna_core.engine.generate.projection import (
    instance_from,
    moved_toward,
    plain_member,
    projected,
    solved_member,
)
from manna_core.kinds.domain import Domain
from manna_core.kinds.random_model import Model
from manna_core.model.documents import jsonable, quotas_of
from manna_core.model.errors import InputError, MannaWarning
from manna_core.model.instance import Instance
from manna_core.model.numbers import to_exact
from manna_core.model.wording import counted, listing, suggestion
from manna_core.registry import Registry
from manna_core.registry.scope import require_whole, verb_scope
from manna_core.runtime.clock import check_time
from manna_core.runtime.guard import call_plugin

_MOST_CELLS = 10**9  # 8 GB as int64
_MOST_DRAWS = 200  # a domain that holds one draw in twenty is then all but sure to be hit
_REDRAWN_CELLS = 10**7  # over those draws, so that a large instance gets fewer
_WALKS = 5  # toward fresh draws, since one leaves much of the plain member that it starts from


def generate(
    n_agents: int,
    n_items: int,
    *,
    domain: str | Domain | None = None,
    model: str | Model | None = None,
    parameters: Mapping[str, Any] | None = None,
    copies: Any = None,
    load: Any = None,
    entitlements: Any = None,
    seed: int = 0,
    index: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Draw utilities from a model, or from the default one, and bring them into a domain.

    `parameters` are the model's. A seed stands for a series of independent instances, and `index`
    picks one of them. `copies`, `load` and `entitlements` are those of `Instance`.

    >>> generate(2, 5, seed=7) == generate(2, 5, seed=7) != generate(2, 5, seed=7, index=1)
    True
    """
    require_whole("The index", index, least=0)
    with verb_scope(registry, time_limit) as registry:
        quotas = {"copies": copies, "load": load, "entitlements": entitlements}
        drawn = series(n_agents, n_items, domain, model, parameters, quotas, seed, registry)
        instance = drawn.instance(index)
        if reason := why_infeasible(instance):
            warnings.warn(reason, MannaWarning, stacklevel=2)
        return instance


class Values(tuple[Any, ...]):
    """Several values of one parameter, as opposed to one value that is a list."""


@frozen
class Series:
    """An endless, repeatable series of instances."""

    n_agents: int
    n_items: int
    domain: Domain | None
    model: Model
    parameters: Mapping[str, Any]
    setting: Instance | None
    """Has the quotas and entitlements of them all."""
    seed: int

    def instance(self, index: int) -> Instance:
        plain = self._plain_instance(index)
        return plain.replace(**self.setting.keywords) if self.setting else plain

    def _plain_instance(self, index: int) -> Instance:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[index]))
        for _ in range(min(_MOST_DRAWS, 1 + _REDRAWN_CELLS // (1 + self.n_agents * self.n_items))):
            drawn = self._draw(rng)
            if member := projected(drawn, self.domain):
                return member
            check_time()
        assert self.domain is not None
        if member := solved_member(drawn, self.domain):
            return member
        member = plain_member(drawn, self.domain)
        if member is None:
            sizes = f"{counted(self.n_agents, 'agent')} and {counted(self.n_items, 'item')}"
            raise InputError(
                f'Found no instance of the domain "{self.domain.name}" with {sizes}. It may '
                "have none. If it has, try another model, or give the domain a `project` function."
            )
        warnings.warn(
            f'No draw of the model "{self.model.name}" was in the domain "{self.domain.name}", so '
            "utilities were drawn one at a time and kept where they fit. For the model's own "
            "distribution, give the domain a `project` function.",
            MannaWarning,
            stacklevel=3,
        )
        for _ in range(_WALKS):
            member = moved_toward(member, self._draw(rng), self.domain)
        return member

    def to_dict(self) -> dict[str, Any]:
        return {
            "agents": self.n_agents,
            "items": self.n_items,
            "domain": self.domain.name if self.domain else None,
            "model": self.model.name,
            "parameters": jsonable(self.parameters),
            **quotas_of(self.setting),
            "seed": self.seed,
        }

    def _draw(self, rng: np.random.Generator) -> Instance:
        label, shape = self.model.label, (self.n_agents, self.n_items)
        draw = partial(self.model.function, rng, *shape, **self.parameters)
        try:
            matrix = call_plugin(label, draw, allow=(InputError,))
        except InputError as error:
            raise InputError(f"{label} refuses its parameters: {error}") from None
        return instance_from(label, matrix, shape)


def series(
    n_agents: int,
    n_items: int,
    domain: str | Domain | None,
    model: str | Model | None,
    parameters: Mapping[str, Any] | None,
    quotas: Mapping[str, Any],
    seed: int,
    registry: Registry,
) -> Series:
    """Check a request for instances, and look up its names."""
    n_agents = require_whole("The number of agents", n_agents, least=1)
    n_items = require_whole("The number of items", n_items, least=0)
    if n_agents * max(n_items, 1) > _MOST_CELLS:
        raise InputError(f"That is more than {_MOST_CELLS:,} utilities. Ask for a smaller size.")
    within = None if domain is None else registry.domain(domain)
    if within is not None and within.agents not in (None, n_agents):
        raise InputError(f'The domain "{within.name}" has {within.agents} agents, not {n_agents}.')
    chosen = chosen_model(model, registry)
    settings = {name: _parameter(chosen, name, value) for name, value in (parameters or {}).items()}
    seed = require_whole("The seed", seed, least=0)
    setting = None
    if any(value is not None for value in quotas.values()):
        setting = Instance(np.broadcast_to(0, (n_agents, n_items)), **quotas)
    return Series(n_agents, n_items, within, chosen, chosen.parameters | settings, setting, seed)


def chosen_model(model: str | Model | None, registry: Registry) -> Model:
    if model is not None:
        return registry.model(model)
    defaults = [model for model in registry.models if model.default]
    if not defaults:
        raise InputError("No plugin offers a default model. Name one.")
    return defaults[-1]


def _parameter(model: Model, name: str, value: Any) -> Any:
    """The value in the type of the parameter's default, since a command line gives only text."""
    known = model.parameters
    if name not in known:
        offer = f"It has {listing(list(known))}." if known else "It has none."
        raise InputError(
            f'{model.label} has no parameter "{name}".{suggestion(name, known)} {offer}'
        )
    if isinstance(value, Values):
        raise InputError(f"The parameter {name} takes one value here. Only compare sweeps several.")
    kind = type(known[name])
    if kind is bool and isinstance(value, str):
        if value.lower() not in ("true", "false"):
            raise InputError(f'The parameter {name} must be true or false, not "{value}".')
        return value.lower() == "true"
    if kind is str or not (isinstance(value, str) or kind in (int, float)):
        return value
    with suppress(InputError, OverflowError):
        number = to_exact(value)
        if kind is not int or isinstance(number, int):
            return float(number) if kind is float else number
    wanted = "a whole number" if kind is int else "a number"
    raise InputError(f"The parameter {name} must be {wanted}, not {value!r}.")
