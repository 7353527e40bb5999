"""The built-in axioms."""

from manna_axioms import (
    envy,
    equitability,
    families,
    feasible_envy,
    least_goods,
    maximal,
    proportionality,
    xyz,
)
from manna_axioms.any_price.axiom import any_price_share
from manna_axioms.envy_freeable import envy_freeable
from manna_axioms.maximin_share import maximin_share
from manna_axioms.pareto.ex_ante import ex_ante_pareto_optimal
from manna_axioms.pareto.fractional import fractionally_pareto_optimal
from manna_axioms.pareto.integral import pareto_optimal
from manna_core import Axiom, Family, Registry, hookimpl


@hookimpl
def manna_axioms() -> list[Axiom]:
    return [
        *envy.AXIOMS,
        *feasible_envy.AXIOMS,
        xyz.EFX3,
        *proportionality.AXIOMS,
        *least_goods.AXIOMS,
        *equitability.AXIOMS,
        pareto_optimal,
        fractionally_pareto_optimal,
        ex_ante_pareto_optimal,
        envy_freeable,
        maximin_share,
        any_price_share,
        maximal.MEW,
    ]


@hookimpl(specname="manna_resolve_axiom")
def resolve_family(name: str, registry: Registry) -> Axiom | None:
    return families.resolve(name, registry)


@hookimpl(specname="manna_resolve_axiom")
def resolve_maximal(name: str, registry: Registry) -> Axiom | None:
    return maximal.resolve(name, registry)


@hookimpl
def manna_families() -> list[Family]:
    return [
        *families.FAMILIES,
        Family(
            "X-Y-Z",
            of="axiom",
            example="EF1-EFX-EFX",
            description="The axiom X holds for all items, Y for the mixed goods alone, and Z for "
            "the pure bads alone.",
        ),
        Family(
            "max:M",
            of="axiom",
            example="max:nash",
            description="No allocation has a higher value of the metric M.",
        ),
        Family(
            "min:M",
            of="axiom",
            example="min:envious-pairs",
            description="No allocation has a lower value of the metric M.",
        ),
        Family(
            "approx:M:β",
            of="axiom",
            example="approx:utilitarian:0.9",
            description="The metric M is at least β times its maximum.",
        ),
    ]
