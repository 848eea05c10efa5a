"""Rolling-origin backtests."""

from sktime_hdts.evaluation._backtest import backtest
from sktime_hdts.evaluation._result import BacktestResult

__all__ = ["BacktestResult", "backtest"]
