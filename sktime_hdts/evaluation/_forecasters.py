"""Which forecasters a backtest compares, and under which names."""

from collections.abc import Mapping
from typing import Any

from sktime.forecasting.base import BaseForecaster

from sktime_hdts._base.time.seasons import SeasonalPeriod
from sktime_hdts.forecasting import (
    AutoHDForecaster,
    CointegrationForecaster,
    FactorAugmentedAR,
    FactorForecaster,
    SegmentForecaster,
)
from sktime_hdts.forecasting._baselines import (
    PreparedAR,
    PreparedVAR,
    RandomWalk,
    SeasonalNaive,
)

BASELINE = "AR"


def named_forecasters(
    forecasters: Any, sp: SeasonalPeriod, period: int
) -> dict[str, BaseForecaster]:
    """The user's forecasters or the default ones, and the baseline.

    ``period`` is the season of the seasonal naive, which is left out if that is 1.
    """
    if forecasters is None:
        forecasters = {
            "AutoHDForecaster": AutoHDForecaster(sp=sp),
            "FactorAugmentedAR": FactorAugmentedAR(sp=sp),
            "FactorForecaster": FactorForecaster(sp=sp),
            "SegmentForecaster": SegmentForecaster(sp=sp),
            "CointegrationForecaster": CointegrationForecaster(sp=sp),
            "VAR": PreparedVAR("full", sp),
            "restricted VAR": PreparedVAR("restricted", sp),
            "shrunk VAR": PreparedVAR("shrunk", sp),
            "naive": RandomWalk(),
        }
        if period > 1:
            forecasters["seasonal naive"] = SeasonalNaive(period)
    if isinstance(forecasters, Mapping):
        named = {str(name): forecaster for name, forecaster in forecasters.items()}
    else:
        listed = forecasters if isinstance(forecasters, list | tuple) else [forecasters]
        kinds = [type(forecaster).__name__ for forecaster in listed]
        named = {
            kind if kinds.count(kind) == 1 else f"{kind} {kinds[:i].count(kind) + 1}": f
            for i, (kind, f) in enumerate(zip(kinds, listed, strict=True))
        }
    for forecaster in named.values():
        if not isinstance(forecaster, BaseForecaster):
            raise ValueError(
                "forecasters must be an sktime forecaster, such as AutoVAR(), or a list "
                f"or dict of them; got {forecaster!r}."
            )
    named.setdefault(BASELINE, PreparedAR(sp))
    return named
