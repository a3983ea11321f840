# The mean, median or validation-weighted mean of model.members
# family: wrapper
# label: Combination
kind: combination
members: [gm, drift, naive]
method: mean          # median or weighted
origins: 4            # for weighted: how many past origins
steps: 3              # and how far ahead of each
