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
from greyexp.models.grey.algebra import background
from greyexp.models.grey.combinations import check_combination, highest
from greyexp.models.grey.estimation import regress
from greyexp.models.grey.family import Exponent, FirstOrder, Response, Share, bernoulli_root
from greyexp.models.grey.response import Form
from greyexp.models.grey.solvers import Solution, Solver
from greyexp.models.grey.terms import Sampling, Term
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range

# At these values a number changes nothing, and is not reported among a fit's parameters.
_NEUTRAL = {"n": 0.0, "driver_power": 1.0, "forgetting": 1.0, "ridge": 0.0}
_WHOLE_NUMBERS = ("degree", "harmonics")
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
    accumulation : {"fractional", "priority", "conformable", "hausdorff", "damped"}, default="fractional"
        How the series x becomes X. "priority" is new-information priority accumulation.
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
    solver : {"exact", "midpoint", "trapezoid", "recursion", "discrete", "textbook"}, default="exact"
        The first three integrate the differential equation. "recursion" runs the fitted difference
        equation forward. "discrete" regresses X(k) on X(k − 1), with the coefficient `beta1`.
        "textbook" is the response of GM(1,N).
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
    integral matching. The manual's page on grey models gives the source of each block.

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
        """The usual range of `a` is that of GM(1,1). Other accumulations and terms change its meaning."""
        counted = highest(self.degree) or highest(self.harmonics) or self.drivers
        return (
            self.order == 1 and not counted and self.time_power is None and self.exponential is None
        )

    def least_length(self, season: int) -> int:
        """Two points more than the regression has coefficients, and never under four."""
        waves = 2 * round(highest(self.harmonics))
        coefficients = [
            1,  # a
            season if self.dummies else self.constant,
            round(highest(self.degree)),
            self.time_power is not None,
            self.exponential is not None,
            min(waves, season - 1) if self.period is None else waves,
            self.drivers,
            self.estimator == "integral_matching",
        ]
        return max(self.min_length, sum(coefficients) + 2)

    def parameters(self, season: int) -> dict[str, float | Range]:
        """The numbers that this combination of blocks uses, each fixed or a range."""
        numbers = super().parameters(season)
        numbers = {name: value for name, value in numbers.items() if value != _NEUTRAL.get(name)}
        for name in _WHOLE_NUMBERS:
            if isinstance(span := numbers.get(name), Range):
                numbers[name] = Range(span.low, span.high, span.step or 1)
        if self.estimator == "integral_matching":
            del numbers["order"]
        if self.estimator == "integral_matching" or self.solver == "discrete":
            del numbers["lam"]
        return numbers

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Fitted values and `horizon` forecasts, for many series and candidates at once."""
        params = self._completed(params)
        if self.estimator == "integral_matching":
            fitted, future, coefficients = self._match_integrals(batch, params, horizon)
        else:
            fitted, future, coefficients = super().predict(batch, params, horizon)
        rounded = {
            name: params[name] for name in _WHOLE_NUMBERS if isinstance(getattr(self, name), Range)
        }
        return Prediction(fitted, future, {**rounded, **(coefficients or {})})

    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation from `sums`, and give its first `count` sums and its coefficients."""
        forcing = self._terms(
            params, batch.season, self.driver_sums(batch, params) if self.drivers else []
        )
        z = background(sums, params["lam"])
        columns = [term.column(self._sampling, params["lam"], len(sums)) for term in forcing]
        if self.n != 0:
            z_to_the_n = z ** params["n"]
            columns = [column * z_to_the_n for column in columns]
        *weights, a = self._regress(forcing, [*columns, -z], np.diff(sums, axis=0), params)
        if self.n == 0:
            path = self.started(sums, self._solve(a, weights, forcing, params["lam"], count))
        else:
            # u = X^(1−n) obeys a linear equation, whose coefficients are these times 1 − n.
            power = 1 - np.asarray(params["n"])
            scaled = [weight * power for weight in weights]
            solution = solvers.convolved(self.solver, a * power, scaled, forcing, count)
            path = bernoulli_root(self.started(sums**power, solution), power)
        rate = {"beta1": 1 - a} if self.solver == "discrete" else {"a": a}
        return path, rate | terms.named(forcing, weights)

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        numbers = self._completed(params)
        drivers = list(sample.drivers.T) if self.drivers and sample.drivers is not None else []
        forcing = self._terms(numbers, sample.season, drivers)
        if self.solver == "discrete":
            return equations.discrete(
                params["beta1"], equations.summands(forcing, params, "k"), "k", "k-1"
            )
        if self.solver == "recursion" and self._sampling == "end":
            return equations.difference(
                params["a"], params["lam"], equations.summands(forcing, params, "k")
            )
        unknown = "x" if self.estimator == "integral_matching" else "X"
        right_side = equations.summands(forcing, params, "t")
        return equations.differential(params["a"], right_side, numbers["n"], unknown)

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        if self.drivers or self.dummies or self.time_power is not None:
            return None
        numbers = self._completed(params)
        others = [] if self.exponential is None else [terms.exponential("", numbers["exponential"])]
        period = numbers["period"] or sample.season
        for number in range(1, min(int(numbers["harmonics"]), int(period // 2)) + 1):
            others += terms.waves(number, period)
        unknown = "x" if self.estimator == "integral_matching" else "X"
        form = Form(
            degree=int(numbers["degree"]),
            terms=tuple(others),
            power=1 - numbers["n"],
            unknown=unknown,
        )
        if self.solver == "discrete":
            return form._replace(factor=params["beta1"])
        if self.solver == "recursion":
            return form._replace(factor=1 - params["a"] / (1 + params["a"] * params["lam"]))
        return form._replace(rates=(-params["a"] * form.power,))

    def _modelled_sums(self, batch: Batch, params: Params, count: int) -> Array:
        if self.estimator == "integral_matching":
            return np.concatenate(self.predict(batch, params, count - len(batch.y))[:2])
        return super()._modelled_sums(batch, self._completed(params), count)

    def row_scorer(self, season: int) -> RowScorer | None:
        """The compiled objective, where it covers these blocks. NumPy scores the other combinations."""
        tuned = {
            name for name, value in self.parameters(season).items() if isinstance(value, Range)
        }
        if (
            self.drivers
            or self.ridge != 0
            or self.estimator != "least_squares"
            or tuned - _COMPILED_NUMBERS
        ):
            return None

        def scorer(rows: Rows) -> Objective:
            from greyexp.models.grey import general_kernel

            # The kernel computes the time power and the exponential itself, since they may be
            # tuned.
            numbers = {**self._completed({}), "time_power": None, "exponential": None}
            fixed = self._terms(numbers, season, [])
            accumulation = (
                "priority" if self.order == 1 else self.accumulation
            )  # the quickest running sum
            return general_kernel.objective(
                rows, fixed, accumulation, self._sampling, self.solver, self.initial
            )

        return scorer

    @property
    def _sampling(self) -> Sampling:
        if self.sampling != "auto":
            return self.sampling
        if self.solver == "exact":
            return "exact"
        return "trapezoid" if self.solver in ("midpoint", "trapezoid") else "end"

    def _completed(self, params: Params) -> Params:
        """Every key's value: the candidates where it is tuned, and the model's own otherwise."""
        numbers = {**vars(self), **params}
        for name in _WHOLE_NUMBERS:
            numbers[name] = np.round(numbers[name])
        if self.solver == "discrete":
            numbers["lam"] = (
                0.0  # regressing on X(k − 1) is the recursion with all weight on that point
            )
        return numbers

    def _terms(self, params: Params, season: int, drivers: Sequence[Array]) -> list[Term]:
        """The constants come first, as the regression expects."""
        if self.dummies:
            found = [terms.seasonal_dummy(phase, season) for phase in range(1, season + 1)]
        else:
            found = [terms.constant("b0")] if self.constant else []
        for power in range(1, round(highest(self.degree)) + 1):
            found.append(
                terms.power_of_time(f"b{power}", power).only_where(power <= params["degree"])
            )
        if params["time_power"] is not None:
            found.append(terms.power_of_time("b_power", params["time_power"]))
        if params["exponential"] is not None:
            found.append(terms.exponential("b_exp", params["exponential"]))
        period, harmonics = params["period"], round(highest(self.harmonics))
        if period is None:
            period, harmonics = season, min(harmonics, season // 2)
        for number in range(1, harmonics + 1):
            waves = terms.harmonic(number, period, self._sampling)
            found += [wave.only_where(number <= params["harmonics"]) for wave in waves]
        for number, values in enumerate(drivers, 1):
            found.append(terms.driver(f"driver{number}", number, values, params["driver_power"]))
        return found

    def _regress(
        self, forcing: Sequence[Term], columns: Sequence[Array], target: Array, params: Params
    ) -> list[Array]:
        levels = sum(term.is_level for term in forcing)
        return regress(
            columns[:levels], columns[levels:], target, params["forgetting"], params["ridge"]
        )

    def _solve(
        self, a: Array, weights: Sequence[Array], forcing: Sequence[Term], lam: Array, count: int
    ) -> Solution:
        if self.solver in ("exact", "midpoint", "trapezoid"):
            return solvers.convolved(self.solver, a, weights, forcing, count)
        right_side = terms.weighted_sum(
            weights, [term.column(self._sampling, lam, count) for term in forcing]
        )
        if self.solver == "textbook":
            return solvers.textbook(a, right_side)
        return solvers.recursion(a, lam, right_side)

    def _match_integrals(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Integrating dx/dt + a·x = f from t = 1 gives x(k) = start + ∫f − a·∫x, which is a regression."""
        y, length = batch.y, len(batch.y)
        forcing = self._terms(
            params, batch.season, [] if batch.drivers is None else list(batch.drivers)
        )
        start_term = terms.constant("start")
        integrals = [term.column("exact", 0.5, length).cumsum(axis=0) for term in forcing]
        columns = [
            start_term.column("end", 0.5, length),
            *integrals,
            -background(y, 0.5).cumsum(axis=0),
        ]
        start, *weights, a = self._regress([start_term, *forcing], columns, y[1:], params)
        free, forced = solvers.convolved("exact", a, weights, forcing, length + horizon)
        values = start * free + forced
        return Prediction(
            values[:length],
            values[length:],
            {"a": a, **terms.named(forcing, weights), "start": start},
        )
