"""What ``backtest`` compares with: prepared autoregressions, and naive forecasts."""

from sktime_hdts._base.messages import name_some, warn
from sktime_hdts._base.tables.panel import Panel
from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import Autoregression
from sktime_hdts.core.models.linear.seasonal_naive import SeasonalWalk
from sktime_hdts.core.models.linear.stability import (
    Restrained,
    restrain,
    restrain_own,
    with_some_error,
)
from sktime_hdts.core.models.model import Model, no_exog
from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.preparation.pipeline import Preparation
from sktime_hdts.forecasting._auto_var import AutoVAR
from sktime_hdts.forecasting._base import ModelForecaster
from sktime_hdts.forecasting._prepared import PreparedForecaster

#: The lags tried on data with no season, as in ``AutoVAR``; and the most with one.
_FEWEST_LAGS, _MOST_LAGS = 6, 54


class PreparedVAR(PreparedForecaster):
    """``AutoVAR`` behind the shared preparation, with lags up to a season and a row."""

    _tags = {"capability:missing_values": True}
    prepare = "auto"

    def __init__(self, structure: str = "full", sp: SeasonalPeriod = "auto") -> None:
        self.structure = structure
        self.sp = sp
        super().__init__()

    def _fit_prepared(self, prepared: Preparation, panel: Panel) -> Model:
        whole, periods = prepared.whole, prepared.whole.adjusted.pattern.periods
        season = round(periods[0]) if periods and periods[0] < _MOST_LAGS else 0
        levels, exog = whole.adjusted.values, Covariates.none(len(panel.index))

        def fit(structure: str, values: FloatArray) -> Autoregression:
            var = AutoVAR(max(_FEWEST_LAGS, season + 1), structure=structure)
            var.set_config(warnings=self.get_config()["warnings"])
            return whole.in_levels(
                var._fit_autoregression(values, no_exog(len(values)))
            )

        def plain_ar() -> Restrained:
            return restrain_own(fit("diagonal", whole.values), levels, exog)

        if self.structure == "diagonal":
            found = plain_ar()
        else:  # it must not fall back on the pooled AR, which it is compared with
            joint = fit(self.structure, whole.filled())
            found = restrain(joint, lambda: plain_ar().model, levels, exog)
        if found.pulled_back.any():
            names = name_some(panel.columns[found.pulled_back], 3)
            warn(
                f"Its fit of {names} was explosive, and was pulled back toward a stable "
                "model."
            )
        return with_some_error(found.model, levels)


class PreparedAR(PreparedVAR):
    """One least-squares AR for each series, of its own order by AIC."""

    def __init__(self, sp: SeasonalPeriod = "auto") -> None:
        super().__init__("diagonal", sp)


class RandomWalk(ModelForecaster):
    """Repeat each series' last value.

    sktime's ``NaiveForecaster`` gives the same, but is broadcast column by column,
    which would take most of a wide backtest's time.
    """

    _tags = {"capability:exogenous": False, "capability:missing_values": True}

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return SeasonalWalk.of(panel.values, exog.clock, 1)


class SeasonalNaive(ModelForecaster):
    """Repeat each series' last value in the same season of the calendar."""

    _tags = {"capability:exogenous": False, "capability:missing_values": True}

    def __init__(self, period: int) -> None:
        self.period = period
        super().__init__()

    def _fit_model(self, panel: Panel, exog: Covariates) -> Model:
        return SeasonalWalk.of(panel.values, exog.clock, self.period)
