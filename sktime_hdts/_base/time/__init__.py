"""Time labels, and the calendar and seasons behind them."""
