"""From the bytes of a file to tables of text cells. `data/files.py` chooses among these modules.

- `archives.py` unpacks zip, gzip, bzip2 and xz.
- `typed.py` reads workbooks and Parquet, whose cells have types.
- `encoding.py` turns any other bytes into text.
- `delimited.py` splits that text into cells. Start here for a CSV file.
- `delimiters.py` finds the delimiter, and splits rows at it.
- `aligned.py` splits text whose columns are lined up with spaces.
- `tsf.py` reads the Monash archive's format, which gives series and needs no table.

`data/layout/` then finds the series in a table.
"""
