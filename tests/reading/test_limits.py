"""A small file that stands for a huge one is refused before it takes the memory."""

import io
import tracemalloc
import zipfile

import pytest

from manna_core import InputError, read_instance

RANKS = "# DATA TYPE: soi\n# NUMBER ALTERNATIVES: {}\n{}: 1\n"
PRIME_POWERS = ",".join(f"1/{base**1000}" for base in range(1001, 1040))
HUGE = {
    "exponent.csv": ("1,1e999999999", "4,000 digits"),
    "exponent.json": ("[[1e999999999]]", "4,000 digits"),
    "digits.csv": ("1," + "9" * 100_000, "4,000 digits"),
    "digits.json": ("[[" + "9" * 100_000 + "]]", "4,000 digits"),
    "denominators.csv": (PRIME_POWERS, "20,000 digits"),
    "scale.csv": ("1e3999,1e-3998" + ",1" * 4500 + ("\n1,1" + ",1" * 4500) * 80, "1 GiB"),
    "depth.json": ("[" * 100_000, "64 levels"),
    "ragged.csv": ("1," * 10_000 + "\n1" * 10_000, "50,000,000 cells"),
    "rows.csv": ("\n" * 5_000_001 + "1", "5,000,000 rows"),
    "columns.csv": ("," * 5_000_001, "5,000,000 columns"),
    "keys.json": ({str(n): {str(n): 1} for n in range(8000)}, "50,000,000 cells"),
    "voters.soi": (RANKS.format(3, 10**15), "5,000,000 rows"),
    "alternatives.soi": (RANKS.format(10**15, 1), "5,000,000 columns"),
    "both.soi": (RANKS.format(10**6, 10**6), "50,000,000 cells"),
    "sizes.instance": ("1000000 1000000\n", "50,000,000 cells"),
    "copies.instance": ("1 1\n\n5\n\n999999999999\n", "5,000,000 columns"),
}


def refused_cheaply(path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            read_instance(path, missing=0)
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", HUGE)
def test_past_a_limit(write, name):
    content, limit = HUGE[name]
    assert limit in refused_cheaply(write(name, content))


def test_bids_cost_what_they_list(write):
    path = write("bids.csv", "agent,item,bid\n" + "".join(f"{n},{n},1\n" for n in range(8000)))
    tracemalloc.start()
    try:
        assert read_instance(path, missing=0).shape == (8000, 8000)
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_not_read(tmp_path):
    with open(tmp_path / "t.csv", "wb") as file:
        file.truncate(2**29 + 1)
    assert "512 MiB" in refused_cheaply(tmp_path / "t.csv")


def test_a_workbook_that_unpacks_to_too_much(write, workbook):
    data = io.BytesIO(workbook(Bids=[[1]]))
    with zipfile.ZipFile(data, "a") as archive:
        archive.writestr("xl/media/filler", "")
        archive.getinfo("xl/media/filler").file_size = 2**28
    assert "256 MiB" in refused_cheaply(write("t.xlsx", data.getvalue()))


@pytest.mark.slow
def test_a_workbook_with_cells_far_apart(write, workbook):
    data = workbook(Bids=[{"XFD": 1}] * 3100)
    assert "50,000,000 cells" in refused_cheaply(write("t.xlsx", data))


def test_brackets_in_names_are_not_depth(read):
    name = '\\"' + "[" * 100
    assert read({name: [1]}, "t.json").agents == (name,)
