# Grey Verhulst on the series itself: an S-shaped curve
# family: grey
# label: Direct grey Verhulst
defaults: [verhulst, _self_]
order: 0
