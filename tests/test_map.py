"""The stored results behind docs/research/map.md."""

import html
import re
from functools import cache
from itertools import combinations_with_replacement, groupby, product

import pytest

from docs.research.map import build, implications, results
from docs.research.map.acyclic import acyclic
from manna_core import prove
from tests import reference, reference_families

STORED = results.Results(results.RESULTS)
IN_DOMAIN = {"additive": lambda x: True, "goods": lambda x: x >= 0, "bads": lambda x: x <= 0}


def refuted(names):
    return {name: record for name in names if "utilities" in (record := STORED.records[name])}


@pytest.mark.slow
def test_the_page_shows_the_stored_results():
    assert build.page(STORED) == build.PAGE.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("domain", results.DOMAINS)
def test_a_picture_has_the_arrows_of_the_stored_results(domain):
    picture = html.unescape(results.RESULTS.with_name(f"{domain}.svg").read_text("utf-8"))
    drawn = re.findall("<title>(.*)->(.*)</title>", picture)
    assert sorted(drawn) == sorted(implications.arrows(STORED, domain).edges)


def test_the_map_agrees_with_the_survey_but_for_size():
    for domain in results.DOMAINS:
        for premise, conclusion in implications.surveyed(domain).edges:
            name = f"{domain} {premise} {conclusion}"
            assert premise == conclusion or STORED.holds(name, (3, 5)), name
            assert not any(results.refutes(record, name) for record in implications.LARGER), name
    unexplained = [
        name
        for name in implications.unproved_by_the_survey(STORED)
        if not any(results.refutes(record, name) for record in implications.LARGER)
    ]
    assert unexplained == ["goods MXS EEF1"]


def test_every_cell_is_settled_at_every_size_before_its_counterexample():
    assert len(results.CONCEPTS) == 64
    assert set(STORED.records) == {*results.CONCEPTS, *results.implications()}
    for name, record in STORED.records.items():
        sizes = results.CONCEPT_SIZES if name in results.CONCEPTS else results.IMPLICATION_SIZES
        if "utilities" in record:
            sizes = sizes[: sizes.index(results.size_of(record))]
        assert set(record["proved"].split()) == set(map(results.label, sizes)), name


def test_no_allocation_meets_a_concept_on_its_counterexample():
    records = refuted(results.CONCEPTS)
    assert records
    for concept, record in records.items():
        rows = record["utilities"]
        allocations = reference.allocations(len(rows), range(len(rows[0])))
        assert not any(reference.holds(concept, rows, A) for A in allocations), concept
        assert results.rule_for(concept) is None


@pytest.mark.slow
def test_no_allocation_of_the_large_counterexample_is_efx():
    rows, agents = results.WITHOUT_EFX, range(4)
    assert max(map(max, rows)) < 0
    assert (rows[0], rows[2]) == (rows[1], rows[3])
    # Equal chores may go to their owners in any order.
    counts = [len(list(run)) for _, run in groupby(zip(*rows, strict=True))]
    for deal in product(*(combinations_with_replacement(agents, count) for count in counts)):
        owners = sum(deal, ())
        bundles = [[o for o, owner in enumerate(owners) if owner == a] for a in agents]
        # Likewise equal agents may swap bundles.
        if bundles[0] <= bundles[1] and bundles[2] <= bundles[3]:
            assert not reference.holds("EFX", rows, bundles)


@pytest.mark.slow
def test_the_cells_that_are_left_are_those_that_the_page_explains():
    left = [c for c in results.CONCEPTS if not STORED.is_refuted(c) and not results.rule_for(c)]
    assert [c for c in left if "EFX" not in c] == ["EF1-EF1-PROPX", "EF1-PROP1-PROPX"]
    bounds = {"max_agents": 3, "max_items": 3, "domain": "pure-bads"}
    assert prove("exists", ["EF1", "PROPX", acyclic], **bounds)
    assert not prove("implies", ["EF1", "PROPX"], acyclic, **bounds)


@pytest.mark.slow
def test_each_counterexample_to_an_implication_is_one():
    @cache
    def holds(axiom, rows, owners):
        bundles = [[o for o, owner in enumerate(owners) if owner == a] for a in range(len(rows))]
        if axiom in [*results.OF_FAMILIES, "PROPm", "PROPavg"]:
            return reference_families.holds(axiom, reference_families.Free(rows), bundles)
        return reference.holds(axiom, rows, bundles)

    records = refuted(results.implications())
    assert records
    for name, record in records.items():
        domain, premise, conclusion = name.split()
        rows, owners = tuple(map(tuple, record["utilities"])), tuple(record["owners"])
        assert all(IN_DOMAIN[domain](x) for row in rows for x in row), name
        assert holds(premise, rows, owners), name
        assert not holds(conclusion, rows, owners), name


@pytest.mark.slow
def test_the_small_sizes_come_out_again():
    fresh = results.Results()
    true = [name for name in results.implications() if "utilities" not in STORED.records[name]]
    for size in [(2, 1), (2, 2), (2, 3)]:
        fresh.settle_concepts(size)
        assert all(fresh.holds(c, size) == STORED.holds(c, size) for c in results.CONCEPTS)
    fresh.settle_implications((2, 2), true)
    assert all(fresh.holds(name, (2, 2)) for name in true)


def test_the_theorems_between_cells_agree_with_the_proofs():
    for domain, theorems in (
        ("additive", results.THEOREMS),
        ("bads", results.THEOREMS_FOR_PURE_BADS),
    ):
        for (premise, conclusion), size in product(theorems, results.IMPLICATION_SIZES):
            assert STORED.holds(f"{domain} {premise} {conclusion}", size)


@pytest.mark.slow
@pytest.mark.parametrize("concept", ["PROP1-PROP1-PROPX", "EFX-PROP1-PROP1"])
def test_a_cell_that_the_map_infers_can_be_proved_outright(concept):
    assert STORED.holds(concept, (3, 2))
    assert prove("exists", concept, min_agents=3, max_agents=3, min_items=2, max_items=2)


def test_a_computation_goes_on_from_what_is_saved(tmp_path):
    path, name = tmp_path / "results.json", "goods EF1 EF"
    first = results.Results(path, time_limit=0)
    first.settle_implications((2, 1), [name])
    assert first.records == {name: {"proved": ""}}
    first.options = {}
    first.settle_implications((2, 1), [name])
    first.save()
    second = results.Results(path, time_limit=0)
    second.settle_implications((2, 1), [name])
    assert results.size_of(second.records[name]) == (2, 1)
