"""Ridge regression, at a given penalty or at the best by leave-one-out errors."""

import numpy as np

from sktime_hdts.core.numerics.arrays import RANK_TOLERANCE, FloatArray

#: Penalties, over the design's mean eigenvalue. The last all but drops the regressors.
_PENALTIES = np.append(np.logspace(-3, 3, 19), 1e9)


def ridge(
    design: FloatArray,
    targets: FloatArray,
    penalty: float,
    weights: FloatArray | None = None,
) -> FloatArray:
    """(k, …) coefficients of (n, …) targets on an (n, k) design, with (n,) weights.

    It solves the smaller of the k × k system and its n × n dual.
    """
    weighted = design.T if weights is None else design.T * weights
    penalties = penalty * np.eye(min(design.shape))
    if design.shape[1] <= len(design):
        coef = np.linalg.solve(weighted @ design + penalties, weighted @ targets)
    else:
        coef = weighted @ np.linalg.solve(design @ weighted + penalties, targets)
    return np.asarray(coef, dtype=float)


def ridge_by_leave_one_out(
    design: FloatArray, target: FloatArray, free: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """(k,) coefficients and (n,) leave-one-out errors, at the penalty that is best by those.

    The orthonormal columns of ``free`` are regressors too, with no penalty.
    """
    target = target - free @ (target @ free)
    left, singular, right = np.linalg.svd(
        design - free @ (free.T @ design), full_matrices=False
    )
    penalties = _PENALTIES[:, None] * ((singular**2).mean() or 1.0)
    gains = singular / (singular**2 + penalties)
    along = target @ left
    leverage = (free**2).sum(axis=1) + (gains * singular) @ (left**2).T
    residuals = target - (gains * singular * along) @ left.T
    errors = residuals / np.maximum(1 - leverage, RANK_TOLERANCE)
    best = (errors**2).sum(axis=1).argmin()
    return (gains[best] * along) @ right, errors[best]
