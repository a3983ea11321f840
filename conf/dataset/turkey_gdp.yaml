# Turkey's real GDP, quarterly, 2009Q1-2022Q1 (from data_dir, else FRED)
# source: FRED NGDPRSAXDCTRQ, cut and rebased
defaults: [_base, _self_]

name: turkey_gdp
source: fred
series: NGDPRSAXDCTRQ
on_download: {start: 2009Q1, end: 2022Q1, rebase: 2009}
unit: 2009 = 100
test_size: 21
horizon: 4
