"""A doubtful table is refused with its place and cause, and the flag that is named settles it."""

import shlex

import pytest

from manna_core import read_instance

HEAD = "agent,piano,dishes\n"
BIDS = "agent,item,bid\n"
SUMS = "Ann,310,690,1000\nBen,455,545,1000\n"

# The content, part of the message, and for each flag in it the utilities that it leads to.
SETTLED = [
    (
        HEAD + 'Ann,"1,234",5000\n',
        'row 2, column "piano": "1,234" may be 1234 or 1.234',
        {"--decimal point": [[1234, 5000]], "--decimal comma": [[1.234, 5000]]},
    ),
    (
        "agent;x\nAnn;1.234\n",
        '"1.234" may be 1.234 or 1234',
        {"--decimal point": [[1.234]], "--decimal comma": [[1234]]},
    ),
    (HEAD + "Ann,7,\n", 'row 2, column "dishes": the cell is empty', {"--missing 0": [[7, 0]]}),
    (HEAD + "Ann,7,N/A\n", '"N/A" stands for no value', {"--missing 0": [[7, 0]]}),
    ("1,2\n,4\n", "row 2, column 1: the cell is empty", {"--missing 0": [[1, 2], [0, 4]]}),
    (BIDS + "Ann,a,1\nBen,b,2\n", 'no bid of "Ann" for "b"', {"--missing 0": [[1, 0], [0, 2]]}),
    (
        "Kid,101,102\nAnn,1,2\nBen,3,4\n",
        "row 1: the row",
        {"--header": [[1, 2], [3, 4]], "--no-header": [[101, 102], [1, 2], [3, 4]]},
    ),
    (
        "101,102,105\n1,2,3\n",
        "numbers could be names",
        {"--header": [[1, 2, 3]], "--no-header": [[101, 102, 105], [1, 2, 3]]},
    ),
    ("1,2,3,4,5\n0,0,1,9,9\n", "numbers could be names", {"--header": [[0, 0, 1, 9, 9]]}),
    ("Owner,5,-3\nTenant,2,1\n", "row 1", {"--no-header": [[5, -3], [2, 1]]}),
    ("Kid,1,x,3\nBen,1,2,3\n", "both words and numbers", {"--header": [[1, 2, 3]]}),
    (
        "team,piano\n1,5\n2,3\n",
        'row 2, column "team"',
        {"--row-names": [[5], [3]], "--no-row-names": [[1, 5], [2, 3]]},
    ),
    ("4711,5,1\n4713,3,2\n", "numbers could be names", {"--row-names": [[5, 1], [3, 2]]}),
    ("team,piano\nAnn,5\n7,3\n", "both words and numbers", {"--row-names": [[5], [3]]}),
    ("piano,cat\n1,5,6\n2,7,8\n", "the row has 3 cells", {"--row-names": [[5, 6], [7, 8]]}),
    (
        "1,1,5\n1,2,6\n1,3,7\n2,1,8\n2,2,9\n2,3,0\n",
        "three columns",
        {"--layout long": [[5, 6, 7], [8, 9, 0]]},
    ),
    (
        "agent,a,b,Total points\nAnn,1,2,99\n",
        'column "Total points": "Total points" looks like a total',
        {'--ignore-column "Total points"': [[1, 2]], "--keep-all": [[1, 2, 99]]},
    ),
    (
        HEAD + "Ann,1,2\nAverage:,1,2\n",
        "row 3",
        {"--ignore-row 3": [[1, 2]], "--keep-all": [[1, 2], [1, 2]]},
    ),
    (
        "agent,piano,cat,Budget\n" + SUMS.replace("455,545", "456,544"),
        "each cell is the sum of the others in its row",
        {"--ignore-column Budget": [[310, 690], [456, 544]]},
    ),
    (
        "31,45,12\n69,54,70\n100,99,82\n",
        "row 3: each cell is the sum of the others in its column",
        {"--ignore-row 3": [[31, 45, 12], [69, 54, 70]]},
    ),
    (HEAD + "Ann,1,2\n,1,2\n", "the name is empty", {"--ignore-row 3": [[1, 2]]}),
    (BIDS + "Ann,a,1\nTotal,a,1\n", "looks like a total", {"--ignore-row 3": [[1]]}),
    (
        "Name,Student ID,cat\nAnn,4711,2\n",
        "does not look like utilities",
        {'--ignore-column "Student ID"': [[2]]},
    ),
    (
        "Name,Age,Rate it: [a],Rate it: [b]\nAnn,31,1,2\n",
        "not one of the survey's items",
        {"--ignore-column Age": [[1, 2]], "--keep-all": [[31, 1, 2]]},
    ),
    (
        "agent,a,b,Remarks\nAnn,1,2,fine\nBen,3,4,\n",
        'row 2, column "Remarks": "fine" is not a number and has no label',
        {"--ignore-column Remarks": [[1, 2], [3, 4]]},
    ),
    (HEAD + "Ann,1,2\n" + HEAD, "row 3", {"--ignore-row 3": [[1, 2]]}),
    (HEAD + "Ann,1,2\nBen,3\n", "row 3, column 3: the row ends", {"--ignore-row 3": [[1, 2]]}),
    (HEAD + "Ann,1,2\nAnn,3,4\n", '"Ann" is also in row 2', {"--ignore-row 2": [[3, 4]]}),
    ("agent,a,a\nAnn,1,2\n", 'row 1, column 3: the name "a"', {"--ignore-column 3": [[1]]}),
    ("agent,a,\nAnn,1,2\n", "column 3: the column has no name", {"--ignore-column 3": [[1]]}),
    (HEAD + ",1,2\n,3,9\n", "every name is empty", {"--ignore-column agent": [[1, 2], [3, 9]]}),
    # Every fault of a kind at once.
    (
        "agent,a,a,b,b,b,c,c\nAnn,1,2,3,4,5,6,7\n",
        'there is a repeat of "b" and "c"',
        {"--ignore-column 3,5..6,8": [[1, 3, 6]]},
    ),
    ("agent,3,3,x\nAnn,1,2,4\n", 'the name "3"', {"--ignore-column 3..3": [[1, 4]]}),
    (
        "agent,a,Student ID,b,Total\nAnn,1,77,2,3\nMean,1,77,2,3\n",
        '"Total" looks like a total and "Mean" looks like a total',
        {"--ignore-row 3 --ignore-column 3,5": [[1, 2]]},
    ),
    (
        HEAD + "A,1,1\nB,2,2\nC,3,3\nD,4,4\nE,5,5\nA,6,6\nB,7,7\n",
        'there is a repeat of "B"',
        {"--ignore-row 2..3": [[3, 3], [4, 4], [5, 5], [6, 6], [7, 7]]},
    ),
    (HEAD + "Ann,1\nBen,1,2\nCy,3\n", "Also short: 4", {"--ignore-row 2,4": [[1, 2]]}),
    (
        "Name,Q1,Town,Q2,Language\nWho,Piano,Where,Cat,Which\nAnn,1,Rome,2,IT\nBen,3,Oslo,4,NO\n",
        '"Piano" is not a number',
        {"--ignore-row 2 --ignore-column 3,5": [[1, 2], [3, 4]]},
    ),
    (
        "member #,member name,paper,bid\n5,Ann,a,1\n5,Ann,b,2\n",
        "not clear which to read",
        {'--columns "agent=member #,item=paper,utility=bid"': [[1, 2]]},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("content", "cause", "remedies"), SETTLED)
def test_the_flag_in_the_message_settles_it(manna, write, monkeypatch, content, cause, remedies):
    command = ("allocate", write("t.csv", content), "--rule", "round-robin")
    refused = manna(*command)
    message = " ".join(refused.err.split())
    assert (refused.status, refused.out) == (2, "")
    assert message.startswith("t.csv")
    assert cause in message
    seen = []

    def spy(*arguments, **options):
        seen.append(read_instance(*arguments, **options))
        return seen[-1]

    monkeypatch.setattr("manna_core.cli.reading.read_instance", spy)
    for flag, rows in remedies.items():
        assert flag in message
        assert manna(*command, *shlex.split(flag)).status == 0
        assert seen[-1].to_dict()["utilities"] == [list(map(str, row)) for row in rows]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Анна"),
        ("cp1250", "Michała"),
        ("cp1253", "Νίκος"),
        ("cp932", "山田"),
        ("cp936", "王芳"),
    ],
)
def test_a_code_page_is_offered_with_what_it_would_give(read, refusal, encoding, name):
    content = f"agent,x\n{name},1\n".encode(encoding)
    assert f'{encoding} for "{name}"' in refusal(content)
    assert read(content, encoding=encoding).agents == (name,)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (HEAD + "Ann,Yes,No\nBen,yes,No\n", {}, '--labels "Yes=…,No=…"'),
        (HEAD + "Ann,Yes,No\nBen,yes,No\n", {"labels": "No=0"}, '--labels "Yes=…"'),
        (HEAD + "Ann,1\n", {"missing": 0}, "the row ends after 2 cells"),
        (HEAD + "Ann,1,2,5\nBen,1,2,5\n", {}, "row 2, column 4: the row has 4 cells"),
        ("a,b\nAnn,1,2\nBen,1\n", {}, "the row"),
        ("agent;a;b\nAnn;1,5;2.5\n", {}, '"1,5" needs a decimal comma, but "2.5" in row 2'),
        (HEAD + "Ann,1.5,2\n", {"decimal": ","}, '"1.5" does not fit --decimal comma'),
        (HEAD + "Ann,€1,$2\n", {}, "mixes € and $"),
        (HEAD + "#N/A,1,2\n", {"missing": 0}, 'row 2, column "agent": the cell shows the error'),
        (BIDS + "Ann,#REF!,2\n", {}, 'shows the error "#REF!"'),
        (HEAD + "Ann,=A1+1,2\n", {}, "a formula with no stored value"),
        (HEAD + "Ann,#DIV/0!,2\n", {"missing": 0}, 'shows the error "#DIV/0!"'),
        (HEAD + 'Ann,1,2\n"Ben,3,4\n', {}, 'row 3: a cell opens with "'),
        (HEAD + "Zoë,1,2\nZoe\u0308,3,4\n", {}, "also in row 2"),
        (BIDS + "Ann,a,1\nANN,b,2\n", {"missing": 0}, 'another spelling of "Ann"'),
        ("agent,a,b,c\nAnn,1,2,3\n", {"layout": "long"}, "needs three columns"),
        (HEAD, {}, "there are no agents"),
        (",,\n,,\n", {}, "there are no agents"),
        (" \n", {}, "t.csv is empty"),
        ("Dear all\nsee below\n", {}, "one column"),
        ("agent,café\nZoë,1\n".encode() + b"\xff,2\n", {}, "line 3: this is not valid utf-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
        (HEAD + "Ann,1,2\n", {"ignore_columns": "pianno"}, 'Did you mean "piano"?'),
        (HEAD + "Ann,1,2\n", {"ignore_rows": 9}, 'no row "9"'),
        (HEAD, {"labels": "Yes"}, '"Yes" has no value'),
        (HEAD, {"labels": "Yes=x"}, '"x" is not a number'),
        (HEAD, {"labels": "Yes=0,5,No=0"}, "decimals with a point"),
        (HEAD, {"labels": "Yes=1,YES=2"}, "two values"),
        (HEAD, {"missing": "nan"}, "--missing"),
        (HEAD, {"layout": "tall"}, "wide, transposed or long"),
        (HEAD, {"encoding": "rot13"}, "not an encoding"),
        (HEAD, {"input_format": "cvs"}, "csv"),
    ],
)
def test_what_must_be_corrected(refusal, content, options, cause):
    assert cause in refusal(content, **options)


def test_a_path_that_is_no_file(manna, tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        run = manna("audit", path)
        assert run.status == 2
        assert "Cannot read" in run.err
