# Small networks pretrained on thousands of series; for short ones, with their own intervals
# family: neural
# label: Pretrained networks
kind: learned
weights: general-2     # or general-1 (the earlier weights), or a file that `greyexp train` wrote
adjusted_season: null  # for a series whose season was taken out already: how long that season was
