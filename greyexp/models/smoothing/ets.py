"""statsforecast's automatic ETS. It estimates; the shared recursion carries its state on."""

import dataclasses
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from greyexp.errors import ConfigError
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.smoothing.recursion import Form, SmoothingFit
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.decomposition import short_season_note

LONGEST_SEASON = 24  # past this ETS has too many states to estimate
_FEWEST_POINTS = 7  # that statsforecast takes, without a trend or a season


@dataclass(frozen=True, kw_only=True)
class ETS(Model, kind="ets"):
    """Exponential smoothing in state-space form, estimated by statsforecast's ``AutoETS``.

    It takes seasons of up to 24 periods. For a longer one, wrap it in `Seasonal`.

    Parameters
    ----------
    components : str, default "ZZZ"
        Three letters, for the error, the trend and the season: N is none, A additive, M
        multiplicative, and Z lets the lowest AICc decide.
    damped : bool, optional
        Whether the trend fades. By default the lowest AICc decides.

    References
    ----------
    Hyndman and Khandakar (2008), as cited by statsforecast.

    Examples
    --------
    >>> from greyexp import ETS
    >>> fit = ETS(components="AAN", damped=False).fit([10, 12, 15, 16, 19, 21, 24, 25, 28, 30])
    >>> fit.params["form"], fit.forecast(2).round()
    ('ETS(A,A,N)', array([32., 34.]))
    """

    components: str = "ZZZ"
    damped: bool | None = None

    def validate(self) -> None:
        """Refuse settings that do not fit together."""
        is_well_formed = re.fullmatch("[AMZ][NAZ][NAMZ]", self.components)
        is_unstable = re.fullmatch("A.M", self.components)
        if not is_well_formed or is_unstable:
            raise ConfigError(
                "components",
                f"'{self.components}' is not valid. Give error (A, M, Z), trend (N, A, Z) and "
                "season (N, A, M, Z), such as AAN. "
                "A multiplicative season needs a multiplicative error.",
            )

    @property
    def needs_season(self) -> bool:
        """Whether the series must have a season."""
        return self.components[2] in "AM"

    @property
    def uses_season(self) -> bool:
        """Unless the season is N, it tries one."""
        return self.components[2] != "N"

    @property
    def domain(self) -> Domain:
        """Which values the series may have."""
        return "positive" if "M" in self.components else "any"

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        additive = self.components.replace("M", "A")
        return Note(
            "a multiplicative model needs values above zero. ",
            remedy("Use the additive {}.", {"model.components": additive}),
        )

    def least_length(self, season: int) -> int:
        """The fewest points that can be fitted."""
        least = _FEWEST_POINTS
        if self.components[1] == "A":
            least += 2  # beta and the first trend
        if self.damped:
            least += 1  # phi
        return max(least + 2, 2 * season) if self.needs_season else least

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        from statsforecast.models import AutoETS

        season, notes = self._season(sample)
        y, scale = unit_scale(sample.y)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            estimator = AutoETS(season_length=season, model=self.components, damped=self.damped)
            found = estimator.fit(y).model_

        error, trend, seasonal, damping = found["components"]
        alpha, beta, gamma, phi = np.nan_to_num(found["par"][:4]).tolist()
        params = {"form": found["method"], "alpha": alpha}
        if trend != "N":
            params["beta"] = beta
        if seasonal != "N":
            params["gamma"] = gamma
        if damping != "N":
            params["phi"] = phi
        # ETS's beta is alpha times the beta of Holt's equations, which the recursion uses.
        holts_beta = beta / alpha if trend != "N" else 0.0
        selected = dataclasses.replace(
            self, components=error + trend + seasonal, damped=damping == "D"
        )
        return SmoothingFit(
            sample=sample,
            fitted=found["fitted"] * scale,
            params=params,
            warnings=notes,
            selected_model=selected,
            state=_last_state(found, season, scale),
            constants=(alpha, holts_beta, params.get("gamma", 0.0), params.get("phi", 1.0)),
            form=Form(
                multiplies_trend=False, multiplies_season=seasonal == "M", season_from_prior=True
            ),
        )

    def _season(self, sample: Sample) -> tuple[int, tuple[str, ...]]:
        """The season to fit, and a note if the sample's own is dropped."""
        length, season = len(sample.y), sample.season
        if season == 1 or not self.uses_season:
            return 1, ()
        if length < 2 * season:
            return 1, (short_season_note(length, season),)
        if season <= LONGEST_SEASON:
            return season, ()
        advice = remedy("Adjust the series first: {model=seasonal model.base=ets}.")
        if self.needs_season:
            refusal = Note(f"ETS takes seasons of up to {LONGEST_SEASON}. ", advice)
            raise ConfigError("model.components", refusal)
        dropped = f"The season of {season} was dropped: ETS takes up to {LONGEST_SEASON}. "
        return 1, (Note(dropped, advice),)


def _last_state(found: dict[str, Any], season: int, scale: float) -> Array:
    """statsforecast's last state, in the data's unit and in the layout of the recursion."""
    _, trend, seasonal, _ = found["components"]
    last = found["states"][-1]
    level = last[0] * scale
    slope = last[1] * scale if trend != "N" else 0.0
    if seasonal == "N":
        return np.array([level, slope, 0.0])
    # statsforecast lists the newest index first; the recursion wants the next one due.
    indices = last[-season:][::-1]
    if seasonal == "A":
        indices = indices * scale
    return np.array([level, slope, *indices])
