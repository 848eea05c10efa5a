"""The sparse precision matrix of Cai, Liu and Luo (2011)."""

import numpy as np
from scipy.linalg.blas import dger

from sktime_hdts.core.numerics.arrays import FloatArray, centre
from sktime_hdts.core.numerics.autocovariance import lagged_covariance
from sktime_hdts.core.numerics.constants import N_FOLDS, ROUNDING
from sktime_hdts.core.numerics.memory import require_memory

#: The grid of the cross-validation: ten penalties to a decade at the least.
_N_PENALTIES = 40


def clime(centred: FloatArray, penalty: float | None) -> tuple[FloatArray, float]:
    """The (p, p) precision matrix and its penalty, cross-validated if None.

    Column j minimises ‖w‖₁ subject to ‖S·w − eⱼ‖∞ ≤ penalty. Of the entries (i, j) and
    (j, i), the smaller is kept. Constant series get zeros.
    """
    live = centred.any(axis=0)
    data = centred[:, live]
    n, p = data.shape
    require_memory(
        8 * 4 * _N_PENALTIES * p**2,
        f"CLIME of {p:,} series",
        'Use covariance="shrunk".',
    )
    if penalty is None:
        penalties = np.geomspace(0.8, 1e-4 if n > p else 1e-2, _N_PENALTIES)
        penalties = penalties[: _cross_validate(data, penalties) + 1]
    else:
        penalties = np.array([penalty])
    path = _path(lagged_covariance(data, 0), penalties)
    if not len(path):
        raise ValueError(
            f"CLIME has no solution at penalty={penalties[0]:g}, because the series are "
            'collinear or outnumber the rows. Raise penalty, or use covariance="shrunk".'
        )
    precision = np.zeros((centred.shape[1],) * 2)
    precision[np.ix_(live, live)] = path[-1]
    return precision, float(penalties[len(path) - 1])


def _cross_validate(data: FloatArray, penalties: FloatArray) -> int:
    """Position of the penalty with the least squared diagonal of S·Ω − I, held out."""
    losses = np.zeros(len(penalties))
    for rows in np.array_split(np.arange(len(data)), min(N_FOLDS, len(data) // 2)):
        train, mean = centre(np.delete(data, rows, axis=0))
        path = _path(lagged_covariance(train, 0), penalties[np.isfinite(losses)])
        diagonals = (path * lagged_covariance(data[rows] - mean, 0)).sum(axis=1)
        losses[: len(path)] += ((diagonals - 1) ** 2).sum(axis=1)
        losses[len(path) :] = np.inf
    return int(losses.argmin())


def _path(covariance: FloatArray, penalties: FloatArray) -> FloatArray:
    """(k, p, p) estimates at the first k descending penalties: those that are feasible."""
    scale = covariance.diagonal().mean() or 1.0
    columns: list[FloatArray] = []
    for column in range(len(covariance)):
        columns.append(_column_path(covariance / scale, column, penalties))
        penalties = penalties[: len(columns[-1])]
    raw = np.stack([found[: len(penalties)] for found in columns], axis=2) / scale
    mirrored = raw.swapaxes(1, 2)
    smaller = np.triu(np.where(np.abs(raw) <= np.abs(mirrored), raw, mirrored))
    return smaller + np.triu(smaller, 1).swapaxes(1, 2)


def _column_path(
    covariance: FloatArray, column: int, penalties: FloatArray
) -> FloatArray:
    """One column at each feasible penalty, by the parametric dual simplex method.

    w = 0 solves penalty 1. As the penalty falls, a pivot is made whenever a basic
    variable would turn negative, so the whole path costs about one linear programme.
    scipy's solver, which starts afresh for each, makes cross-validation 30 times slower.
    """
    p = len(covariance)
    m = 2 * p
    # Rows are basic variables, then costs. The last two columns give a basic variable's
    # value: a constant, and a multiple of the penalty. w is split into w⁺ and w⁻.
    table = np.zeros((m + 1, m + 2), order="F")
    table[:m, :m] = np.kron([[1, -1], [-1, 1]], covariance)
    table[[column, p + column], m] = 1, -1
    table[:m, m + 1] = table[m, :m] = 1
    free, basic = np.arange(m), np.arange(m, 2 * m)
    solutions: list[FloatArray] = []
    for _ in range(50 * m):  # a bound on cycling; a path takes about m pivots
        constant, slope = table[:m, m], table[:m, m + 1]
        limits = -constant / np.where(slope > ROUNDING, slope, np.inf)
        row = limits.argmax()
        for penalty in penalties[len(solutions) :]:
            if penalty < limits[row]:
                break
            values = np.zeros(2 * m)
            values[basic] = constant + penalty * slope
            solutions.append(values[:p] - values[p:m])
        able = np.flatnonzero(table[row, :m] < -ROUNDING)
        if len(solutions) == len(penalties) or not len(able):
            break
        entering = able[(table[m, able] / table[row, able]).argmax()]
        pivot = table[row, entering]
        across, down = table[row] / pivot, table[:, entering].copy()
        table = dger(-1.0, down, across, a=table, overwrite_a=True)
        table[row], table[:, entering] = across, -down / pivot
        table[row, entering] = 1 / pivot
        basic[row], free[entering] = free[entering], basic[row]
    return np.reshape(solutions, (-1, p))
