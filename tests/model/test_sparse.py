"""A sparse table acts as the array that it stands for, and stays sparse where it says so."""

import pickle

import numpy as np
import pytest

from manna_core import UndecidedError
from manna_core.model.sparse import Cells, Sparse
from manna_core.model.storage import tables_of


def twins(rng, shape, *, by_row=False, scale=1):
    """A sparse table, and the array that is made without it."""
    listed = rng.random(shape) < rng.choice([0, 0.3, 0.8, 1])
    rest = rng.integers(-2, 3, shape[0] if by_row else 1).astype(
        type(scale) if scale == 1 else object
    )
    dense = np.where(listed, rng.integers(-4, 5, shape), rest[:, None]) * scale
    return Sparse(Cells(shape, np.flatnonzero(listed)), dense[listed], rest * scale), dense


TABLES = {
    "sum": lambda x, y, column: x + y,
    "scaled": lambda x, y, column: 3 - x * column,
    "compared": lambda x, y, column: (x > y) & ~(y == column),
    "chosen": lambda x, y, column: np.where(x < 0, y, 7),
    "sign": lambda x, y, column: np.sign(abs(x) // 2 - y).astype(float),
    "rows": lambda x, y, column: x[[0, -1 % len(x), 0]],
    "columns": lambda x, y, column: x.take(np.arange(x.shape[1])[::-1], axis=1),
    "slice": lambda x, y, column: x[:1],
}
ARRAYS = {
    "row": lambda x: x[len(x) - 1],
    "column": lambda x: x[:, 0],
    "cell": lambda x: (x[0, 0], x.item(len(x) - 1, 0)),
    "pairs": lambda x: x[np.arange(len(x)), np.arange(len(x)) % x.shape[1]],
    "mesh": lambda x: x[np.ix_(range(len(x))[::-1], range(x.shape[1]))],
    "from the end": lambda x: x[-1, -1],
    "sums": lambda x: [x.sum(), *x.sum(axis=0), *x.sum(axis=1), *(x > 0).sum(axis=0)],
    "extremes": lambda x: [x.max(), x.min(initial=0), *x.max(axis=0), *x.min(axis=-1)],
    "truth": lambda x: [(x > 0).any(), *(x > 0).all(axis=0), *(x != 0).any(axis=1)],
    "reduced": lambda x: np.minimum.reduce(x, axis=-1, initial=1),
    "product": lambda x: x @ np.arange(x.shape[1]),
    "nonzero": lambda x: x.nonzero(),
    "by a row": lambda x: x * np.arange(x.shape[1]),
    "all else": lambda x: (np.sort(x, axis=1), x.T.T, pickle.loads(pickle.dumps(x))),
}


def cases():
    for seed in range(120):
        rng = np.random.default_rng(seed)
        shape, scale = tuple(rng.integers(1, 5, 2)), 2**70 if seed % 3 == 0 else 1
        yield rng, *(twins(rng, shape, by_row=seed % 2, scale=scale) for _ in range(2))


@pytest.mark.parametrize("operation", TABLES)
def test_these_stay_sparse(operation):
    for rng, (x, dense_x), (y, dense_y) in cases():
        column = rng.integers(-3, 4, (len(x), 1))
        result = TABLES[operation](x, y, column)
        assert isinstance(result, Sparse)
        assert result.tolist() == TABLES[operation](dense_x, dense_y, column).tolist()


@pytest.mark.parametrize("operation", ARRAYS)
def test_it_reads_as_the_array_does(operation):
    for _, (x, dense), _ in cases():
        assert np.array_equal(ARRAYS[operation](x), ARRAYS[operation](dense))


def test_rows_are_added_in_place_unless_it_is_read_only():
    for rng, (x, dense_x), (y, dense_y) in cases():
        rows = rng.integers(len(x), size=len(x))
        np.add.at(x, rows, y)
        np.add.at(dense_x, rows, dense_y)
        assert x.tolist() == dense_x.tolist()
    x.setflags(write=False)
    with pytest.raises(ValueError, match="Only the rows"):
        np.add.at(x, rows, y)


def test_the_storage_follows_the_size_and_a_dense_table_has_a_limit():
    def table(side, count):
        return tables_of((side, side), np.arange(count), (np.ones(count, int), 0))[0]

    assert isinstance(table(1000, 10), np.ndarray)
    assert isinstance(table(1001, 10), Sparse)
    assert isinstance(table(1001, 500_000), np.ndarray)
    huge = table(10**6, 10)
    assert huge.sum() == 10
    with pytest.raises(UndecidedError, match=r"1,000,000 × 1,000,000, .* limit of 50,000,000"):
        np.asarray(huge)
