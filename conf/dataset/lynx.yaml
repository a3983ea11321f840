# Canadian lynx trapped, yearly, 1821-1934, in log10
# source: bundled; the Hudson's Bay Company's records, from Brockwell and Davis (1991), as pmdarima ships it
defaults: [_base, _self_]

name: lynx
source: bundled
series: lynx
log: log10
unit: lynx trapped
test_size: 14
horizon: 3
