"""Private: checks a table from a paper against the grey models."""
