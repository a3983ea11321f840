"""The fixed spellings of periods. A new entry of `SPELLINGS` needs a row in `MEANINGS`."""

import pytest

from greyexp.data.periods import SPELLINGS, parse_period

# Each example of `SPELLINGS`, and the same period in its usual spelling.
MEANINGS = {
    "FY 2019": "2019",
    "2019.1/4": "2019Q1",
    "2019MM01": "Jan 2019",
    "2019KW01": "2019Q1",
}


@pytest.mark.parametrize("example", SPELLINGS)
def test_each_spelling_reads_its_example(example):
    assert SPELLINGS[example].fullmatch(example.lower())
    assert parse_period(example) is not None
    assert parse_period(example) == parse_period(MEANINGS[example])
