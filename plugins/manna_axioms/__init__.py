"""The built-in axioms."""

from manna_axioms import envy, equitability, maximal, proportionality, three_parts
from manna_axioms.envy_freeable import envy_freeable
from manna_axioms.fractional_pareto import fractionally_pareto_optimal
from manna_axioms.maximin_share import maximin_share
from manna_axioms.pareto import pareto_optimal
from manna_core import Axiom, Registry, hookimpl


@hookimpl
def manna_axioms() -> list[Axiom]:
    return [
        *envy.AXIOMS,
        three_parts.EFX3,
        *proportionality.AXIOMS,
        *equitability.AXIOMS,
        pareto_optimal,
        fractionally_pareto_optimal,
        envy_freeable,
        maximin_share,
        maximal.MEW,
    ]


@hookimpl(specname="manna_resolve_axiom")
def resolve_three_parts(name: str, registry: Registry) -> Axiom | None:
    return three_parts.resolve(name, registry)


@hookimpl(specname="manna_resolve_axiom")
def resolve_maximal(name: str, registry: Registry) -> Axiom | None:
    return maximal.resolve(name, registry)
