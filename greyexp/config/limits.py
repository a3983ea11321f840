"""Sizes past which input is refused at once. docs/configuration.md lists them."""

FILE_BYTES = 200 * 2**20
ROWS = 2_000_000
CELLS = 20_000_000
SERIES_LENGTH = 100_000
HORIZON = 10_000
EVALUATIONS = 20_000_000  # candidates scored for one series or window
WINDOWS = 100_000  # rolling windows fitted for one series
JOBS = 10_000
ARCHIVE_BYTES = 2**30  # unpacked; each of its files keeps to FILE_BYTES
ARCHIVE_FILES = 200_000
CANDIDATES = 2_000  # combinations of a model's choices
NESTING = 50  # models inside each other
