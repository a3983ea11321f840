"""Private: the formats of a report. All of them set a table from what `typeset` makes of it."""
