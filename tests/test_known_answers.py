"""Instances from the literature. The data file credits each one's source."""

import json
from pathlib import Path

import pytest

from manna_core import Allocation, Instance, check_axiom, solve

CASES = json.loads((Path(__file__).parent / "data" / "known_answers.json").read_text())


def claims(key):
    return [
        pytest.param(case, name, answer, id=f"{case['id']}:{name}")
        for case in CASES
        for name, answer in case.get(key, {}).items()
    ]


@pytest.mark.parametrize(("case", "name", "answer"), claims("axioms"))
def test_verdict(case, name, answer):
    allocation = Allocation(Instance(case["utilities"]), case["allocation"])
    assert bool(check_axiom(allocation, name)) == answer


@pytest.mark.slow
@pytest.mark.parametrize("solver", [None, "cp-sat"])
@pytest.mark.parametrize(("case", "names", "answer"), claims("exists"))
def test_existence(case, names, answer, solver):
    solution = solve(case["utilities"], require=names, solver=solver)
    assert solution.status == ("found" if answer else "none")
