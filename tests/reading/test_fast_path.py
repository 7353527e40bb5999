"""Reading at array speed gives what reading cell by cell gives."""

import json
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manna_core import Instance, read_instance
from manna_core.kinds.format import Sheet, Source
from manna_core.reading import packing
from manna_core.reading.grid import grid_of
from manna_core.reading.packing import TEXT, Packer, unpacked
from manna_formats import delimited

EDGES = st.builds(
    lambda size, sign, offset: sign * size + offset,
    st.sampled_from([0, 10**9, 10**17, 10**18, 10**19, 2**62, 2**63, 2**64]),
    st.sampled_from([1, -1]),
    st.integers(-2, 2),
)
NUMBERS = st.builds(
    unpacked, EDGES | st.integers(-999, 999), st.sampled_from([0, 0, 1, 2, 17, 18, 19, 20, 21])
)
CELLS = NUMBERS | st.text("0019.-", max_size=6) | st.text("01.-+e é/:", max_size=22)


def packed(method, *arguments):
    packer = Packer()
    digits, places = getattr(packer, method)(*arguments)
    return digits.tolist(), places.tolist(), packer.texts


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(CELLS, min_size=1, max_size=12))
def test_the_three_ways_to_pack_agree_and_lose_nothing(cells):
    digits, places, texts = plain = packed("pack_each", cells)
    assert packed("pack_at_once", cells) == packed("pack_line", ",".join(cells), ",") == plain
    written = [
        texts[d] if p == TEXT else unpacked(d, p) for d, p in zip(digits, places, strict=True)
    ]
    assert written == [cell if cell.strip() else "" for cell in cells]


@pytest.mark.slow
@given(
    st.lists(CELLS | EDGES | st.sampled_from([None, True, 0.1, Fraction(1, 3), "1\0"]), min_size=1)
)
def test_cells_that_are_not_text_are_packed_alike(cells):
    assert packed("pack_at_once", cells) == packed("pack_each", cells)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fast") / "t.csv"


@pytest.mark.slow
@settings(max_examples=40)
@given(st.lists(NUMBERS, min_size=1, max_size=5), st.sampled_from([1, 150, 1500]))
def test_a_file_holds_what_fractions_make_of_its_cells(path, cells, repeats):
    rows = [cells * repeats, cells[::-1] * repeats]
    header = ["agent", *range(1, len(rows[0]) + 1)]
    lines = [header, [1, *rows[0]], ['"2"', *rows[1]]]
    path.write_text("\n".join(",".join(map(str, line)) for line in lines))
    exact = {cell: -Fraction(cell) for cell in cells}
    assert read_instance(path, costs=True) == Instance([[exact[c] for c in row] for row in rows])


def test_a_fault_far_into_a_long_line_is_placed(refusal):
    line = ",".join(["7"] * 6000)
    assert refusal(f"{line}\n{line[:-2]},\n").startswith("t.csv, row 2, column 6000: the cell is")


@pytest.mark.slow
@given(st.lists(CELLS | st.sampled_from(["a", " a", "'-1", "-1", "1", "1.0"]), min_size=1))
def test_the_distinct_cells_of_a_column_are_its_cells(cells):
    grid = grid_of(Sheet([["x", cell] for cell in cells]), Source("t", b""))
    texts, found = grid.distinct(1)
    assert [texts[at] for at in found] == grid.column(1)
    assert texts == list(dict.fromkeys(grid.column(1)))


@pytest.mark.slow
@settings(max_examples=200)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6))
def test_floats_mean_their_shortest_decimals(floats):
    exact = Instance([[Fraction(repr(x)) for x in floats]])
    assert Instance(np.array([floats])) == Instance([floats]) == exact


@pytest.mark.slow
@given(st.lists(EDGES, min_size=1, max_size=4))
def test_long_integers_keep_their_digits_among_floats_and_in_arrays(numbers):
    row = [*numbers, 0.1 + 0.2]
    assert Instance([row]) == Instance([[Fraction(repr(x)) for x in row]])
    assert Instance(np.array([numbers], dtype=object)).matrix.tolist() == [numbers]


@pytest.mark.slow
@given(st.lists(NUMBERS, min_size=1, max_size=5), st.integers(0, 20))
def test_rounding_is_exact_and_takes_a_half_away_from_zero(path, cells, places):
    path.write_text(json.dumps([cells]))
    unit, context = Decimal(1).scaleb(-places), Context(prec=99, rounding=ROUND_HALF_UP)
    expected = [Decimal(cell).quantize(unit, context=context) for cell in cells]
    assert read_instance(path, round=places, input_format="json") == Instance([expected])


@pytest.mark.slow
@given(st.text("a, \r\n\x0b\u2028", max_size=12))
def test_a_text_without_quotes_has_the_same_rows_either_way(text):
    arguments = (Source("t", b""), text, ",")
    assert list(delimited._unquoted_rows(*arguments)) == list(delimited._rows(*arguments))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.lists(st.lists(CELLS, max_size=4), max_size=12), st.randoms(), st.sampled_from([3, 2**15])
)
def test_lines_in_batches_make_the_grid_that_their_cells_do(rows, rng, size):
    rows = [row if row != [""] else [] for row in rows]
    written = [",".join(row) if rng.random() < 0.9 else row for row in rows]
    with patch.multiple(packing, _BATCH_CELLS=size, _BATCH_CHARACTERS=8 * size):
        grid = grid_of(Sheet(written), Source("t", b""))
    kept = {number: row for number, row in enumerate(rows, 1) if row}
    assert grid.row_numbers.tolist() == list(kept)
    assert grid.lengths.tolist() == list(map(len, kept.values()))
    for position, row in enumerate(kept.values()):
        assert [grid.raw(position, k) for k in range(len(row))] == [
            x * bool(x.strip()) for x in row
        ]
    for column in range(grid.width):
        texts, found = grid.distinct(column)
        expected = [grid.text(row, column) for row in range(grid.height)]
        assert [texts[k] for k in found] == expected
        assert texts == list(dict.fromkeys(expected))
