"""Which axioms and metrics an audit reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from attrs import frozen

from manna_core.engine.allocate import declared
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.criterion import defaults
from manna_core.kinds.metric import Metric
from manna_core.kinds.rule import Rule
from manna_core.model.errors import DomainError
from manna_core.model.instance import Instance
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up


@frozen
class Criteria:
    usual: Sequence[Axiom] | None
    """The default axioms, unless others were named in their place."""
    named: Sequence[Axiom]
    metrics: Sequence[Metric]

    @property
    def need_chances(self) -> bool:
        return any(entry.ex_ante for entry in (*(self.usual or ()), *self.named, *self.metrics))


def chosen_criteria(
    axioms: Names[Axiom] | None,
    metrics: Names[Metric] | None,
    registry: Registry,
    instance: Instance,
    also: Names[Axiom] = (),
) -> Criteria:
    """Those named, which must be defined for the instance, or else its default ones."""
    named = look_up(() if axioms is None else axioms, registry.axiom)
    named += look_up(also, registry.axiom)
    measures = (
        defaults(registry.metrics, instance)
        if metrics is None
        else look_up(metrics, registry.metric)
    )
    for entry in (*named, *measures):
        if reason := entry.refusal(instance):
            raise DomainError(reason)
    usual = defaults(registry.axioms, instance) if axioms is None else None
    return Criteria(usual, named, measures)


def aims_of_lottery(rule: Rule | None, instance: Instance, registry: Registry) -> list[Axiom]:
    """What the default lottery seeks, and what this rule does, as far as it is defined here."""
    standard = [each for each in registry.rules if each.default_for == "lottery"][-1:]
    aims = (
        declared(each, registry.axiom, name)
        for each in (*standard, *filter(None, [rule]))
        for name in each.aims
    )
    return [axiom for axiom in dict.fromkeys(aims) if not axiom.refusal(instance)]


def question_of(axiom: Axiom) -> tuple[Callable[..., Any] | bool | None, ...]:
    """The same for two names of one question, as when a family only says "in every outcome"."""
    return axiom.check, axiom.formula, axiom.moot, axiom.ex_ante
