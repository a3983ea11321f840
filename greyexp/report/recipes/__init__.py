"""Private: each table and figure of a report, as a function of the tidy table. `outline.py` lists them."""
