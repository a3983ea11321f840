"""The general grey model, put together from its building blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.evidence import Equation
from greyexp.models.base.formula import Prediction
from greyexp.models.base.objective import Batch, Params, Rows, RowScorer
from greyexp.models.base.sample import Sample
from greyexp.models.grey import equations, solvers, terms
from greyexp.models.grey.accumulation import Accumulation
from greyexp.models.grey.algebra import background, regress
from greyexp.models.grey.closed_form import Form
from greyexp.models.grey.engine import FirstOrder, Specification
from greyexp.models.grey.family import Exponent, Share
from greyexp.models.grey.solvers import Solver
from greyexp.models.grey.terms import Sampling, Term
from greyexp.models.grey.validation import WHOLE_NUMBERS, check_combination, highest
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range

# At these values a number changes nothing, and is not reported among a fit's parameters.
_NEUTRAL = {"n": 0.0, "driver_power": 1.0, "forgetting": 1.0, "ridge": 0.0}
# The numbers that the compiled objective can tune.
_COMPILED_NUMBERS = {"order", "lam", "n", "time_power", "exponential", "forgetting"}


@dataclass(frozen=True, kw_only=True)
class Grey(FirstOrder, kind="grey"):
    """The general grey model dX/dt + a·X = f(t)·Xⁿ, where X is an accumulation of the series.

    The forcing f is a weighted sum of terms. Most published first-order grey models are a choice of
    the accumulation, the terms, the solver, the start and the estimator. The defaults give GM(1,1).
    Every number may be a `Range`, which is then tuned. A combination that makes no sense is
    refused.

    Parameters
    ----------
    accumulation : {"fractional", "priority", "conformable", "hausdorff", "damped"}
        How the series x becomes X. The default is "fractional". "priority" is new-information
        priority accumulation.
    order : float or Range, default=1
        The order of the accumulation. Every kind gives the running sum at 1. "fractional" takes −2
        to 3, where 0 leaves the series as it is. The others need an order above 0: "priority" and
        "damped" at most 1, "conformable" at most 2, and "hausdorff" at most 3.
    constant : bool, default=True
        Whether f has a constant, whose coefficient is `b0`.
    degree : int or Range, default=0
        Adds t, t², … up to this power, with the coefficients `b1`, `b2`, …
    time_power : float, Range or None, default=None
        Adds t to this power, with the coefficient `b_power`.
    exponential : float, Range or None, default=None
        Adds exp(γ·t) with this rate γ, with the coefficient `b_exp`.
    harmonics : int or Range, default=0
        Adds this many pairs of a sine and a cosine, with the coefficients `sin1`, `cos1`, …
    period : float, Range or None, default=None
        The period of the first harmonic. None takes the season of the series.
    dummies : bool, default=False
        Replaces the constant by one for each phase of the season: `phase1`, `phase2`, …
    drivers : bool, default=False
        Adds each driver series, accumulated like x, with the coefficients `driver1`, `driver2`, …
    driver_power : float or Range, default=1
        The power to which the accumulated drivers are raised.
    n : float or Range, default=0
        The Bernoulli power. 0 gives a linear equation and 2 a logistic one. It must not be 1.
    lam : float or Range, default=0.5
        The weight λ in the background value z(k) = λ·X(k) + (1 − λ)·X(k − 1).
    sampling : {"auto", "end", "trapezoid", "exact"}, default="auto"
        What stands for a term in the regression at step k: its value at k, the mean of its values
        at k − 1 and k (weighted by λ), or its integral over the step. "auto" takes the one that
        suits the solver.
    solver : {"exact", "midpoint", "trapezoid", "recursion", "discrete", "textbook"}
        The first three integrate the differential equation, and "exact" is the default. "recursion"
        runs the fitted difference equation forward. "discrete" regresses X(k) on X(k − 1), with the
        coefficient `beta1`. "textbook" is the response of GM(1,N).
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.
    estimator : {"least_squares", "integral_matching"}, default="least_squares"
        "integral_matching" fits dx/dt + a·x = f(t) to the series itself, and estimates its `start`
        too.
    forgetting : float or Range, default=1
        Each step back in time multiplies a point's weight in the regression by this factor.
    ridge : float or Range, default=0
        The penalty on the squared coefficients of the standardised columns. Constants are not
        penalised.

    References
    ----------
    Deng (1982) for GM(1,1), and Wei and Xie (2022), arXiv:2008.00522, for the unified form and
    integral matching. docs/evidence.md says what each block was checked against.

    Examples
    --------
    The discrete model with a linear term, at a fractional order:

    >>> from greyexp import Grey, Range
    >>> oil = [2.2544, 2.4922, 2.8749, 3.0086, 3.2245, 3.4032, 3.5498, 3.8129]
    >>> fit = Grey(order=Range(0, 3), degree=1, solver="discrete").fit(oil)
    >>> round(fit.params["order"], 2)
    2.02
    >>> fit.forecast(3).round(2).tolist()
    [4.02, 4.26, 4.52]
    """

    accumulation: Accumulation = "fractional"
    constant: bool = True
    degree: Annotated[int | Range, Between(0, 10)] = 0
    time_power: Exponent | None = None
    exponential: Annotated[float | Range, Between(-5, 5)] | None = None
    harmonics: Annotated[int | Range, Between(0, 100)] = 0
    period: Annotated[float | Range, Between(2)] | None = None
    dummies: bool = False
    drivers: bool = False
    driver_power: Exponent = 1.0
    n: Exponent = 0.0
    lam: Share = 0.5
    sampling: Literal["auto", "end", "trapezoid", "exact"] = "auto"
    solver: Solver = "exact"
    estimator: Literal["least_squares", "integral_matching"] = "least_squares"
    forgetting: Share = 1.0
    ridge: Annotated[float | Range, Between(0)] = 0.0

    def validate(self) -> None:
        """Refuse a combination of keys that makes no sense, and name the keys."""
        check_combination(vars(self))

    @property
    def accumulation_kind(self) -> Accumulation:
        """How the series is turned into the sums X."""
        return self.accumulation

    @property
    def needs_season(self) -> bool:
        """Dummies need a season, and so do harmonics without a period."""
        return self.dummies or (highest(self.harmonics) > 0 and self.period is None)

    @property
    def uses_drivers(self) -> bool:
        """Whether the equation has driver terms."""
        return self.drivers

    @property
    def limits_development(self) -> bool:
        """The usual range of `a` is GM(1,1)'s. Other accumulations and terms change its meaning."""
        return (
            self.order == 1
            and highest(self.degree) == 0
            and highest(self.harmonics) == 0
            and self.time_power is None
            and self.exponential is None
            and not self.drivers
        )

    def least_length(self, season: int) -> int:
        """Two points more than the regression has coefficients, and never under four."""
        waves = 2 * round(highest(self.harmonics))
        if self.period is None:
            waves = min(waves, season - 1)
        intercepts = season if self.dummies else int(self.constant)
        one_coefficient_each = [
            self.time_power is not None,
            self.exponential is not None,
            self.drivers,  # the first; further drivers are counted once the sample is known
            self._matches_integrals,  # its start
        ]
        weights = intercepts + round(highest(self.degree)) + waves + sum(one_coefficient_each)
        coefficients = weights + 1  # and a
        return max(self.min_length, coefficients + 2)

    def parameters(self, season: int) -> dict[str, float | Range]:
        """The numbers that this combination of blocks uses, each fixed or a range."""
        numbers = super().parameters(season)
        numbers = {name: value for name, value in numbers.items() if value != _NEUTRAL.get(name)}
        for name in WHOLE_NUMBERS:
            span = numbers.get(name)
            if isinstance(span, Range):
                numbers[name] = Range(span.low, span.high, span.step or 1)
        if self._matches_integrals:
            del numbers["order"]
        if self._matches_integrals or self.solver == "discrete":
            del numbers["lam"]
        return numbers

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Fitted values and `horizon` forecasts, for many series and candidates at once."""
        numbers = self._all_keys(params)
        if self._matches_integrals:
            fitted, future, coefficients = self._match_integrals(batch, numbers, horizon)
        else:
            fitted, future, coefficients = super().predict(batch, numbers, horizon)
        # A tuned count is reported as it was used, and not as the optimizer proposed it.
        tuned_counts = [name for name in WHOLE_NUMBERS if isinstance(getattr(self, name), Range)]
        reported = {name: numbers[name] for name in tuned_counts}
        reported.update(coefficients or {})
        return Prediction(fitted, future, reported)

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        numbers = self._all_keys(params)
        if not self._matches_integrals:
            return super().equation(sample, numbers)
        forcing = equations.summands(self._specify_fitted(sample, numbers).terms, params, "t")
        return equations.differential(params["a"], forcing, unknown="x")

    def row_scorer(self, season: int) -> RowScorer | None:
        """The compiled objective, where it covers these blocks. NumPy scores the others."""
        numbers = self.parameters(season)
        tuned = {name for name, value in numbers.items() if isinstance(value, Range)}
        if self.drivers or self.ridge != 0 or self._matches_integrals or tuned - _COMPILED_NUMBERS:
            return None

        def scorer(rows: Rows) -> Objective:
            from greyexp.models.grey import general_kernel

            # The kernel computes these two terms itself, since they may be tuned.
            keys = self._all_keys({"time_power": None, "exponential": None})
            fixed_terms = self._terms(keys, season, [])
            # At order 1 every kind is the running sum, and this one is the quickest.
            accumulation = "priority" if self.order == 1 else self.accumulation
            return general_kernel.objective(
                rows, fixed_terms, accumulation, self._sampling, self.solver, self.initial
            )

        return scorer

    @property
    def _matches_integrals(self) -> bool:
        return self.estimator == "integral_matching"

    @property
    def _sampling(self) -> Sampling:
        """`sampling`, with "auto" replaced by the one that suits the solver."""
        if self.sampling != "auto":
            return self.sampling
        if self.solver == "exact":
            return "exact"
        return "trapezoid" if self.solver in ("midpoint", "trapezoid") else "end"

    def _all_keys(self, params: Params) -> Params:
        """`params`, and the model's own value for each key that is not among them."""
        keys = {**vars(self), **params}
        for name in WHOLE_NUMBERS:
            keys[name] = np.round(keys[name])
        if self.solver == "discrete":
            # Regressing on X(k − 1) is the recursion with all weight on that point.
            keys["lam"] = 0.0
        return keys

    def _specify(self, batch: Batch, params: Params) -> Specification:
        """`params` has been through `_all_keys`."""
        drivers = self.driver_sums(batch, params) if self.drivers else []
        return Specification(
            self._terms(params, batch.season, drivers),
            lam=params["lam"],
            n=params["n"],
            sampling=self._sampling,
            solver=self.solver,
            forgetting=params["forgetting"],
            ridge=params["ridge"],
        )

    def _terms(self, keys: Params, season: int, drivers: Sequence[Array]) -> list[Term]:
        """The terms of f. Where a count is tuned, each candidate sees only its own terms."""
        forcing = self._intercepts(season)  # first, as the ridge expects
        for power in range(1, round(highest(self.degree)) + 1):
            term = terms.power_of_time(f"b{power}", power)
            forcing.append(term.only_where(power <= keys["degree"]))
        if keys["time_power"] is not None:
            forcing.append(terms.power_of_time("b_power", keys["time_power"]))
        if keys["exponential"] is not None:
            forcing.append(terms.exponential("b_exp", keys["exponential"]))
        period, harmonics = keys["period"], round(highest(self.harmonics))
        if period is None:
            period, harmonics = season, min(harmonics, season // 2)
        for number in range(1, harmonics + 1):
            for wave in terms.harmonic(number, period, self._sampling):
                forcing.append(wave.only_where(number <= keys["harmonics"]))
        for number, values in enumerate(drivers, 1):
            forcing.append(terms.driver(f"driver{number}", number, values, keys["driver_power"]))
        return forcing

    def _intercepts(self, season: int) -> list[Term]:
        if self.dummies:
            return [terms.seasonal_dummy(phase, season) for phase in range(1, season + 1)]
        return [terms.constant("b0")] if self.constant else []

    def _match_integrals(self, batch: Batch, keys: Params, horizon: int) -> Prediction:
        """Integrating dx/dt + a·x = f from t = 1 gives the regression x(k) = start + ∫f − a·∫x."""
        y, length = batch.y, len(batch.y)
        drivers = [] if batch.drivers is None else list(batch.drivers)
        forcing = self._terms(keys, batch.season, drivers)
        ones = np.ones((length - 1, 1, 1))
        term_integrals = [term.column("exact", 0.5, length).cumsum(axis=0) for term in forcing]
        series_integral = background(y, 0.5).cumsum(axis=0)  # by the trapezoid rule
        start, *weights, a = regress(
            [ones, *term_integrals, -series_integral],
            y[1:],
            forgetting=keys["forgetting"],
            ridge=keys["ridge"],
            intercepts=1 + sum(term.is_intercept for term in forcing),
        )
        solution = solvers.convolved("exact", a, weights, forcing, length + horizon)
        values = start * solution.free + solution.forced
        by_name = {term.name: weight for term, weight in zip(forcing, weights, strict=True)}
        return Prediction(values[:length], values[length:], {"a": a, **by_name, "start": start})

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        if self.drivers or self.dummies or self.time_power is not None:
            return None
        keys = self._all_keys(params)
        other_terms = []
        if self.exponential is not None:
            other_terms.append(terms.exponential("", keys["exponential"]))
        period = keys["period"] or sample.season
        harmonics = min(int(keys["harmonics"]), int(period // 2))
        for number in range(1, harmonics + 1):
            other_terms += terms.waves(number, period)
        form = Form(
            degree=int(keys["degree"]),
            terms=tuple(other_terms),
            power=1 - keys["n"],
            unknown="x" if self._matches_integrals else "X",
        )
        if self.solver == "discrete":
            return form._replace(factor=params["beta1"])
        if self.solver == "recursion":
            return form._replace(factor=1 - params["a"] / (1 + params["a"] * params["lam"]))
        return form._replace(rates=(-params["a"] * form.power,))

    def _modelled_sums(self, batch: Batch, params: Params, count: int) -> Array:
        if self._matches_integrals:  # the equation is then one for the series itself
            prediction = self.predict(batch, params, count - len(batch.y))
            return np.concatenate([prediction.fitted, prediction.future])
        return super()._modelled_sums(batch, self._all_keys(params), count)
