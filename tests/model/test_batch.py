import numpy as np
import pytest

from manna_core import Allocation, Instance


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 2**70])
@pytest.mark.parametrize("seed", range(4))
def test_many_agents_bundles_are_reduced_as_each_alone_would_be(seed, scale):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-9, 10, (70 + seed, 30)).astype(object) * scale
    holds = rng.random(matrix.shape) < 0.05 * seed
    allocation = Allocation.from_holds(Instance(matrix, copies="0.."), holds)
    rows = allocation.instance.matrix
    for operation, plain in [(np.add, sum), (np.maximum, max)]:
        expected = [[plain([0, *row[list(own)]]) for own in allocation.bundles] for row in rows]
        assert allocation.batch.reduce_bundles(operation, rows, 0)[0].tolist() == expected
