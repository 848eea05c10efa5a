"""How much of a panel's variance its own past predicts, on rows held out from the fit.

Squared correlations in the sample would overstate it: there are thousands, and the
largest were picked. So a few simple predictors are cross-validated over blocks of rows,
and blended (Breiman 1996, "Stacked regressions") with weights from the other blocks.
"""

import numpy as np
from scipy.optimize import nnls

from sktime_hdts.core.numerics.arrays import FloatArray, blocks, lag_matrix, standardize
from sktime_hdts.core.numerics.constants import N_FOLDS
from sktime_hdts.core.shrinkage.ridge import ridge

#: Links that one series may take from others.
_MOST_LINKS = 4
#: Ridge penalty for each regressor: the Bayes rule if they explain a tenth in all.
_RIDGE_PENALTY = 9.0
#: Regressors are clipped at so many standard deviations, or one outlier decides a fold.
_CLIP = 4.0
#: The last rows are used: about this many lagged values, and rows within these bounds.
_MOST_VALUES, _ROW_BOUNDS = 2**22, (1000, 20_000)


def predictable_share(values: FloatArray, lags: int, squared_lags: int) -> FloatArray:
    """(p,) held-out R² of each series of (n, p), from lags of all series and squares.

    It is near 0, on either side, where nothing is predictable. It is biased low, as the
    predictors are estimated and need not have the true form.
    """
    p = values.shape[1]
    n_rows = int(np.clip(_MOST_VALUES // (lags * p), *_ROW_BOUNDS))
    scaled = standardize(values[-(n_rows + lags) :])[0]
    past = lag_matrix(np.clip(scaled, -_CLIP, _CLIP), lags)
    squares = standardize(past[:, : squared_lags * p] ** 2)[0]
    regressors, targets = np.hstack([past, squares]), scaled[lags:]
    rows = np.arange(len(targets))
    folds = np.array_split(rows, min(N_FOLDS, len(rows)))
    predictions = []  # for each fold, (rows·p, predictors)
    for fold in folds:
        fit = np.delete(rows, fold)
        found = _predict(regressors[fit], targets[fit], regressors[fold], lags)
        predictions.append(np.column_stack([each.ravel() for each in found]))
    errors = targets.copy()
    for number, fold in enumerate(folds):
        others = np.vstack(predictions[:number] + predictions[number + 1 :])
        weights = _blend(others, np.delete(targets, fold, axis=0).ravel())
        errors[fold] -= (predictions[number] @ weights).reshape(-1, p)
    total, left = (targets**2).sum(axis=0), (errors**2).sum(axis=0)
    return (total - left) / np.where(total > 0, total, np.inf)


def _predict(
    regressors: FloatArray, targets: FloatArray, new: FloatArray, lags: int
) -> list[FloatArray]:
    """Predictions from a few strong links, from own lags, and from many weak links."""
    n, p = targets.shape
    own, new_own = (x[:, : lags * p].reshape(-1, lags, p) for x in (regressors, new))
    slopes = np.einsum("tki,ti->ki", own, targets) / n
    return [
        _strong_links(regressors, targets, new),
        np.einsum("tki,ki->ti", new_own, slopes),
        np.einsum("tki,k->ti", new_own, slopes.mean(axis=1)),
        *(
            new[:, :k] @ ridge(regressors[:, :k], targets, _RIDGE_PENALTY * k)
            for k in {p, lags * p}
        ),
    ]


def _strong_links(
    regressors: FloatArray, targets: FloatArray, new: FloatArray
) -> FloatArray:
    """Matching pursuit (Mallat and Zhang 1993), while a link is beyond chance.

    Chance is the risk inflation criterion of Foster and George (1994).
    """
    n, width = regressors.shape
    norms = np.sqrt(np.maximum((regressors**2).sum(axis=0), 1.0))
    unit, found = regressors / norms, np.zeros((len(new), targets.shape[1]))
    for part in blocks(targets.shape[1], width):
        active, left = np.arange(part.start, part.stop), targets[:, part]
        for _ in range(_MOST_LINKS):
            table = unit.T @ left
            best = np.abs(table).argmax(axis=0)
            size = table[best, np.arange(len(best))]
            kept = size**2 > 2 * np.log(width + 1) * (left**2).sum(axis=0) / n
            active, best, size = active[kept], best[kept], size[kept]
            left = left[:, kept] - unit[:, best] * size
            found[:, active] += new[:, best] * (size / norms[best])
    return found


def _blend(predictions: FloatArray, actual: FloatArray) -> FloatArray:
    """Least-squares weights that are not negative, with one pseudo-row pulling each to 0."""
    root = np.linalg.cholesky(
        predictions.T @ predictions + np.eye(predictions.shape[1])
    )
    return nnls(root.T, np.linalg.solve(root, predictions.T @ actual))[0]
