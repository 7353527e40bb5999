import pytest

from manna_core import Family, InputError, Instance, check_domain, current_registry

PLUGIN = """
from manna_core import Family, Metric, Rule, hookimpl, measure

@hookimpl
def manna_resolve_rule(name):
    if name.startswith("all-to:"):
        lucky = int(name[7:]) - 1
        return Rule(name, function=lambda i: {i.agents[lucky]: i.items})

@hookimpl
def manna_resolve_metric(name, registry):
    if name.startswith("twice:"):
        inner = registry.metric(name[6:])
        return Metric(name, function=lambda _, allocation: 2 * measure(allocation, inner))

@hookimpl
def manna_families():
    return [Family("all-to:K", of="rule", example="all-to:2", description="K takes all.")]
"""


@pytest.mark.slow
@pytest.mark.parametrize("family", current_registry().families, ids=lambda family: family.name)
def test_each_family_is_listed_and_its_example_is_a_name(manna, family):
    assert getattr(current_registry(), family.of)(family.example).kind == family.of
    assert f"Such as {family.example}." in manna("list", family.of).out
    assert family.example in manna("show", family.name).out
    assert family.name not in manna("list", "formats").out


def test_a_plugin_offers_families_of_rules_and_metrics(manna, write):
    plugin = ["--plugin", write("mine.py", PLUGIN)]
    asked = ["--rule", "all-to:2", "--metric", "twice:utilitarian", "--format", "json"]
    report = manna("allocate", write("a.json", [[1, 2], [3, 4]]), *asked, *plugin).json
    assert report["metrics"]["twice:utilitarian"]["value"] == "14"
    listed = manna("list", "rules", "--format", "json", *plugin).json["families"]
    assert ("all-to:K", "all-to:2") in [(entry["name"], entry["example"]) for entry in listed]


def test_a_family_of_no_kind_is_refused():
    with pytest.raises(InputError, match="of= takes rule"):
        Family("a:B", of="rules", example="a:b")


def test_a_domain_for_each_number_of_agents():
    assert check_domain(Instance([[1]] * 3), "agents:3+goods")
    assert check_domain(Instance([[1]] * 2), "Agents:3").explanation == "there are 2"
    with pytest.raises(InputError, match="agents:N"):
        current_registry().domain("agents:0")
