import re
import subprocess
import sys

import pytest

from manna_core import Allocation, InputError, Instance, audit, audit_rules, render, solve
from manna_core.engine.compare.compare import compare
from manna_core.engine.falsify.falsify import falsify
from manna_core.engine.prove.prove import prove
from manna_core.reports.render import RENDERERS
from tests.reports.samples import HOUSE, Parsed, house

RESULTS = {
    "instance": lambda: house().instance,
    "allocation": house,
    "audit": lambda: audit(HOUSE, house()),
    "audits": lambda: audit_rules(HOUSE, rules=["round-robin"]),
    "solution": lambda: solve(HOUSE, require=["EF1"]),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_every_format(kind):
    result = RESULTS[kind]()
    for format in RENDERERS:
        assert "Ann" in render(result, format=format)


@pytest.mark.parametrize("kind", RESULTS)
def test_a_notebook_gets_a_piece_that_leaves_its_page_alone(kind):
    piece = Parsed(RESULTS[kind]()._repr_html_())
    assert "Zoë" in piece.texts(".manna")[0]
    assert not piece.find("html")
    assert not any("id" in element for element in piece.elements)
    css = re.sub(r"/\*.*?\*/|@media[^{]*\{", "", piece.texts("style")[0])
    selectors = [s.strip() for rule in re.findall(r"([^{}]+)\{", css) for s in rule.split(",")]
    assert all(selector.startswith(".manna") for selector in selectors)


@pytest.mark.parametrize(
    "rows", [[[], []], [[3, -1]], [[0, 0], [0, 0]], [[1], [2], [3]], [[10**80, "1/3"], [-1, 2**70]]]
)
@pytest.mark.parametrize("format", RENDERERS)
def test_edge_cases_render(rows, format):
    instance = Instance(rows, agents=["Ann", "Ben", "Cy"][: len(rows)])
    allocation = Allocation.from_owners(instance, [0] * instance.n_items)
    assert "Ann" in render(instance, format=format)
    if instance.n_items or format != "csv":
        assert "Ann" in render(audit(instance, allocation), format=format)


def test_a_comparison_has_charts():
    result = compare([HOUSE], rules=["round-robin"], axioms=["EF", "PROP1"], metrics=[])
    assert Parsed(render(result)).texts(".chart") == [
        "How often EF holds round-robin0%",
        "How often PROP1 holds round-robin100%",
    ]
    assert len(Parsed(result._repr_html_()).find(".chart")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["falsify", "prove"])
def test_a_counterexample_is_shown_with_its_allocation(verb):
    if verb == "prove":
        result = found = prove("implies", ["EF1"], ["EF"], max_agents=2, max_items=1)
    else:
        result = falsify("round-robin", axioms=["EF"], exhaustive=True, values=[1], max_items=1)
        (found,) = result.results
    owned = [str(found.instance.utility(a, o)) for o, a in enumerate(found.allocation.owners)]
    assert Parsed(render(result)).texts(".owned") == owned
    assert render(result, format="latex").count("\\fbox") == len(owned) == 1


def test_what_cannot_be_rendered_is_refused():
    with pytest.raises(InputError, match="no report for a value of type dict"):
        render(HOUSE)
    with pytest.raises(InputError, match='Did you mean "html"'):
        render(house(), format="htm")


@pytest.mark.slow
def test_importing_manna_loads_no_renderer():
    code = "import sys, manna_core; print(*sorted(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "jinja2" not in loaded
    assert [name for name in loaded if ".reports." in name] == ["manna_core.reports.results"]
