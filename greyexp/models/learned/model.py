"""The pretrained model, and its fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.config import limits
from greyexp.config.settings import Between
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base.distribution import Distribution
from greyexp.models.base.fit import BatchedFit, checked_horizon
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.params import FrozenParams
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.learned.inputs import FEWEST_POINTS, MOST_POINTS
from greyexp.models.learned.networks import SHIPPED, Networks, load_networks
from greyexp.models.learned.quantile_table import at_probabilities, at_steps, medians_at_steps
from greyexp.models.statistical.baselines import Naive
from greyexp.models.wrappers.seasonal import Season, Seasonal
from greyexp.numerics.arrays import Array, lift_from_zero

_ADJUSTMENT = Seasonal(base=Naive(), test=True)
_NO_SEASON = Season.absent()


@dataclass(frozen=True, kw_only=True)
class Learned(Model, kind="learned"):
    """Forecast with small networks that were trained beforehand on thousands of other series.

    A short series cannot show how its trend will fade, but many others can. Nothing is estimated on
    the series itself, apart from a significant season, which is taken out first. The networks read
    the last 96 points and predict quantiles: the median is the forecast, and the others give the
    intervals. It needs four points. A series that has never crossed zero is not forecast to cross
    it.

    Parameters
    ----------
    weights : str, default "general-2"
        The name of shipped weights, "general-2" or the earlier "general-1", or the path of a file
        that ``greyexp train`` wrote.
    adjusted_season : int, optional
        For a series whose season was taken out already, the length of that season, such as 12.
        Trends last longer in yearly series than in monthly ones, and the networks allow for that.
        By default they are told the series' own season.

    References
    ----------
    The shipped weights were trained on Gapminder's Systema Globalis, the Penn World Table 10.01
    (Feenstra, Inklaar and Timmer), the training parts of M3 and generated series. See
    docs/evidence.md.

    Examples
    --------
    >>> from greyexp import Learned
    >>> fit = Learned().fit([112, 118, 121, 129, 133, 141, 146, 155])
    >>> fit.forecast(3).round()
    array([162., 168., 176.])
    >>> fit.quantiles(3, [0.1, 0.9]).round()
    array([[155., 157., 159.],
           [167., 178., 190.]])
    """

    # The default is a name, so that a stored config keeps its weights when newer ones are shipped.
    weights: str = SHIPPED
    adjusted_season: Annotated[int, Between(1, limits.SERIES_LENGTH)] | None = None

    min_length = FEWEST_POINTS

    def validate(self) -> None:
        """Refuse a user's file that holds no weights, before any series is fitted."""
        if self.weights != SHIPPED:
            try:
                load_networks(self.weights)
            except GreyexpError as error:
                raise ConfigError("weights", str(error)) from None

    @property
    def uses_season(self) -> bool:
        """A significant season is taken out and put back."""
        return True

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to checked samples, which pass through the networks together."""
        networks = load_networks(self.weights)
        prepared = [_prepare(sample) for sample in samples]
        series = [own.values for own in prepared]
        seasons = [self.adjusted_season or sample.season for sample in samples]
        tables = _tables(networks, series, seasons)
        predictions = self._past_predictions(networks, series, seasons)
        params = FrozenParams(weights=self.weights, checksum=networks.checksum)

        fits = []
        for position, sample in enumerate(samples):
            _, pattern, lift = prepared[position]
            fit = LearnedFit(
                sample=sample,
                fitted=_restored(predictions[position] - lift, pattern, sample, start=0),
                params=params,
                warnings=pattern.notes,
                table=tables[position] - lift,
                season=seasons[position],
                indices=pattern.indices,
                multiplicative=pattern.multiplicative,
            )
            fits.append(fit)
        return fits

    def forecast_many(
        self, series: Iterable[ArrayLike], horizon: int, **options: Any
    ) -> list[Array | GreyexpError]:
        """As `Model.forecast_many`. Without fitted values, the networks run once a series."""
        model = ForecastsOnly(weights=self.weights, adjusted_season=self.adjusted_season)
        return Model.forecast_many(model, series, horizon, **options)

    def _past_predictions(
        self, networks: Networks, series: Sequence[Array], seasons: Sequence[int]
    ) -> list[Array]:
        return _one_step_predictions(networks, series, seasons, first=0)


class ForecastsOnly(Learned):
    """`Learned` without its fitted values, which are most of the work."""

    name = "learned"

    def _past_predictions(
        self, networks: Networks, series: Sequence[Array], seasons: Sequence[int]
    ) -> list[Array]:
        return [np.full(len(y), np.nan) for y in series]


@dataclass(frozen=True, kw_only=True, eq=False)
class LearnedFit(BatchedFit, stored="learned"):
    """It keeps what the networks said, so its forecasts and quantiles need the weights no more."""

    table: Array = field(repr=False)  # the quantiles of the adjusted series; see quantile_table.py
    season: int  # what the networks were told
    # The season that was taken out, as in `Season`.
    indices: Array = field(repr=False)
    multiplicative: bool

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array]:
        paths = medians_at_steps(np.array([fit.table for fit in fits]), horizon)
        return [fit._future(path) for fit, path in zip(fits, paths, strict=True)]

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        if not np.ptp(self.table):
            return Distribution()  # every point that the networks saw was the same
        table = at_steps(self.table, checked_horizon(horizon))
        return Distribution(self._future(at_probabilities(table, _checked(probabilities))))

    def follow(self, later: Array) -> Array:
        networks = load_networks(self.params["weights"])
        if networks.checksum != self.params["checksum"]:
            raise GreyexpError(
                f"the weights {self.params['weights']} have changed since this fit was made. "
                "Put the earlier file back, or fit the model again."
            )
        y, length = self.sample.extended(later).y, len(self.sample.y)
        adjusted = self._pattern.remove(y)
        lift = _lift(self.sample, adjusted[:length])
        predicted = _one_step_predictions(networks, [adjusted + lift], [self.season], first=length)
        restored = self._pattern.restore(predicted[0] - lift, length)
        if self.sample.signed:
            return restored
        # Each prediction knows only the values before it.
        lowest = np.minimum.accumulate(y)[length - 1 : -1]
        highest = np.maximum.accumulate(y)[length - 1 : -1]
        return _kept_to_sign(restored, lowest, highest)

    @property
    def _pattern(self) -> Season:
        return Season(self.indices, self.multiplicative)

    def _future(self, paths: Array) -> Array:
        return _restored(paths, self._pattern, self.sample, start=len(self.sample.y))


def forecast_quantiles(
    series: Sequence[Array],
    horizon: int,
    probabilities: ArrayLike,
    season: int = 1,
    weights: str = SHIPPED,
) -> Array:
    """Quantiles shaped (series, probabilities, steps), without the cost of making fits.

    The series must be finite and seasonally adjusted; `season` is the one that they had.
    """
    if not len(series):
        return np.empty((0, len(_checked(probabilities)), horizon))
    tables = _tables(load_networks(weights), series, [season] * len(series))
    quantiles = at_probabilities(at_steps(tables, horizon), _checked(probabilities))
    lowest = np.array([y.min() for y in series])
    highest = np.array([y.max() for y in series])
    return _kept_to_sign(quantiles, lowest[:, None, None], highest[:, None, None])


def season_of(sample: Sample) -> Season:
    """The seasonal pattern to take out before the networks see a series, in training as in use."""
    return _ADJUSTMENT.season_of(sample) if sample.season > 1 else _NO_SEASON


class _Prepared(NamedTuple):
    """A series as the networks see it: without `pattern`, and plus `lift`."""

    values: Array
    pattern: Season
    lift: float


def _prepare(sample: Sample) -> _Prepared:
    pattern = season_of(sample)
    adjusted = pattern.remove(sample.y) if pattern.is_present else sample.y
    lift = _lift(sample, adjusted)
    return _Prepared(adjusted + lift, pattern, lift)


def _lift(sample: Sample, adjusted: Array) -> float:
    # The networks expect a fall to slow down near zero, which is wrong if the series may cross it.
    return lift_from_zero(adjusted).item() if sample.signed else 0.0


def _tables(networks: Networks, series: Sequence[Array], seasons: Sequence[int]) -> Array:
    """For each series, the table of quantiles after its last point."""
    ends = [y[-MOST_POINTS:] for y in series]
    lengths = np.array([len(end) for end in ends])
    stops = lengths.cumsum()
    return networks.tables(np.concatenate(ends), stops - lengths, stops, np.array(seasons))


def _one_step_predictions(
    networks: Networks, series: Sequence[Array], seasons: Sequence[int], first: int
) -> list[Array]:
    """For each series, the predictions of its points from position `first` on."""
    # The series are laid end to end, so that all their points are predicted in one call.
    values = np.concatenate(series)
    lengths = np.array([len(y) for y in series])
    ends = lengths.cumsum()
    points = np.arange(len(values))
    starts = np.repeat(ends - lengths, lengths)  # of each point's series
    point_seasons = np.repeat(seasons, lengths)

    # With too few points behind it for the networks, a point is predicted by the one before it.
    predictions = np.where(points > starts, values[points - 1], np.nan)
    stops = points[points - starts >= max(first, FEWEST_POINTS)]
    predictions[stops] = networks.next_medians(values, starts[stops], stops, point_seasons[stops])
    return [predicted[first:] for predicted in np.split(predictions, ends[:-1])]


def _restored(paths: Array, pattern: Season, sample: Sample, start: int) -> Array:
    """Paths along the last axis, from position `start` on, with the sample's season and sign."""
    if pattern.is_present:
        paths = np.apply_along_axis(pattern.restore, -1, paths, start)
    if sample.stays_positive:
        return np.maximum(paths, 0)
    stays_negative = sample.y.max() <= 0 and not sample.signed
    return np.minimum(paths, 0) if stays_negative else paths


def _kept_to_sign(values: Array, lowest: Array, highest: Array) -> Array:
    """A series that has never crossed zero is not forecast to cross it."""
    floor = np.where(lowest >= 0, 0, -np.inf)
    ceiling = np.where(highest <= 0, 0, np.inf)
    return np.minimum(np.maximum(values, floor), ceiling)


def _checked(probabilities: ArrayLike) -> Array:
    values = np.atleast_1d(np.asarray(probabilities, dtype=float))
    if values.ndim != 1 or not ((values > 0) & (values < 1)).all():
        raise GreyexpError(
            f"probabilities must lie between 0 and 1, such as [0.1, 0.9], not {values.tolist()}."
        )
    return values
