"""statsforecast's automatic ETS. It estimates; the shared recursion carries its state on."""

import dataclasses
import re
import warnings
from dataclasses import dataclass

import numpy as np

from greyexp.errors import ConfigError
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.smoothing.recursion import Form, SmoothingFit
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import unit_scale
from greyexp.numerics.decomposition import short_season_note

LONGEST_SEASON = 24  # past this ETS has too many states to estimate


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
        if not re.fullmatch("[AMZ][NAZ][NAMZ]", self.components) or re.fullmatch(
            "A.M", self.components
        ):
            raise ConfigError(
                "components",
                f"'{self.components}' is not valid. Give error (A, M, Z), trend (N, A, Z) and season "
                "(N, A, M, Z), such as AAN. A multiplicative season needs a multiplicative error.",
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
        least = 7 + 2 * (self.components[1] == "A") + bool(self.damped)
        return max(least + 2, 2 * season) if self.needs_season else least

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        from statsforecast.models import AutoETS

        season, notes = self._season(sample)
        y, scale = unit_scale(sample.y)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = (
                AutoETS(season_length=season, model=self.components, damped=self.damped)
                .fit(y)
                .model_
            )
        _, trend, seasonal, damped = found["components"]
        alpha, beta, gamma, phi = np.nan_to_num(found["par"][:4]).tolist()
        phi = phi if damped == "D" else 1.0
        last = found["states"][-1].tolist()
        # statsforecast lists the newest index first; the recursion wants the next one due.
        indices = last[: -season - 1 : -1] if seasonal != "N" else [0.0]
        state = [last[0] * scale, last[1] * scale if trend != "N" else 0.0]
        state += indices if seasonal == "M" else [index * scale for index in indices]
        used = {
            "alpha": (alpha, "A"),
            "beta": (beta, trend),
            "gamma": (gamma, seasonal),
            "phi": (phi, damped),
        }
        return SmoothingFit(
            sample=sample,
            fitted=found["fitted"] * scale,
            params={
                "form": found["method"],
                **{name: value for name, (value, part) in used.items() if part != "N"},
            },
            warnings=notes,
            selected_model=dataclasses.replace(
                self, components=found["components"][:3], damped=damped == "D"
            ),
            state=np.array(state),
            constants=(
                alpha,
                beta / alpha if trend != "N" else 0.0,
                gamma if seasonal != "N" else 0.0,
                phi,
            ),
            form=Form(
                multiplies_trend=False, multiplies_season=seasonal == "M", season_from_prior=True
            ),
        )

    def _season(self, sample: Sample) -> tuple[int, tuple[str, ...]]:
        length, season = len(sample.y), sample.season
        if season == 1 or self.components[2] == "N":
            return 1, ()
        if length < 2 * season:
            return 1, (short_season_note(length, season),)
        if season > LONGEST_SEASON:
            advice = remedy("Adjust the series first: {model=seasonal model.base=ets}.")
            if self.needs_season:
                raise ConfigError(
                    "model.components",
                    Note(f"ETS takes seasons of up to {LONGEST_SEASON}. ", advice),
                )
            return 1, (
                Note(
                    f"The season of {season} was dropped: ETS takes up to {LONGEST_SEASON}. ",
                    advice,
                ),
            )
        return season, ()
