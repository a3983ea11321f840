"""Public holidays are in `events.py`."""

from greyexp.data.events import DAYS_IN_LIEU as DAYS_IN_LIEU
from greyexp.data.events import coverage_note as coverage_note
from greyexp.data.events import holiday_days as holiday_days
