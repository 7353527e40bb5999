"""Programs keep working, and files keep opening."""

from fractions import Fraction

import pytest

from manna_core import Instance, read_allocation, read_instance
from tests import contract

SAVED = contract.DATA / "schema-1"
INSTANCE = Instance(
    [[7, Fraction(-1, 3), "0.25"], [3, -1, 2**70], [0, -4, 0]],
    agents=["Ann", "Zoë", "=Cy"],
    items=["piano", "dishes, pans", "3"],
)


@pytest.mark.slow
def test_the_public_contract_is_kept_and_pinned():
    facts, pinned = contract.facts(), contract.pinned()
    assert not contract.broken(facts), "This breaks programs that use Manna."
    assert not facts - pinned, "If this is meant to stay for good, run: python -m tests.contract"


@pytest.mark.parametrize("name", ["instance.json", "instance.csv"])
def test_saved_instances_open(name):
    assert read_instance(SAVED / name) == INSTANCE


@pytest.mark.parametrize("name", ["allocate.json", "allocate.csv", "solve.json"])
def test_saved_allocations_open(name):
    assert read_allocation(SAVED / name, INSTANCE).bundles == ((0, 1), (2,), ())
