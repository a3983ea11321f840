# Taiwan's GDP, yearly, 2009-2014
# source: bundled; printed in Hsin (2015)
defaults: [_base, _self_]

name: taiwan_gdp
source: bundled
series: taiwan_gdp
unit: million US dollars
test_size: 1
horizon: 3
