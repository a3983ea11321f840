"""Any model, with the effects of drivers, holidays and events."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from greyexp.errors import GreyexpError
from greyexp.models.base.composite import Wrapper
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.effects.estimates import Adjustment, estimate
from greyexp.models.effects.fit import EffectsFit, fit_with_effects
from greyexp.notes import remedy
from greyexp.numerics.batching import each


@dataclass(frozen=True, kw_only=True)
class Effects(Wrapper, kind="effects"):
    """Fit a model to the series without its known effects, and put them back into its forecasts.

    The effects are those of drivers, of `dataset.holidays` and `dataset.events`, and of dates on
    which a daily or weekly series always stands out. A driver's effect may be straight, logarithmic
    or bent. Drivers whose future is not given are forecast by `Auto`. ``fit.summary()`` shows each
    effect with its interval.

    Parameters
    ----------
    base : Model
        The model for the adjusted series. It sees no drivers.
    form : {"auto", "additive", "multiplicative"}, default "auto"
        Whether the effects add to the series or multiply it. "auto" takes the likelier.
    shrink : bool, default True
        Shrink each effect by the chance that it does not exist, and leave out the unlikely ones.
        With False, every driver and event keeps its least-squares estimate.

    References
    ----------
    docs/drivers.md describes the regression.

    Examples
    --------
    >>> from greyexp import Drift, Effects
    >>> promotion = [0, 0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 1]
    >>> sales = [50, 52, 84, 56, 58, 60, 92, 64, 96, 68]
    >>> fit = Effects(base=Drift()).fit(sales, drivers=promotion)
    >>> fit.forecast(2).round()
    array([ 70., 102.])
    """

    form: Literal["auto", "additive", "multiplicative"] = "auto"
    shrink: bool = True

    @property
    def uses_season(self) -> bool:
        """True: the regression allows for a season, so as not to take it for an effect."""
        return True

    @property
    def uses_drivers(self) -> bool:
        """True, though it also works without any."""
        return True

    @property
    def needs_future_drivers(self) -> bool:
        """False: it forecasts unknown drivers itself."""
        return False

    @property
    def uses_calendar(self) -> bool:
        """True, though it also works without holidays and events."""
        return True

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Estimate each sample's effects, and fit the base model to all the adjusted samples."""
        fit_base = functools.partial(self.base.fit_all, tuning=tuning)
        auto = Model.parse("auto")  # by name, since importing `Auto` would make a circle
        fits = fit_with_effects(samples, self._adjustment, fit_base, fit_base, forecaster=auto)
        return each(self._with_selected_model, fits)

    def _adjustment(self, sample: Sample) -> Adjustment | None:
        if self.form == "multiplicative" and sample.y.min() < 0:
            advice = remedy("Set {model.form=auto}.")
            raise GreyexpError("effects cannot multiply negative values. ", advice)
        keep_positive = self.base.domain != "any"
        return estimate(sample, form=self.form, shrink=self.shrink, keep_positive=keep_positive)

    def _with_selected_model(self, fit: Fit) -> Fit:
        if not isinstance(fit, EffectsFit):
            return fit
        return dataclasses.replace(fit, selected_model=self.with_selected(base=fit.parts[0]))
