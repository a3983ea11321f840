"""CSV files, against what Python's own writer gives."""

import csv
import io

import numpy as np

from greyexp.tracking.files import write_csv


def test_a_long_file_is_what_the_standard_writer_gives(tmp_path):
    random = np.random.default_rng(0)
    numbers = (random.normal(size=4500) * 10.0 ** random.integers(-12, 22, 4500)).tolist()
    numbers[:6] = [None, 0.0, -0.0, 3.0, 1e-4, 1e300]
    texts = ["plain", 'a "quote"', "a,b", "two\nlines", None]
    rows = [(texts[i % 5], i, number, np.float64(i / 7)) for i, number in enumerate(numbers)]
    expected = io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows([list("abcd"), *rows])
    write_csv(tmp_path / "long.csv", list("abcd"), rows)
    assert (tmp_path / "long.csv").read_text(encoding="utf-8") == expected.getvalue()


def test_values_that_are_not_finite_are_left_empty_in_long_and_short_files(tmp_path):
    for count in (3, 3000):
        write_csv(
            tmp_path / "gaps.csv", "ab", [(1, value) for value in [np.nan, np.inf, -np.inf] * count]
        )
        assert set((tmp_path / "gaps.csv").read_text().splitlines()) == {"a,b", "1,"}
