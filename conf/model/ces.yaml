# statsforecast's complex exponential smoothing
# family: smoothing
# label: CES
# source: Svetunkov and Kourentzes (2015)
kind: ces
seasonality: auto  # or none, simple, partial, full
