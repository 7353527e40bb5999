"""Every registered rule is tested against all that it declares, so a new rule needs no new test."""

import pytest

from manna_core import Registry
from manna_core.engine.allocate import subject_of
from manna_core.testing import assert_guarantees

REGISTRY = Registry()


@pytest.mark.slow
@pytest.mark.parametrize("rule", REGISTRY.rules, ids=lambda rule: rule.name)
def test_the_rule_keeps_its_guarantees(rule):
    # A property runs the rule some thirty times a try.
    kinds = {subject_of(rule, claim, REGISTRY).kind for claim in rule.guarantees}
    tries = 100 if rule.fast and "property" not in kinds else 40
    result = assert_guarantees(
        rule, tries=tries, max_items=7 if rule.fast else 5, time_limit=600, registry=REGISTRY
    )
    tested = [finding.subject for finding in result.results if finding.subject]
    assert tested == [subject_of(rule, claim, REGISTRY).name for claim in rule.guarantees]
    assert {(finding.tried, finding.undecided) for finding in result.results} == {(tries, 0)}
