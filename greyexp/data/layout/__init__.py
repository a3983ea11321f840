"""From a sheet of cells to observations: where the periods, names and values are. Start at `sheet.py`.

This sheet has a title, a table with each region's name on its first row only, and a note at the
side:

>>> from greyexp.data.config import DatasetConfig
>>> from greyexp.data.formats.delimited import split
>>> from greyexp.data.layout import candidates, sheet, tables, trial
>>> config = DatasetConfig(path="output.csv")
>>> cells = split('''Output
... Region,Year,Tonnes,,Target,500
... North,2021,100,,Staff,12
... ,2022,106
... ,2023,111
... South,2021,52
... ,2022,54
... ,2023,57''', None)

`tables` cuts it into blocks. `candidates` lists the lines of a block that may hold its periods,
here the second column or none, each with the evidence that its cells give.

>>> main, side = tables.find_tables(cells)
>>> layouts = candidates.find_layouts(main, config)
>>> [(layout.direction, layout.time, layout.evidence) for layout in layouts]
[('down', (1,), 1.0), ('down', (), 0.25)]

`trial` reads the block in one layout. `down` or `across` finds the rows of data (`body`), the names
of the columns (`header`) and their parts (`roles`), and `arrangement` deals the numbers out to
series. The weight is the evidence, times the share of the numbers that `accounts` can explain,
times the series' plausibility.

>>> [trial.try_layout(main, layout, config).weight for layout in layouts]
[1.0, 0.25]

`reader` takes the heaviest, unless a rival is close or the rows are a `ledger`. `suspicions` judges
the result, and `sheet` adds the blocks that go on in the same way, and lists the others.

>>> reading = sheet.read_sheet(cells, config).reading()
>>> reading.cells, {series.name: series.values[:, 0].tolist() for series in reading.series}
(('A2:C8',), {'North': [100.0, 106.0, 111.0], 'South': [52.0, 54.0, 57.0]})
>>> reading.notes
("Left out the other table in E2:F3 ('Target').",)
"""
