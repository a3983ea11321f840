"""`Learned`: small networks that were trained on many series, and forecast any other's quantiles.

Start with `model.py`. docs/learned.md describes the model, and docs/evidence.md its training data.

Forecasting:
    model.py           `Learned` and its fit.
    inputs.py          The features that the networks see of a series.
    networks.py        The networks, and their file. The shipped files are in `weights/`.
    quantile_table.py  What they give, and how that is read at any step and probability.

Training, which only `greyexp train` needs:
    training.py        The training loop.
    optimizers.py      Adam and Muon, by which it changes the weights.
    examples.py        Windows of series, each with the values that followed it.
    synthetic.py       Generated series without events, such as random walks and cycles.
    shapes.py          Generated series with events, such as launches and level shifts.
"""
