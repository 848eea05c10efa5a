"""Quantile regression on running summaries, shared by all series."""
