"""What a backtest found, and its presentation."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sktime_hdts._base.display import Blocks, Displayed
from sktime_hdts._base.messages import name_some
from sktime_hdts._base.time.labels import with_frequency


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult(Displayed):
    """What ``backtest`` found.

    Attributes
    ----------
    scores : DataFrame
        A row for each forecaster, over all horizons, the best first:

        - ``relative_mse``: the geometric mean over series of MSE ÷ the AR's MSE. Below
          1 beats the AR. Series that do not move in the test rows are left out of it.
        - ``dm_pvalue``: the two-sided Diebold-Mariano p-value that this ratio is 1.
          NaN where the origins are too few to tell.
        - ``mse``, ``mae``: means over all series, in the data's units.
        - ``coverage``: the share of values inside the prediction interval.
        - ``pinball``: the mean quantile loss of the two bounds and the point forecast.
        - ``mase``: the mean absolute error, each series' over its mean absolute change
          across a season in the training rows. Series with no change are left out.
        - ``quantile_loss``: twice the mean pinball loss at 0.1, 0.2, …, 0.9, on the
          same scale.
        - ``seconds``: the time of all fits and point forecasts.
        - ``status``: "ok", or "failed: " and the reason. A forecaster that fails on
          any fold has no scores.
    scores_by_horizon : DataFrame
        The same, with a row for each (forecaster, horizon). One fit serves all
        horizons, so ``seconds`` repeats.
    predictions : DataFrame
        Rows are (forecaster, horizon, time forecast), and columns are series. For a
        collection, its own row levels follow (forecaster, horizon).
    actual : DataFrame
        The data, with NaN for absent rows.
    scores_by_series : DataFrame
        A row for each (forecaster, series), over all horizons, with the scores but
        ``dm_pvalue``.
    warnings : dict of str to list of str
        The different messages of each forecaster that warned.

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
        """Actual minus forecast.

        Parameters
        ----------
        forecaster : str, optional
            A name in ``scores``; by default the best.
        horizon : int, default=1
            The steps ahead.

        Returns
        -------
        DataFrame
            Time × series, or a collection if the data were one.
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
