"""The fitted constants, as `python -m tests.benchmarks.intervals --fit` writes them."""

from greyexp.models.uncertainty.blend import Weights

FOR_AUTO = Weights(
    widening=0.0,
    widening_by_step=-0.05,
    widening_when_short=0.13,
    larger_errors=0.51,
    smaller_errors=0.22,
    fading=0.0,
    gap=0.09,
    prior_tails=0.39,
    skew=0.36,
    widening_for_season=0.74,
    disagreement=1.48,
)
FOR_AUTO_WITHOUT_SEASON = Weights(
    widening=0.14,
    widening_by_step=-0.07,
    widening_when_short=-0.74,
    larger_errors=0.0,
    smaller_errors=0.28,
    fading=0.41,
    gap=0.58,
    prior_tails=0.47,
    skew=0.25,
    disagreement=2.2,
)
FOR_OTHER_MODELS = Weights(
    widening=0.02,
    widening_by_step=-0.07,
    widening_when_short=0.55,
    larger_errors=0.3,
    smaller_errors=0.5,
    fading=0.2,
    gap=1.22,
    prior_tails=0.66,
    skew=0.4,
    widening_for_season=-0.5,
    changes=0.25,
)
# Of each step's variance, the part that all the steps of a path share.
COMMON_SHARE = 0.16
