"""`alpha` in a name."""

from fractions import Fraction

import pytest

from manna_core import (
    Allocation,
    Axiom,
    InputError,
    Registry,
    check_axiom,
    hookimpl,
    prove,
    solve,
    to_exact,
)
from manna_core.engine.prove.ratio import PRECISION

ONE_SIZE = {"min_agents": 2, "max_agents": 2, "min_items": 3, "max_items": 3}
TINY = {"max_agents": 1, "max_items": 1}


class Plugin:
    """`below:A:B` holds if A is at most B, whatever the allocation."""

    @hookimpl
    def manna_axioms(self):
        return [Axiom("alpha-fair", formula=lambda view: True)]

    @hookimpl
    def manna_resolve_axiom(self, name):
        if name.startswith("below:"):
            first, second = map(to_exact, name.split(":")[1:])
            return Axiom(name, formula=lambda view: first <= second)
        return None


REGISTRY = Registry(plugins=[Plugin()])


@pytest.mark.slow
def test_ef1_gives_two_agents_half_their_maximin_shares():
    proof = prove("implies", "EF1", "alpha-MMS", domain="goods", **ONE_SIZE)
    proved, refuted = proof.ratio
    assert (proof.status, proved, proof.conclusions) == ("proved", Fraction(1, 2), ("1/2-MMS",))
    assert 0 < refuted - proved <= PRECISION
    assert isinstance(proof.allocation, Allocation)
    assert check_axiom(proof.allocation, "EF1")
    assert not check_axiom(proof.allocation, f"{refuted}-MMS")
    assert proof.to_dict()["ratio"] == {"proved": "0.5", "refuted": str(refuted)}


@pytest.mark.slow
def test_the_price_of_ef1_for_two_agents():
    names = "EF1,approx:utilitarian:alpha"
    proof = prove("exists", names, domain="goods+equal-totals", **ONE_SIZE)
    assert proof.ratio[0] == Fraction(7, 8)
    assert not solve(proof.instance, require=names.replace("alpha", str(proof.ratio[1])))


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["1/3", "11/13", "97/99", "1/400", "0.61803", "0.99999"])
def test_the_search_closes_in_and_finds_a_simple_answer_exactly(limit):
    proved, refuted = prove("exists", f"below:α:{limit}", **TINY, registry=REGISTRY).ratio
    assert proved <= to_exact(limit) < refuted <= proved + PRECISION
    assert proved == to_exact(limit) or "." in limit


def test_all_and_nothing():
    whole = prove("exists", "below:alpha:1", **TINY, registry=REGISTRY)
    assert (whole.status, whole.ratio, whole.instance) == ("proved", (1, None), None)
    none = prove("exists", "alpha-EF", domain="goods", max_agents=2, max_items=1)
    assert (none.status, none.ratio[0]) == ("counterexample", 0)
    assert none.ratio[1] <= PRECISION
    assert prove("exists", "alpha-EF", **TINY, time_limit=0).status == "unknown"


def test_alpha_is_sought_only_where_that_has_a_meaning():
    assert prove("exists", "alpha-fair", **TINY, registry=REGISTRY).ratio is None
    with pytest.raises(InputError, match="no largest to seek"):
        prove("implies", "alpha-EFX", "EF1", **TINY)
    with pytest.raises(InputError, match="Only prove seeks"):
        solve([[1]], require="alpha-MMS")
