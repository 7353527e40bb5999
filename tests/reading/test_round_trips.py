"""Whatever Manna writes, it reads back with no flag."""

import unicodedata

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from manna_core import Allocation, Instance, read_allocation, read_instance, render
from tests.strategies import divisions

ODD = [
    *("agent", "item", "utility", "allocation", "schema", "utilities", "Total", "Timestamp", "id"),
    *("1", "2", "01", "-1", "1.50", "n/a", "none", "-", "a", "A", "a, b", "a|b", "sep=;", "# a"),
    *("=1+1", "'=1+1", "'", "@a", '"', 'a, "b" ', " a", "a ", "\ta", "a\r\nb", "a: b", "[a]", "{}"),
]
NAMES = st.sampled_from(ODD) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=4)
TIDY_NAMES = st.text("abAB12-=+@',;|\"\n é钢", min_size=1, max_size=4).map(str.strip)


@st.composite
def allocations(draw, names=NAMES):
    rows, bundles = draw(divisions())
    names = names.map(lambda name: unicodedata.normalize("NFC", name)).filter(str.strip)
    agents, items = (
        draw(st.none() | st.lists(names, min_size=count, max_size=count, unique=True))
        for count in (len(rows), len(rows[0]))
    )
    return Allocation(Instance(rows, agents=agents, items=items), bundles)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trips")

    def save(result, format):
        path = folder / f"t.{format}"
        path.write_bytes(render(result, format=format).encode("utf-8-sig"))
        return path

    return save


@pytest.mark.slow
@settings(max_examples=150)
@given(allocations())
def test_an_allocation_with_any_names(saved, allocation):
    for format in ("csv", "json"):
        assert read_allocation(saved(allocation, format), allocation.instance) == allocation
    assert read_instance(saved(allocation.instance, "json")) == allocation.instance


@pytest.mark.slow
@settings(max_examples=150)
@given(allocations(TIDY_NAMES))
@example(Allocation(Instance({"a|": [], "b|": []}), [[], []]))
@example(Allocation(Instance({"a|": {"b|": 1}}), [[0]]))
def test_an_instance_as_csv(saved, allocation):
    assert read_instance(saved(allocation.instance, "csv")) == allocation.instance


@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "json"])
@pytest.mark.parametrize(("agents", "items"), [(1, 0), (3, 0), (1, 1), (2, 2), (9, 2), (3, 7)])
def test_from_generate_to_allocate_and_solve_to_audit(manna, tmp_path, format, agents, items):
    instance, allocation = tmp_path / f"i.{format}", tmp_path / f"a.{format}"
    sizes = ("--agents", agents, "--items", items)
    assert manna("generate", *sizes, "-o", instance).status == 0
    written = manna("generate", *sizes, "--format", "json").json
    assert {"schema": 1, **read_instance(instance).to_dict()} == written
    for command in (("allocate", instance, "--rule", "round-robin"), ("solve", instance)):
        assert manna(*command, "-o", allocation).status == 0
        audit = manna(
            "audit", instance, "--allocation", allocation, "--axiom", "EF", "--format", "json"
        )
        assert (
            audit.json["audits"][0]["allocation"]
            == manna(*command, "--format", "json").json["allocation"]
        )
