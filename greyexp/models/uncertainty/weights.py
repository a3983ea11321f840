"""The fitted constants, as `python -m tests.benchmarks.intervals --fit` writes them."""

from greyexp.models.uncertainty.blend import Weights

FOR_AUTO = Weights(
    widening=-0.04,
    widening_by_step=-0.05,
    widening_when_short=0.39,
    changes=0.0,
    larger_errors=0.63,
    smaller_errors=0.34,
    fading=0.04,
    gap=0.55,
    prior_tails=0.49,
    skew=0.27,
    widening_for_season=0.8,
    disagreement=1.57,
)
FOR_AUTO_WITHOUT_SEASON = Weights(
    widening=0.1,
    widening_by_step=-0.06,
    widening_when_short=-0.6,
    changes=0.0,
    larger_errors=0.13,
    smaller_errors=0.17,
    fading=0.39,
    gap=0.64,
    prior_tails=0.55,
    skew=0.25,
    disagreement=2.0,
)
FOR_OTHER_MODELS = Weights(
    widening=0.13,
    widening_by_step=-0.08,
    widening_when_short=0.17,
    changes=0.29,
    larger_errors=0.3,
    smaller_errors=0.5,
    fading=0.13,
    gap=1.19,
    prior_tails=0.59,
    skew=0.37,
    widening_for_season=-0.5,
)
# Of each step's variance, the part that all the steps of a path share.
COMMON_SHARE = 0.05
