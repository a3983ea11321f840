# Wolf's sunspot numbers, yearly, 1700-1987
# source: bundled; the National Geophysical Data Center's figures, as statsmodels ships them
defaults: [_base, _self_]

name: sunspots
source: bundled
series: sunspots
unit: sunspot number
test_size: 67
horizon: 3
