"""What a forecaster owns and does not inherit: its rows, regressors and horizon."""
