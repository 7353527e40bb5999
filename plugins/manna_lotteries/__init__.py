"""Axioms, metrics and rules for lotteries."""

from manna_core import Axiom, Family, Metric, Registry, Rule, hookimpl
from manna_lotteries import families, random_order
from manna_lotteries.fair_lottery import fair_lottery
from manna_lotteries.fair_rotation import fair_rotation
from manna_lotteries.probabilistic_serial import probabilistic_serial
from manna_lotteries.stochastic_dominance import sd_envy_free


@hookimpl
def manna_rules() -> list[Rule]:
    return [fair_lottery, fair_rotation, probabilistic_serial]


@hookimpl
def manna_axioms() -> list[Axiom]:
    return [sd_envy_free]


@hookimpl
def manna_resolve_axiom(name: str, registry: Registry) -> Axiom | None:
    return families.resolve_axiom(name, registry)


@hookimpl
def manna_resolve_metric(name: str, registry: Registry) -> Metric | None:
    return families.resolve_metric(name, registry)


@hookimpl
def manna_resolve_rule(name: str, registry: Registry) -> Rule | None:
    return random_order.resolve(name, registry)


@hookimpl
def manna_families() -> list[Family]:
    return [*families.FAMILIES, random_order.FAMILY]
