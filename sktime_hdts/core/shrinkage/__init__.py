"""Shrinkage: of estimates (``means``), of one regression (``ridge``), and of many alike
regressions (``empirical_bayes`` if they differ by degrees, ``pooling`` if some stand out).
"""
