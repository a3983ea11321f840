# Quarterly growth of Turkey's nominal GDP, 1999Q1-2018Q2 (from data_dir or your TurkStat table)
# source: TurkStat
defaults: [_base, _self_]

name: turkey_growth
source: data_dir
where_to_get: >-
  Download the quarterly table of GDP at current prices from TurkStat (data.tuik.gov.tr), then add
  dataset.path=FILE dataset.percent_change=true dataset.start=1999Q1 dataset.end=2018Q2.
  If the table has several series, `greyexp inspect FILE` lists them, and dataset.select=NAME picks one.
unit: "% change"
test_size: 8
horizon: 2
