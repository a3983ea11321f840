"""The Python interface: pandas objects in and out, over the same path as the command line.

Start at `running.run`. Users reach the public names through `greyexp` itself.

What users call
    running.py     `run` and `compare`.
    reading.py     `read`, and the `data` argument that it shares with those two.
    audit.py       `audit`, and the `Audit` that it gives.
    fits.py        The work behind `Model.fit` on pandas objects, and behind a fit's frame, summary
                   and plot. Models reach it through `models/base/bridge.py`.

What they get
    result.py      `Result`, of one model.
    comparison.py  `Comparison`, of several.
    memory_run.py  A run that was never written, in the form in which those two read runs.
    display.py     Tables and paragraphs as text, and as HTML for a notebook.
    plots.py       Plots on pyplot figures. It is imported on first use, as Matplotlib is slow.

From pandas
    indexes.py     Whether an index holds periods, and which.
    tables.py      Arrays, Series and DataFrames as a data set.
    samples.py     One of them as the `Sample` that a model is fitted to.

Back to pandas
    labels.py      Periods in the type and the form of the user's own.
    keys.py        Forecasts under the input's own id and period columns.

Results and fits are pickled with the classes that they hold, so those must keep their modules and
the names of their attributes.
"""
