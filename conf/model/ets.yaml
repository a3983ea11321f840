# statsforecast's automatic ETS
# family: smoothing
# label: ETS
kind: ets
components: ZZZ       # error, trend, season: N, A, M, or Z to choose
damped: null          # null chooses
