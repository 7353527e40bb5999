from fractions import Fraction

import pytest

from manna_core import Instance, MannaWarning

NESTED = {"Ann": {"piano": 7, "dishes": -0.5}, "Ben": {"dishes": "1/3", "piano": "3"}}
TWIN = Instance(NESTED)
ROWS = [[7, -0.5], [3, "1/3"]]


@pytest.mark.parametrize(
    "document",
    [
        NESTED,
        {"schema": 1, **TWIN.to_dict()},
        {"agents": ["Ann", "Ben"], "items": ["piano", "dishes"], "utilities": ROWS},
        {"items": ["piano", "dishes"], "utilities": {"Ann": ROWS[0], "Ben": ROWS[1]}},
        {"valuations": NESTED, "agent_conflicts": {}},
        {"schema": 1, "status": "counterexample", "instance": TWIN.to_dict()},
        [{"name": agent, **row} for agent, row in NESTED.items()],
        [{"agent": a, "item": o, "value": v} for a, row in NESTED.items() for o, v in row.items()],
    ],
)
def test_each_layout(read, document):
    assert read(document, "t.json") == TWIN


@pytest.mark.parametrize(
    "document",
    [
        ROWS,
        [[], []],
        {"utilities": {"a": 1}, "schema": {"a": 2}, "agents": {"a": 3}},
        {"utilities": [1, 2], "items": [3, 4]},
        {"Total": {"id": 1.234}},
    ],
)
def test_json_is_taken_at_its_word(read, document):
    instance = read(document, "t.json")
    assert (instance, instance.notes) == (Instance(document), ())


def test_keys_that_are_numbers_are_names(read):
    assert read([{"7": 5, "9": 3}], "t.json") == Instance([[5, 3]], items=["7", "9"])


def test_no_digit_is_lost(read):
    instance = read("[[0.10000000000000000001, 1e400]]".encode("utf-16"), "t.json")
    assert instance == Instance([[Fraction(10**19 + 1, 10**20), 10**400]])


def test_the_reading_options_apply(read):
    document = {"a": {"Ann": "yes", "x": "?"}, "b": {"Ann": None}, "c": {}}
    options = {"labels": "yes=2", "missing": 1, "ignore_columns": "x", "ignore_rows": "c"}
    instance = read(document, "t.json", layout="transposed", costs=True, **options)
    assert instance == Instance({"Ann": {"a": -2, "b": -1}})


def test_an_unknown_key_is_ignored_aloud(read):
    with pytest.warns(MannaWarning, match='ignored "agent_weights"'):
        assert read({"valuations": NESTED, "agent_weights": {}}, "t.json") == TWIN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"A": {"x": 1},\n "B": {"x": 1, "\\u0078": 2}}', 'line 2, column 16: the key "x"'),
        ('{"A": {"x": 1}, "B": {"y": 1}}', 'agent "A", item "y": there is no value'),
        ("[[1, null]]", "--missing"),
        ("[[1, 2], [3]]", "row 2 has 1 value for 2 items"),
        ("[[1, NaN]]", "not a finite number"),
        ("[[-Infinity]]", "not a finite number"),
        ("[[true]]", "has no label"),
        ('[["1,234"]]', "decimal point"),
        ("[[[1]]]", "not a number"),
        ("[1, 2]", "row 1 is not a row of utilities"),
        ("[[1],]", "line 1, column"),
        ("[]", "no agents"),
        ("{}", "no agents"),
        ("7", "no utilities"),
        ('{"\\ud800": [1]}', "half a character"),
        ('{"agents": ["A", "A"], "utilities": [[1], [2]]}', 't.json: The name "A"'),
        ('{"agents": ["A"], "utilities": [[1], [2]]}', "2 rows for 1 name"),
        ('{"agents": "AB", "utilities": [[1], [2]]}', "list of names"),
        ('{"items": ["x"], "utilities": {"A": {"x": 1, "y": 2}}}', '"y" has utilities but'),
        ('{"schema": 4, "utilities": [[1]]}', "Upgrade"),
        ('{"schema": 1, "allocation": {"A": []}, "utilities": {"A": "0"}}', "this is a result"),
    ],
)
def test_what_is_refused(refusal, text, cause):
    message = refusal(text, "t.json")
    assert message.startswith("t.json")
    assert cause in message
