"""Cells that are not taken at their face value."""

import pytest

from tests.data.layouts import text


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([5, 6, 7, -999], 3),
        ([-40, 30, 5, -99.9], 3),
        ([5, 6, 7, 9999], 3),
        ([5, 6, 7, -9.99, -9.99], 3),
        ([5, 6, 7, -9.99], 4),
        ([-80, 300, -60, -99.9], 4),
        ([8000, 9500, 9000, 9999], 4),
        ([5, 6, 7, 999], 4),
    ],
)
def test_nines_are_missing_only_far_from_the_other_values(read, values, kept):
    content = text("year,v", list(enumerate(values, 2015)))
    assert read(content).series[0].values.tolist() == values[:kept]
    assert read(content, missing="none").series[0].values.tolist() == values


def test_a_value_under_the_reported_bound_is_half_of_it(read):
    data = read("month,hits\n2020-01,<1\n2020-02,1\n2020-03,7\n")
    assert data.series[0].values.tolist() == [0.5, 1, 7]
    assert data.notes == ("Read '<1' as 0.5, half of the bound.",)
