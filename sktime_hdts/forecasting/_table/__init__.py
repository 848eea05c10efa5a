"""``forecast_table``: survey a long table, plan once, and fit it block by block."""
