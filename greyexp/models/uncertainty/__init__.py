"""The parts from which forecast quantiles are made. docs/intervals.md explains the method.

A short series has too few errors to show how wide its intervals should be. So the widths start from
a *prior*, which is the spread that the pretrained model `learned` gives the series, and move
towards the model's own errors as those grow in number. Start with `blend.py`.

    sizes.py    How errors grow with the level and differ by phase. They are the others' unit.
    prior.py    The prior.
    blend.py    From the prior and the model's errors to the widths.
    weights.py  The fitted constants of that blend. A benchmark writes this file.
    mixture.py  The quantiles of a mixture, for a series whose jumps have several explanations.

`models/auto/uncertainty.py` puts these together for `auto`, and `evaluation/intervals/` does so for
the other models. A *tail* is the probability beyond one end of an interval: 0.025 for one of 95%.
A *scale* is the distance from the median to the 90% quantile.
"""
