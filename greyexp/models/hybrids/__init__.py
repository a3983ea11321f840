"""Hybrids: a first model, and a second for what the first leaves.

- `residual`: start here. `TwoStage` fits the second model to the first one's residuals. `Zhang`,
  `Wang` and `Corrected` are its plain cases.
- `optaa`: `OptAA` keeps only a share of the first model's fit.
- `babu_reddy`: `BabuReddy` splits the series by a moving average, and models each part.
- `khashei_bijari`: `KhasheiBijari` feeds the first model's work to a network.
- `correctors`: `Fourier` and `Markov`, the usual second models for `Corrected`.
"""
