"""Known effects: those of drivers, holidays, events and dates. They are taken out, and later put back.

`candidates` lists what may have an effect, each in a few shapes, as `columns` of numbers.
`recurring` adds the dates on which the series itself stands out. `regression` says which of them
count and how much, by way of a `search`. `estimates` holds that answer, and `fit` wraps another
model's fit to the rest. `evidence` shows it all.
"""
