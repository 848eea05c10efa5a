"""Estimates of missing values: smoothing, imputation and bridge equations."""
