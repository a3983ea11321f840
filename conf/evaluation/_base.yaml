# The keys that every evaluation has
skip: 1               # leading points left out of the training errors; a grey model copies the first
horizons: []          # also score the first so many test points, as in test_35.mse
mase_lag: null        # the lag of the naive error that MASE divides by; null takes the season
