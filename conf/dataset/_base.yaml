# The keys that every data set has. null means inferred, or not done.

# Where the data come from
name: file            # the name in runs and tables; a file's own name replaces `file`
source: file          # file, bundled, data_dir, fred or m3
path: null            # a file to read, whatever the source
series: null          # the FRED id, the bundled file or the part of M3
url: https://fred.stlouisfed.org/graph/fredgraph.csv # the address for downloads from FRED
timeout: 30           # seconds for a download
on_download: null     # start, end, resample and rebase for a download, but not for data_dir/NAME.csv
where_to_get: ""      # what to say when data_dir/NAME.csv is absent

# What to read: a column's name or number, or a list of them
member: null          # the file to read in a zip archive
sheet: null           # the sheet of a workbook
range: null           # the cells to read, such as B5:F30
time: null            # the columns of periods, the longest first; none for undated values
value: null           # the columns to forecast; with periods across, the rows
id: null              # the columns that name the series; none for a single series
drivers: null         # explanatory columns or rows, which are not forecast
select: null          # the series to keep, by name or by any other label

# What settles an ambiguous file
encoding: null        # the encoding of a text file, such as cp1252, cp1254 or gb18030
delimiter: null       # what parts the cells: comma, semicolon, tab, pipe, space or none
decimal: null         # the decimal mark: point or comma
date_order: null      # how to read 01/02/2019: day_first, month_first or year_first
header: null          # the header's row, or 0 for none
layout: null          # down or across: which way the periods run
frequency: null       # yearly, half_yearly, quarterly, monthly, weekly, business_days, daily or hourly
missing: null         # further cells that mean a missing value, such as -1; none takes -99.99 as a value
gaps: refuse          # what to do with a gap: interpolate, previous, zero or drop
ends: keep            # zero fills the series that end early, up to the last period of the others
duplicates: refuse    # what to do with a repeated period: first, last, mean or sum
exclude: null         # periods, or ranges such as 2020-03..2020-06, that fitting treats as unknown

# Days that are known in advance, for auto and effects
holidays: null        # the country or region whose public holidays count, such as CN or AU-VIC
events: null          # your own dates: a file or a list with the rows `name,date` or `name,start,end`

# Transforms, in this order
start: null           # the first period to keep, such as 2009Q1, or the number of an undated point
end: null             # the last period to keep
resample: null        # new periods: yearly, half_yearly, quarterly, monthly, weekly, daily or hourly
aggregate: mean       # how resample joins values: mean, sum, count, first or last
week_end: friday      # the last day of a resampled week
rebase: null          # the period whose mean becomes 100
percent_change: false # take the change on the period before, which may lie before start
log: null             # take logarithms: ln or log10

# Defaults for an experiment
season: null          # the season's length, or several such as [24, 168]; 1 means no season
test_size: null       # points held out; null takes a fifth, at most the larger of six points and two seasons, but leaves two seasons to train on
horizon: null         # points forecast past the end; null takes one season, and at least 3
unit: ""              # the label of the value axis
