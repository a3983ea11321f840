import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greyexp.data.numbers import is_missing, parse_number

SEEDED = settings(derandomize=True, deadline=None, max_examples=200)
DIGITS = ["0123456789", "٠١٢٣٤٥٦٧٨٩", "۰۱۲۳۴۵۶۷۸۹", "०१२३४५६७८९", "０１２３４５６７８９"]
MARKS = [(".", ","), (",", "."), (",", "\u202f"), (".", "’"), (".", ""), (",", "")]


@SEEDED
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_back_exactly(number):
    assert (
        parse_number(repr(number), ".")
        == parse_number(repr(number).replace(".", ","), ",")
        == number
    )


@SEEDED
@given(
    st.decimals(-(10**12), 10**12, places=2),
    st.sampled_from(MARKS),
    st.sampled_from(DIGITS),
    st.sampled_from("-−–"),
    st.sampled_from(["{}", "${}", "{} €", "{}%", "%{}", "{} TL", "{} p", "{}*"]),
)
def test_any_amount_is_read_back_in_any_style(amount, marks, digits, minus, form):
    decimal, group = marks
    style = str.maketrans(
        {".": decimal, ",": group, "-": minus} | dict(zip(DIGITS[0], digits, strict=True))
    )
    assert parse_number(form.format(f"{amount:,f}".translate(style)), decimal) == float(amount)


@SEEDED
@given(st.text() | st.text("0159.,' -()e%", max_size=12), st.sampled_from(".,"))
def test_any_text_gives_a_finite_number_or_none(text, decimal):
    number = parse_number(text, decimal)
    assert number is None or math.isfinite(number)


@pytest.mark.parametrize(
    ("text", "number"),
    [("(300)", -300), ("300-", -300), ("12,34,567.5", 1234567.5), (".5", 0.5), ("12²", 12)],
)
def test_rarer_forms(text, number):
    assert parse_number(text, ".") == number


@pytest.mark.parametrize(
    "text",
    [
        "1,23",
        "1.2.3",
        "12 34",
        "5k",
        "5 m",
        "5 bn",
        "5 B",
        "1-2",
        "--5",
        "(5",
        "inf",
        "1_000",
        "<5",
        "½",
    ],
)
def test_what_is_no_number(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize(
    "text", ["", ".", "..", "…", ":", ": c", ": @C", "NA", "n/a", "#N/A", "NaN", "—", "(D)"]
)
def test_marks_for_a_missing_value(text):
    assert is_missing(text)
