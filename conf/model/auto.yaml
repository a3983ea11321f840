# Finds seasons, outliers and shifts, then weights the models that suit the series
# family: automatic
# label: Auto
kind: auto
