"""Decides which runs of earlier releases are ranked together with today's.

Runs share a leaderboard if their comparison keys are equal. `Result.protocol` makes that key.
"""

from typing import Any

_MIN_TRAIN_BEFORE_THE_KEY = 4


def without_later_keys(evaluation: dict[str, Any]) -> dict[str, Any]:
    """A protocol's settings, without the keys that only say what earlier releases always did."""
    settings = dict(evaluation)
    if settings.get("min_train") == _MIN_TRAIN_BEFORE_THE_KEY:
        del settings["min_train"]
    return settings


def scoring_changes(has_filled_values: bool) -> list[str]:
    """Words for the key that set a run apart from earlier ones, which were scored differently."""
    # Before 0.3.0, filled and excluded values counted in MASE's divisor.
    return ["observed pairs"] if has_filled_values else []
