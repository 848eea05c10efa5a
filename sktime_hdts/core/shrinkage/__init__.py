"""Shrinkage: of estimates (``means``), of one regression (``ridge``), of many alike
regressions (``empirical_bayes`` if they differ by degrees, ``pooling`` if some stand out),
and of the weights of forecasts (``combination``).
"""
