"""Models. The names in `__all__` are public; the modules below are private.

Start with `base/`, and then read `statistical/baselines.py` for the simplest models.

- `base/`: `Model`, `Fit`, `Sample` and tuning, on which all the others stand.
- `grey/`: GM(1,1) and its family.
- `smoothing/`: exponential smoothing and Theta.
- `statistical/`: the baselines, ARIMA and other classical models.
- `neural/`: a small network that is trained on the series itself.
- `learned/`: networks that were trained beforehand, on many series.
- `auto/`: the automatic model, which weights several of the others.
- `hybrids/`: one model that corrects or feeds another.
- `wrappers/`: models around other models, such as rolling windows, transforms and combinations.
- `selection/`: the choice among models by their errors at past origins.
- `effects/`: the effects of holidays, events and drivers.
- `external/`: the models of scikit-learn, statsforecast and sktime.
- `uncertainty/`: the parts from which forecast quantiles are made.
"""

from greyexp.models.auto.model import Auto
from greyexp.models.base.fit import Fit
from greyexp.models.base.formula import Formula
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.external.regressor import Regressor
from greyexp.models.external.sktime import SktimeModel
from greyexp.models.external.statsforecast import StatsforecastModel
from greyexp.models.grey.bernoulli import GM, NGBM, Verhulst
from greyexp.models.grey.driven import GM1N, GMC1N
from greyexp.models.grey.general import Grey
from greyexp.models.grey.linear import DGM, NDGM, NGM, NGMKC
from greyexp.models.grey.second_order import GM21
from greyexp.models.hybrids.babu_reddy import BabuReddy
from greyexp.models.hybrids.correctors import Fourier, Markov
from greyexp.models.hybrids.khashei_bijari import KhasheiBijari
from greyexp.models.hybrids.optaa import OptAA
from greyexp.models.hybrids.residual import Corrected, Wang, Zhang
from greyexp.models.learned.model import Learned
from greyexp.models.neural.ann import ANN
from greyexp.models.selection.select import Select
from greyexp.models.smoothing.ets import ETS
from greyexp.models.smoothing.identification import PegelsAuto
from greyexp.models.smoothing.pegels import Pegels
from greyexp.models.smoothing.theta import Theta
from greyexp.models.statistical.arima import ARIMA
from greyexp.models.statistical.autoregression import AR
from greyexp.models.statistical.baselines import Drift, Naive, SeasonalNaive
from greyexp.models.statistical.ces import CES
from greyexp.models.statistical.croston import Croston
from greyexp.models.statistical.mean import Mean
from greyexp.models.statistical.mstl import MSTL
from greyexp.models.wrappers.anchored import Anchored
from greyexp.models.wrappers.buffered import Buffered
from greyexp.models.wrappers.combination import WANGBM, Combination
from greyexp.models.wrappers.effects import Effects
from greyexp.models.wrappers.phases import DGGM, SGM
from greyexp.models.wrappers.ranked_drivers import RankedDrivers
from greyexp.models.wrappers.rolling import Rolling
from greyexp.models.wrappers.seasonal import Seasonal
from greyexp.models.wrappers.transformed import Transformed

__all__ = [
    "ANN",
    "AR",
    "ARIMA",
    "CES",
    "DGGM",
    "DGM",
    "ETS",
    "GM",
    "GM1N",
    "GM21",
    "GMC1N",
    "MSTL",
    "NDGM",
    "NGBM",
    "NGM",
    "NGMKC",
    "SGM",
    "WANGBM",
    "Anchored",
    "Auto",
    "BabuReddy",
    "Buffered",
    "Combination",
    "Corrected",
    "Croston",
    "Drift",
    "Effects",
    "Fit",
    "Formula",
    "Fourier",
    "Grey",
    "KhasheiBijari",
    "Learned",
    "Markov",
    "Mean",
    "Model",
    "Naive",
    "OptAA",
    "Pegels",
    "PegelsAuto",
    "RankedDrivers",
    "Regressor",
    "Rolling",
    "Sample",
    "Seasonal",
    "SeasonalNaive",
    "Select",
    "SktimeModel",
    "StatsforecastModel",
    "Theta",
    "Transformed",
    "Tuning",
    "Verhulst",
    "Wang",
    "Zhang",
]
