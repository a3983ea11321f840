# US dollars per pound, weekly, 1980-1993, in log10 (from data_dir, else FRED)
# source: FRED DEXUSUK, as means of weeks that end on Friday
defaults: [_base, _self_]

name: gbpusd
source: fred
series: DEXUSUK
on_download: {start: "1980-01-04", end: "1993-12-31", resample: weekly}
log: log10
season: 1
unit: US dollars per pound
test_size: 52
horizon: 4
