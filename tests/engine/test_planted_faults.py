"""`falsify` finds faults planted in copies of the built-in rules."""

import pytest

from manna_core import PluginError, allocate, check_axiom, check_domain, falsify, generate
from tests.engine.faulty_rules import copy_of

FAULTS = [
    ("round-robin", "drops a worthless last item", "invalid", (1, 3)),
    ("double-round-robin", "no blanks", "counterexample", (2, 2)),
    ("double-round-robin", "second order not reversed", "counterexample", (2, 2)),
    ("double-round-robin", "nobody passes", "counterexample", (2, 2)),
    ("minimax", "sorts by the largest absolute value", "counterexample", (3, 3)),
    ("minimax", "dummy bads go to the first agent", "counterexample", (2, 2)),
    (
        "adjusted-winner",
        "a tie at 0 goes to the second agent, whatever she thinks",
        "counterexample",
        (2, 2),
    ),
    ("top-trading-envy-cycle", "a good may go to one who dislikes it", "counterexample", (2, 2)),
]
# These rules have other guarantees which the fault seldom breaks, and so take long to search.
FAULTS_OF_ONE_AXIOM = [
    ("adjusted-winner", "rounds the ratios to tenths", "PO", (2, 2)),
    ("max-min-identical", "sorts by value, not size", "EFX", (2, 3)),
    ("nash-max-min-tertiary", "deals the bads poorest first", "EFX3", (2, 2)),
]


def assert_real_and_small(rule, finding, size):
    instance = finding.instance
    assert instance.n_agents <= size[0]
    assert instance.n_items <= size[1]
    assert check_domain(instance, rule.domain)
    # The built-in rule passes where its copy fails, so the fault is what was found.
    sound = allocate(instance, rule.name)
    if finding.status == "invalid":
        with pytest.raises(PluginError, match="invalid allocation"):
            allocate(instance, rule)
    else:
        assert finding.declared
        assert check_axiom(sound, finding.axiom)
        assert not check_axiom(allocate(instance, rule), finding.axiom)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fault", "status", "size"), FAULTS)
def test_default_settings_find_the_fault(name, fault, status, size):
    rule = copy_of(name, fault)
    result = falsify(rule)
    assert result.status == status
    for finding in result.results:
        if finding.status == status:
            assert_real_and_small(rule, finding, size)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fault", "axiom", "size"), FAULTS_OF_ONE_AXIOM)
def test_a_search_for_one_axiom_finds_the_fault(name, fault, axiom, size):
    rule = copy_of(name, fault)
    (finding,) = falsify(rule, axioms=axiom).results
    assert finding.status == "counterexample"
    assert_real_and_small(rule, finding, size)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({fault[0] for fault in FAULTS + FAULTS_OF_ONE_AXIOM}))
def test_a_copy_without_its_fault_is_the_built_in_rule(name):
    rule = copy_of(name)
    n_agents = 2 if rule.domain == "two-agents" else 3
    for index in range(40):
        options = {"domain": rule.domain, "index": index, "parameters": {"low": -4, "high": 4}}
        instance = generate(n_agents, 7, **options)
        assert allocate(instance, rule) == allocate(instance, name)
