"""From a sheet of cells to series: where the periods, the names and the values are.

Start at `sheet.read_sheet`. The steps, in their order:

1. `tables.py` cuts the sheet into tables, and `rewrites.py` turns unusual tables into usual ones.
2. `candidates.py` lists a table's possible layouts. `axis.py` finds the lines that may hold the
   periods, `period_line.py` reads one such line, and `subdivisions.py` joins several, such as a
   column of years and one of months.
3. `reader.py` tries the layouts and chooses one. For each, `down.py` or `across.py` says where the
   values are and what they are called, with the help of:

   - `body.py`: which rows are data, and `header.py`: what the columns are called;
   - `roles.py`: which columns hold values, ids and drivers;
   - `groups.py`: the series of a long table, and `repeats.py`: blocks whose periods repeat;
   - `calendars.py`: tables with years one way and months the other.

4. `arrangement.py` reads the numbers into series, `tidying.py` gives those their final form, and
   `checks.py` notes what was left out or looks wrong.
5. If the rows are transactions and not periods, `ledger.py` adds them up instead.

A *line* is a column or a row. Periods run *down* a column or *across* a row. A series or a column
has a *name*, which the output shows, *labels*, which tell it from the others, and *aliases*, which
are any further texts that can select it. `Table` explains a row's *position* and *number*.

This sheet has a title, a table with each region's name on its first row only, and a note at the
side:

>>> from greyexp.data.config import DatasetConfig
>>> from greyexp.data.formats.delimited import split
>>> from greyexp.data.layout import candidates, reader, sheet, tables
>>> config = DatasetConfig(path="output.csv")
>>> cells = split('''Output
... Region,Year,Tonnes,,Target,500
... North,2021,100,,Staff,12
... ,2022,106
... ,2023,111
... South,2021,52
... ,2022,54
... ,2023,57''', None)

It has two tables. The main one has its periods in the second column, or else has none. Each of
these layouts comes with the evidence that its cells give.

>>> main, side = tables.find_tables(cells)
>>> layouts = candidates.find_layouts(main, config)
>>> [(layout.direction, layout.time, layout.evidence) for layout in layouts]
[('down', (1,), 1.0), ('down', (), 0.25)]

The weight of a layout is that evidence, times the share of the numbers that it explains, times the
plausibility of its series.

>>> [reader.try_layout(main, layout, config).weight for layout in layouts]
[1.0, 0.25]

The greatest weight wins, unless a rival is close. Tables that go on in the same layout are added,
and the others are listed.

>>> reading = sheet.read_sheet(cells, config).reading()
>>> reading.cells, {series.name: series.values[:, 0].tolist() for series in reading.series}
(('A2:C8',), {'North': [100.0, 106.0, 111.0], 'South': [52.0, 54.0, 57.0]})
>>> reading.notes
("Left out the other table in E2:F3 ('Target').",)
"""
