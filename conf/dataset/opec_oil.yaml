# OPEC basket price, 13 business days of February 2012
# source: bundled; printed in Javanmard and Faghidian (2015)
defaults: [_base, _self_]

name: opec_oil
source: bundled
series: opec_oil
season: 1
unit: US dollars a barrel
test_size: 3
horizon: 3
