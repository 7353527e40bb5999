"""`manna_core.testing` and `manna new-plugin`."""

import os
import subprocess
import sys

import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from manna_core import Domain, InputError, Instance, Rule, check_domain, current_registry
from manna_core.testing import allocations, assert_guarantees, instances
from tests.test_docs import BLOCK, text_of

EVEN = Domain("even", check=lambda instance: not (instance.matrix % 2).any())


@pytest.mark.slow
@pytest.mark.parametrize("domain", [*current_registry().domains, "identical+bads", EVEN], ids=str)
@settings(max_examples=10)
@given(data=st.data())
def test_a_strategy_keeps_to_its_domain_and_sizes(domain, data):
    instance = data.draw(instances(domain, min_agents=2, max_agents=3, min_items=1, max_items=4))
    assert check_domain(instance, domain)
    assert 2 <= instance.n_agents <= 3
    assert 1 <= instance.n_items <= 4


@pytest.mark.slow
def test_strategies_shrink():
    bads = instances("pure-bads", min_items=1, max_agents=1, max_items=2)
    assert find(bads, lambda instance: True) == Instance([[-1]])
    instance = Instance([[1, 2], [3, 4]])
    assert find(allocations(instance), lambda a: a.bundles[1]).owners == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"domain": "pure-goods+pure-bads", "max_items": 1},
        {"domain": "two-agents", "min_agents": 3},
        {"min_items": 3, "max_items": 2},
    ],
)
def test_a_strategy_without_instances_is_refused(options):
    with pytest.raises(InputError):
        instances(**options)


@pytest.mark.slow
def test_the_assertion_shows_the_counterexample():
    rule = Rule("boastful", function=current_registry().rule("round-robin"), guarantees="EF1")
    with pytest.raises(AssertionError, match=r"(?s)BROKEN GUARANTEE.*\[\[0, 0\], \[1, -1\]\]"):
        assert_guarantees(rule)


def test_the_assertion_fails_when_nothing_was_shown():
    with pytest.raises(AssertionError, match="Time ran out"):
        assert_guarantees("round-robin", time_limit=0)


@pytest.mark.slow
def test_the_tutorials_new_plugin_installs_and_passes_its_own_tests(manna, tmp_path):
    package, target = tmp_path / "fair-turns", tmp_path / "site"
    assert manna("new-plugin", package).status == 0
    for _, title, block in BLOCK.findall(text_of("tutorial.md")):
        if title:
            (tmp_path / title).write_text(block, encoding="utf-8")

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(target)}
        command = [sys.executable, "-m", *arguments]
        run = subprocess.run(command, cwd=package, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        return run.stdout

    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    python("pip", "install", *offline, "--target", target, ".")
    assert "7 passed" in python("pytest", "-q")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("my rule", "cannot name"),
        ("2fair", "cannot name"),
        ("class", "cannot name"),
        ("random", "a Python module"),
        ("manna", "an installed package"),
        ("round-robin", "a rule"),
        ("mine", "not an empty folder"),
    ],
)
def test_a_name_that_would_not_work_is_refused(manna, tmp_path, name, words):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("keep")
    run = manna("new-plugin", tmp_path / name)
    assert run.status == 2
    assert words in run.err
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["mine", "notes.txt"]
