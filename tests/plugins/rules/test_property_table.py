"""The table of rules against properties in "Rules" rests on what is stored."""

import json
import runpy
from itertools import islice
from pathlib import Path

import pytest

from manna_core import Instance, current_registry

BUILD = runpy.run_path(Path(__file__).parents[3] / "docs" / "dividing" / "properties" / "build.py")
RESULTS = json.loads(BUILD["RESULTS"].read_text(encoding="utf-8"))
ADVICE = "Run: python docs/dividing/properties/build.py"


def test_the_page_has_the_stored_result_of_every_rule():
    assert list(RESULTS) == [rule.name for rule in current_registry().rules], ADVICE
    assert BUILD["table"](RESULTS) in BUILD["PAGE"].read_text(encoding="utf-8"), ADVICE


@pytest.mark.slow
@pytest.mark.parametrize("rule", RESULTS)
def test_each_stored_counterexample_still_is_one(rule):
    for name, result in RESULTS[rule].items():
        if "instance" in result:
            claim = current_registry().property(name)
            pair = Instance(**result["instance"]), Instance(**result["related"])
            assert pair[1] in islice(claim.related(pair[0]), 2000)
            assert BUILD["breaks"](rule, name, result), f"{ADVICE} {rule}"
