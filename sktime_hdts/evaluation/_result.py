"""What a backtest found, and its presentation."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import name_some
from sktime_hdts._base.time.labels import with_frequency


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult(Displayed):
    """The scores and forecasts of a ``backtest``.

    Attributes
    ----------
    scores : DataFrame
        A row for each forecaster, the best first, averaged over all horizons. For the
        errors and losses, lower is better.

        - ``relative_mse``: each series' mean squared error divided by that of the
          baseline ``"AR"``, averaged geometrically over the series. Below 1 beats the
          baseline. Series that are constant in the test rows are left out.
        - ``dm_pvalue``: the two-sided p-value of the Diebold-Mariano test that this
          ratio is 1. It is NaN if there are too few origins.
        - ``mse``, ``mae``: the mean squared and absolute errors, in the data's units.
        - ``coverage``: the share of actual values inside the prediction interval.
        - ``pinball``: the mean pinball loss of the two bounds and the point forecast.
        - ``mase``: the mean absolute scaled error. Each series is scaled by the error of
          its seasonal naive forecast in the training rows, and is left out if that is 0.
        - ``quantile_loss``: twice the mean pinball loss of the quantiles 0.1, 0.2, …,
          0.9, scaled like ``mase``.
        - ``seconds``: the total time for fitting and point forecasts.
        - ``status``: "ok", or "failed: " and the reason. A forecaster that fails at any
          origin gets no scores.
    scores_by_horizon : DataFrame
        The same scores, with a row for each (forecaster, horizon). One fit serves all
        horizons, so ``seconds`` is the same for each.
    predictions : DataFrame
        Every forecast, with a column for each series. The rows are indexed by the
        forecaster, the horizon and the time that is forecast. If ``y`` was a collection,
        its own index levels follow the forecaster and the horizon.
    actual : DataFrame
        The data, with a row of NaN for each missing date.
    scores_by_series : DataFrame
        The scores from ``relative_mse`` to ``quantile_loss``, except ``dm_pvalue``, with
        a row for each (forecaster, series).
    warnings : dict of str to list of str
        The distinct warnings of each forecaster that gave any.

    Examples
    --------
    >>> from sktime_hdts import AutoVAR, backtest
    >>> from sktime_hdts.datasets import make_factors
    >>> y = make_factors(n_rows=60, n_series=4, random_state=0).data
    >>> result = backtest(y, {"VAR": AutoVAR(1)})
    >>> result.errors("VAR").shape, result.scores_by_series.loc["VAR", "mase"].shape
    ((12, 4), (4,))
    """

    scores: pd.DataFrame
    scores_by_horizon: pd.DataFrame
    predictions: pd.DataFrame
    actual: pd.DataFrame
    scores_by_series: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: dict[str, list[str]] = field(default_factory=dict)

    def errors(self, forecaster: str | None = None, horizon: int = 1) -> pd.DataFrame:
        """The errors of one forecaster at one horizon: actual minus forecast.

        Parameters
        ----------
        forecaster : str, optional
            A name in ``scores``; by default the best.
        horizon : int, default=1
            How many steps ahead the forecasts were made.

        Returns
        -------
        DataFrame
            A column for each series, or a collection if ``y`` was one.
        """
        name = self.scores.index[0] if forecaster is None else forecaster
        index = self.predictions.index
        rows = (index.get_level_values(0) == name) & (
            index.get_level_values(1) == horizon
        )
        if not rows.any():
            raise ValueError(
                f"The backtest has no forecasts of {name!r} at horizon {horizon}. Choose "
                f"from {name_some(index.unique(0))} and horizons "
                f"{name_some(index.unique(1))}."
            )
        forecasts = self.predictions[rows].droplevel([0, 1])
        errors = self.actual.reindex(forecasts.index) - forecasts
        return errors.set_axis(with_frequency(errors.index))

    def plot(self, ax: Any = None) -> Any:
        """Draw each forecaster's ``relative_mse`` at each horizon; return the axes."""
        from sktime_hdts.plotting import plot_backtest

        return plot_backtest(self, ax=ax)

    def _blocks(self) -> Blocks:
        status = self.scores["status"]
        horizons = self.scores_by_horizon.index.unique("horizon")
        count = self.actual.shape[1]
        if self.actual.index.nlevels > 1:
            count = len(self.scores_by_series) // len(self.scores)
        blocks: Blocks = [
            f"Backtest of {count} series at "
            f"horizon{'s' * (len(horizons) > 1)} {name_some(horizons)}",
            'relative_mse is the MSE relative to that of the baseline "AR"; lower is '
            "better. A dm_pvalue above 0.05 means that the difference may be chance.",
            self.scores[status == "ok"].drop(columns="status").rename_axis(None),
        ]
        return blocks + [
            f"{name} {why}" for name, why in status[status != "ok"].items()
        ]
