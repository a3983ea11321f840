"""Grey models: accumulate the series, estimate an equation for the sums, solve it, undo the sums.

The series is x(1), x(2), …, and X is its accumulation, usually the running sum. The background
value z(k) = λ·X(k) + (1 − λ)·X(k − 1) stands for X during step k. Arrays are shaped (time, series,
candidates), so that one call serves many series and many values of the tuned parameters.

Start with these two files.

- `family`: `GreyModel`, which accumulates and undoes the sums, and the fit of every grey model.
- `engine`: `FirstOrder`, which estimates and solves dX/dt + a·X = f(t)·Xⁿ. A model only gives it a
  `Specification`: the terms of f, and how to solve.

The models:

- `bernoulli`: GM, Verhulst and NGBM.
- `linear`: NGM, NGMKC, DGM and NDGM.
- `driven`: GM1N and GMC1N, which have drivers.
- `general`: `Grey`, whose keys choose the specification. `validation` refuses senseless keys.
- `second_order`: GM21, the one model that does not use the engine.

The engine's parts:

- `accumulation`: the ways from x to X, and back.
- `terms`: the functions of time that make up f.
- `solvers`: from the coefficients to the modelled sums.
- `algebra`: least squares, and other batched arithmetic.

What a fit shows:

- `equations`: the fitted equation, as text and as LaTeX.
- `closed_form`: the formula of its solution.
- `diagnostics`: the checks that papers report.

`general_kernel` and `bernoulli_kernel` are compiled objectives, which only tuning loads.
"""
