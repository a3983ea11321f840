# Every point of each range, by the range's step
# label: grid search
kind: grid
points: 15000         # shared among the ranges that have no step
