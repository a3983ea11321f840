"""The fitted constants, as `python -m tests.benchmarks.intervals --fit` writes them."""

from greyexp.models.uncertainty.blend import Weights

FOR_AUTO = Weights(
    widening=-0.03,
    widening_by_step=-0.05,
    widening_when_short=0.35,
    larger_errors=0.56,
    smaller_errors=0.33,
    fading=0.0,
    gap=0.36,
    prior_tails=0.5,
    skew=0.3,
    widening_for_season=0.8,
    disagreement=1.62,
)
FOR_AUTO_WITHOUT_SEASON = Weights(
    widening=0.11,
    widening_by_step=-0.06,
    widening_when_short=-0.62,
    larger_errors=0.05,
    smaller_errors=0.24,
    fading=0.31,
    gap=0.41,
    prior_tails=0.54,
    skew=0.25,
    disagreement=2.03,
)
FOR_OTHER_MODELS = Weights(
    widening=0.06,
    widening_by_step=-0.07,
    widening_when_short=0.15,
    larger_errors=0.3,
    smaller_errors=0.5,
    fading=0.2,
    gap=1.21,
    prior_tails=0.78,
    skew=0.31,
    widening_for_season=-0.5,
    changes=0.25,
)
# Of each step's variance, the part that all the steps of a path share.
COMMON_SHARE = 0.12
