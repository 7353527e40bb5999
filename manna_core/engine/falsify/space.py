"""The instances that a search, and the shrinking after it, keep to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import frozen

from manna_core.engine.feasibility import is_feasible
from manna_core.engine.generate.projection import is_member
from manna_core.kinds.domain import Domain
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.model.rearranging import keywords_by_position
from manna_core.solvers.readers.evaluator import intersection


@frozen(slots=False)
class Space:
    domain: Domain | None
    agents: range
    items: range
    values: Sequence[Exact] | None
    setting: Instance | None
    """The quotas that all must have, at the largest size. A smaller one has the first of each."""

    @cached_property
    def limited(self) -> Domain | None:
        """The part of the domain whose utilities are all among the values."""
        if self.values is None:
            return self.domain
        allowed = frozenset(self.values)

        def check(instance: Instance) -> bool:
            return allowed.issuperset(map(instance.unscale, set(instance.matrix.flat)))

        values = Domain("the values given", check=check, symmetric=True)
        return intersection([self.domain, values]) if self.domain else values

    def member(
        self, instance: Instance, keywords: Mapping[str, Any], *, feasible: bool = False
    ) -> Instance | None:
        """A plain instance of the domain under these quotas and the setting's, if that will do.

        `feasible` says that some allocation is known to meet `keywords`.
        """
        n, m = instance.shape
        if n not in self.agents or m not in self.items:
            return None
        if self.setting:
            keywords = {**keywords, **keywords_by_position(self.setting, range(n), range(m))}
        if not keywords:
            return instance
        try:
            instance = instance.replace(**keywords)
        except InputError:
            return None
        if (self.setting or not feasible) and not is_feasible(instance):
            return None
        # A forbidden pair has utility 0, which may be outside the domain.
        return instance if is_member(instance, self.limited) else None
