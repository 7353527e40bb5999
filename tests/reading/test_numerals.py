from fractions import Fraction

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, -3) for text in ("−3", "–3", "(3)", "3-", "- 3", "'-3", "-€3", "€-3", "($3.00)")),
        *((text, 3) for text in ("+3", "3.", "003", "３", "٣", '="3"', "3 €", "CHF 3", "3 kr")),
        *((text, 3) for text in ("3 - like it", "3 – like", "3: ok", "3. ok", "3) ok", "3 (ok)")),
        *((text, 1234567) for text in ("1,234,567", "1.234.567", "1'234'567", "12,34,567")),
        *((text, "1234.5") for text in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234.5")),
        *((text, "1.5") for text in ("1,5", "1 1/2", "1½", "3/2", "15e-1", "1,5E0", "150 %")),
        ("1e3", 1000),
        ("5%", "0.05"),
        (".5", "0.5"),
        ("0,125", "0.125"),
        ("-1 1/2", "-1.5"),
        ("-0.0", 0),
        ("0.1234567890123456789012345", "0.1234567890123456789012345"),
        ("9223372036854775809", 2**63 + 1),
    ],
)
def test_a_number_as_people_write_it(read, text, value):
    assert read(f"agent\tx\nAnn\t{text}\n").utility(0, 0) == Fraction(value)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        *("10²", "3-5", "3 - 5", "3 to 5", "5k", "1_000", "0x10", "1 2", "12 34", "1,2,3", "1.2.3"),
        *("--3", "(-3)", "-", ".", "€", "€5%", "1/2/2024", "12:30", "<5", "TRUE", "1,23.4"),
        *("1/0", "nan", "-inf", "Infinity", "1e999999999", "1e-999999999", "9" * 4001),
    ],
    ids=lambda text: text[:12],
)
def test_what_only_resembles_a_number_is_refused(refusal, text):
    message = refusal(f"agent\tx\ty\nAnn\t{text}\t1\nBen\t1\t1\n", missing=0)
    assert message.startswith('t.csv, row 2, column "x": ')


@pytest.mark.parametrize(
    ("other", "value"), [("2.5", 1234), ("0.125", 1234), ("2,5", "1.234"), ("1,000,000", 1234)]
)
def test_another_cell_tells_what_a_comma_means(read, other, value):
    assert read(f"agent;x;y\nAnn;1,234;{other}\n").utility(0, 0) == Fraction(value)


def test_three_places_after_a_point_are_decimals_between_commas_but_noted(read):
    instance = read("agent,x\nAnn,1.234\n")
    assert instance.utility(0, 0) == Fraction("1.234")
    assert instance.notes == ('Read "1.234" as 1.234 (see --decimal).',)


def test_an_ignored_column_says_nothing_of_the_decimal_mark(refusal):
    assert "--decimal" in refusal("agent;v;x\nAnn;2.5;1,234\n", ignore_columns="v")
