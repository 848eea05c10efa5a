"""Shrink noisy estimates toward zero, or toward each other."""

import numpy as np

from sktime_hdts.core.numerics.arrays import FloatArray
from sktime_hdts.core.numerics.running import ratio


def james_stein(square: FloatArray, noise: FloatArray) -> FloatArray:
    """The share to keep of an estimate, from its square and its sampling variance.

    This is the positive-part rule (1 − noise / square)₊ of James and Stein (1961).
    """
    return np.maximum(square - noise, 0.0) / np.where(square > 0, square, 1.0)


def reliability(signal: FloatArray, noise: FloatArray) -> FloatArray:
    """The weight of an estimate against its prior: signal / (signal + noise), or 0.

    Both are variances: of the true values around the prior, and of the estimate's error.
    """
    return ratio(signal, signal + noise)


def between_variance(estimates: FloatArray, noise: FloatArray) -> float:
    """The variance of the true values behind (p,) estimates with these error variances.

    It is the method of moments of Hedges (1983), and is not negative.
    """
    return max(float(estimates.var() - noise.mean()), 0.0)
