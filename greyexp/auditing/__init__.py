"""Finds the grey model behind each column of a paper's table. This package is private.

Start with `findings.audit_table`. The files, in the order in which an audit uses them:

- `printed`: reads the table, and the precision to which each column was printed.
- `candidates`: lists the models to try, the simplest first. The numbers that a candidate leaves
  open are its *axes*, and one value for each of them is a *point*.
- `curves`: a candidate's fitted values and forecasts, its *curve*, for many points at once.
- `descent`: moves points until their curves meet the columns. The differences are *gaps*, counted
  in units of the last printed digit.
- `matching`: searches the candidates for the simplest that gives each column.
- `optimality`: tells whether a match's numbers are the best for the training periods, or only with
  the test periods too.
- `findings`: gathers the results as numbers.
- `wording`: turns those into tables, sentences and files.
"""
