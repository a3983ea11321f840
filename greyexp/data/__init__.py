"""Files, sources and transforms that give labelled series. Private: start at `load.load`.

The data take four forms on their way:

    bytes  ->  Table  ->  Observations  ->  Points  ->  Series
               (text      (as the source    (in time    (finished)
               cells)     gives them)       order)

The way in and out
    config.py        The `dataset` keys.
    load.py          Finds the source, selects its series, prepares each, and gathers the notes.
    series.py        `Series` and `Dataset`, which the other packages use.
    observations.py  The forms in between, and helpers for the words of messages.
    advice.py        Tries the keys that a message advises, and keeps those that work.
    overview.py      The facts about a series that `greyexp inspect` shows.

From a file to observations
    files.py         Opens a file, tells its format, and chooses the sheet or the archive's member.
    fred.py          Downloads a FRED series.
    formats/         Bytes to a table: encodings, delimiters, workbooks, Parquet and archives.
    layout/          A table to observations: where its periods, names and values are.
    totals.py        Adds up the transactions of a ledger by period.

What a cell says
    table.py         The text of a sheet. cells.py has helpers, and packed.py holds a long file.
    periods.py       Reads one period. months.py translates the names of months.
    numbers.py       Reads one number. values.py reads whole columns of them.
    words.py         The words that headings are recognised by. names.py finds a series by name.
    categories.py    Turns a driver of words into indicator columns.

Time
    calendar.py      Frequencies, and periods as whole numbers ("ticks") with their labels.
    timetable.py     Uneven periods that repeat, such as opening hours.
    frequency.py     Infers the frequency from the spacing of the periods.
    events.py        Public holidays, and the user's own events.
    dates.py         The days that a series' periods cover, with those holidays and events.

From observations to a series
    prepare.py       The steps in their order, for one series.
    ranges.py        The periods that `start`, `end`, `rebase` and `exclude` name.
    cleaning.py      Repeated periods, missing ends and gaps.
    transforms.py    Resampling, rebasing, percent changes and logarithms.

Panels
    ends.py          Series that end before the others.
    sums.py          Which series are sums of others.
    hierarchy.py     Adds the sums that a panel lacks, for `reconcile=true`.

`bundled/` holds the data sets that come with greyexp.
"""
