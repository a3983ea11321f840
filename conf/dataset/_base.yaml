# The keys that every data set has. null means inferred, or not done.

# Where the data come from
name: file
source: file          # file, bundled, data_dir, fred or m3
path: null            # a file to read, whatever the source
series: null          # the FRED id, the bundled file or the part of M3
url: https://fred.stlouisfed.org/graph/fredgraph.csv
timeout: 30           # seconds for a download
on_download: null     # start, end, resample and rebase for a download, but not for data_dir/NAME.csv
where_to_get: ""      # what to say when data_dir/NAME.csv is absent

# What to read: a column's name or number, or a list of them
member: null          # the file to read in a zip archive
sheet: null
range: null           # the cells to read, such as B5:F30
time: null            # none for undated values
value: null
id: null              # none for a single series
drivers: null
select: null          # the series of a panel to keep

# What settles an ambiguous file
encoding: null
delimiter: null       # comma, semicolon, tab, pipe, space or none
decimal: null         # point or comma
date_order: null      # day_first, month_first or year_first
header: null          # the header's row, or 0 for none
layout: null          # periods run down or across
frequency: null       # yearly, half_yearly, quarterly, monthly, weekly, business_days, daily or hourly
missing: null         # further cells that mean a missing value, such as -1; none takes -99.99 as a value
gaps: refuse          # interpolate, previous, zero or drop
ends: keep            # zero fills the series that end early, up to the last period of the others
duplicates: refuse    # first, last, mean or sum
exclude: null         # periods, or ranges such as 2020-03..2020-06, that fitting treats as unknown

# Days that are known in advance, for auto and effects
holidays: null        # a country or a region, such as CN or AU-VIC
events: null          # a file with the rows name,date or name,start,end

# Transforms, in this order
start: null
end: null
resample: null        # yearly, half_yearly, quarterly, monthly, weekly, daily or hourly
aggregate: mean       # sum, count, first or last
week_end: friday
rebase: null          # the period whose mean becomes 100
percent_change: false
log: null             # ln or log10

# Defaults for an experiment
season: null          # a length, or several such as [24, 168]
test_size: null
horizon: null
unit: ""              # the label of the value axis
