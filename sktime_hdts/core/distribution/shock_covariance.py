"""Roots of the covariance of a model's shocks: exact, shrunk, and compressed.

A root is a list of blocks of columns of a matrix whose rows are shocks, laid out as in
``Model.shocks``. Its Gram matrix is the covariance, which is never formed on a wide
panel.
"""

import functools
import weakref
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    blocks,
    descending_eigh,
)
from sktime_hdts.core.numerics.regression import triangular_root

Root = list[FloatArray]

#: With this many rows for each shock, a regression of one shock on all others loses at
#: most a tenth to estimation error, and the covariance is used as it is.
_ROWS_PER_SHOCK = 10
_INTENSITIES = np.logspace(-3, 0, 31)
#: Real correlations drift, so later rows want more shrinkage than held-out ones do.
#: examples/benchmarks/conditioning.py compares multiples.
_DRIFT = 3.0
#: The usual robust choice (Lange, Little and Taylor, 1989).
_T_FREEDOM = 4
#: A factor is pervasive, and is not shrunk, if it has this share of all the variance.
_PERVASIVE = 0.1
_FOLDS = 4
#: Each step of EM leaves, of a correlation's dilution, the share of rows that are absent.
_EM_STEPS = 6
#: A compressed root has this many principal rows, and as many random mixes of the
#: others. examples/benchmarks/conditioning.py measures what is lost.
_PRINCIPAL_ROWS = 32
#: The principal rows are found from at most this many series.
_SAMPLED_SERIES = 1000


@dataclass(frozen=True)
class Compressed:
    """A root in few rows, with the exact variances and the main correlations."""

    root: Root  # the principal rows come first
    sample: FloatArray  # the one-step errors of some series, in columns of unit norm

    def count_factors(self) -> int:
        """How many of the principal rows stand out from noise."""
        return _count_factors(
            _unit_columns(_evened(self.sample[self.sample.any(axis=1)]))
        )


def width_of(root: Root) -> int:
    """How many shocks there are."""
    return sum(block.shape[1] for block in root)


def split_like(matrix: FloatArray, root: Root) -> Root:
    """The columns of (k, d) in the blocks of ``root``."""
    return np.split(matrix, np.cumsum([b.shape[1] for b in root])[:-1], axis=1)


def _remembered(function: Callable[[Root], Root]) -> Callable[[Root], Root]:
    """Keep the last answer for as long as the very arrays that it is for are alive.

    A model's shocks never change, and reading them takes time in step with the training
    rows. Forecast after forecast from one fit should not pay for that again.
    """
    memory: dict[tuple[int, ...], Root] = {}

    @functools.wraps(function)
    def remembering(shocks: Root) -> Root:
        key = tuple(map(id, shocks))
        root = memory.get(key)
        if root is None:
            root = function(shocks)
            memory.clear()
            memory[key] = root
            for block in shocks:
                weakref.finalize(block, memory.pop, key, None)
        return root

    return remembering


def exact_root(model: Model) -> Root:
    """The model's shocks, in as few rows as keep their covariance."""
    shocks = model.shocks()
    if len(shocks[0]) <= 2 * width_of(shocks) or not width_of(shocks):
        return shocks
    return _triangle(shocks)


def shrunk_root(model: Model) -> Root:
    """A (d, d) root of the covariance, regularised if there are few rows for each shock.

    The pervasive factors are kept. What they leave is shrunk toward its diagonal, by an
    amount chosen from the data.
    """
    return _shrunk_triangle(model.shocks())


@_remembered
def _triangle(shocks: Root) -> Root:
    return split_like(triangular_root(np.hstack(shocks)), shocks)


@_remembered
def _shrunk_triangle(shocks: Root) -> Root:
    """A last block with no correlation at all is independent by design, and stays so."""
    rest = list(shocks)
    independent: Root = []
    while len(rest) > 1 and _are_orthogonal(np.hstack(rest[:-1]), rest[-1]):
        independent.insert(0, rest.pop())
    parts = [_regularised(errors) for errors in (np.hstack(rest), *independent)]
    return split_like(block_diag(*parts), shocks)


def _are_orthogonal(first: FloatArray, second: FloatArray) -> bool:
    correlations = _unit_columns(first).T @ _unit_columns(second)
    return bool((correlations**2 < RANK_TOLERANCE).all())


def _regularised(errors: FloatArray) -> FloatArray:
    scale = np.linalg.norm(errors, axis=0)
    live = np.flatnonzero(scale)
    errors = errors[np.ix_(errors.any(axis=1), live)] / scale[live]
    absent = errors == 0
    intensity, n_factors = 0.0, 0
    if len(errors) < _ROWS_PER_SHOCK * len(live):
        errors = _unit_columns(_evened(errors))
        shares = _spectrum(errors)[0] / len(live)
        n_factors = min(_count_factors(errors), int((shares >= _PERVASIVE).sum()))
        intensity = min(_DRIFT * shrinkage_intensity(errors), 1.0)
    root = _shrunk(errors, intensity, n_factors)
    if absent.any():
        # Zeros for absent shocks dilute their correlations, which EM restores.
        errors *= np.sqrt(1 - absent.mean(axis=0))
        for _ in range(_EM_STEPS):
            filled, doubt = _expected_shocks(errors, absent, root)
            root = _shrunk(np.vstack([filled, doubt]), intensity, n_factors)
    full = np.zeros((len(scale), len(scale)))
    full[np.ix_(live, live)] = root * (scale[live] / np.linalg.norm(root, axis=0))
    return full


def _shrunk(rows: FloatArray, intensity: float, n_factors: int) -> FloatArray:
    factors = rows[:0]
    if n_factors:
        basis = np.linalg.qr(_spectrum(rows)[1][:, :n_factors])[0]
        factors = basis.T @ rows
        rows = rows - basis @ factors
    diagonal = np.diag(np.sqrt(intensity * _squares(rows)))
    return triangular_root(
        np.vstack([factors, np.sqrt(1 - intensity) * rows, diagonal])
    )


def _expected_shocks(
    errors: FloatArray, absent: BoolArray, root: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """``errors`` with absent ones predicted in their row, and a root of what that omits."""
    n, d = errors.shape
    precision = np.linalg.inv(root.T @ root + _INTENSITIES[0] * np.eye(d))
    filled, omitted, counts = errors.copy(), np.zeros(d * d), absent.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for part in blocks(len(alike), count**2):
            rows = alike[part, None]
            columns = np.nonzero(absent[alike[part]])[1].reshape(-1, count)
            cells = columns[:, :, None] * d + columns[:, None, :]
            covariance = np.linalg.inv(precision.ravel()[cells])
            pull = np.take_along_axis(errors[alike[part]] @ precision, columns, axis=1)
            filled[rows, columns] = -(covariance @ pull[..., None])[..., 0]
            omitted += np.bincount(cells.ravel(), covariance.ravel(), d * d) / n
    variances, axes = descending_eigh(omitted.reshape(d, d))
    return filled, (axes * np.sqrt(variances)).T


def shrinkage_intensity(errors: FloatArray) -> float:
    """The λ with the best leave-one-out likelihood, for (n, d) columns of unit norm.

    Only each row's direction is scored (Tyler, 1987), so that a few wild rows do not
    decide. Leaving a row out is a rank-one change, so one decomposition serves all.
    """
    n, d = errors.shape
    if n < 3:
        return 1.0
    power, scores = _spectrum(errors)
    intensity = _INTENSITIES[:, None]
    weight = (1 - intensity) * n / (n - 1)
    spectrum = weight * power + intensity
    distance = (1 / spectrum) @ (scores**2).T
    kept = 1 - weight * distance
    log_det = np.log(spectrum).sum(axis=1) + (d - len(power)) * np.log(_INTENSITIES)
    loss = log_det + (np.log(kept) + d * np.log(distance / kept)).mean(axis=1)
    return float(_INTENSITIES[loss.argmin()])


def compress(model: Model) -> Compressed:
    """Keep the principal rows, and mix the others at random into a few.

    The mixes are rescaled to the variances that they stand for, so the responses of
    series that follow their own past alone keep their exact size.
    """
    shocks = model.shocks()
    sample = _sampled_errors(model, shocks)
    principal = _spectrum(sample)[1][:, :_PRINCIPAL_ROWS]
    mixes = np.random.default_rng(0).standard_normal((len(sample), _PRINCIPAL_ROWS))
    basis = np.linalg.qr(np.hstack([principal, mixes]))[0]
    root = [basis.T @ block for block in shocks]
    for block, rows in zip(shocks, root, strict=True):
        leading, others = np.split(rows, [principal.shape[1]])
        wanted = np.maximum(_squares(block) - _squares(leading), 0.0)
        present = _squares(others)
        others *= np.sqrt(wanted / np.where(present > 0, present, 1.0))
    return Compressed(root, sample)


def _squares(rows: FloatArray) -> FloatArray:
    return np.einsum("ki,ki->i", rows, rows)


def _unit_columns(matrix: FloatArray) -> FloatArray:
    norms = np.sqrt(_squares(matrix))
    return matrix[:, norms > 0] / norms[norms > 0]


def _sampled_errors(model: Model, shocks: Root) -> FloatArray:
    """One-step errors of a fixed sample of the series, in columns of unit norm."""
    p = model.impulse_response([block[:1] for block in shocks], 1).shape[2]
    series = np.sort(np.random.default_rng(0).permutation(p)[:_SAMPLED_SERIES])
    parts = [
        model.impulse_response([block[rows] for block in shocks], 1)[0][:, series]
        for rows in blocks(len(shocks[0]), p)
    ]
    return _unit_columns(np.vstack(parts))


def _spectrum(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Squared singular values and principal scores, from the smaller Gram matrix."""
    if len(matrix) <= matrix.shape[1]:
        power, vectors = descending_eigh(matrix @ matrix.T)
        return power, vectors * np.sqrt(power)
    power, axes = descending_eigh(matrix.T @ matrix)
    return power, matrix @ axes


def _count_factors(errors: FloatArray) -> int:
    """How many factors best predict half the series from the other half, in new rows.

    This is the bi-cross-validation of Owen and Perry (2009).
    """
    most = min(_PRINCIPAL_ROWS, len(errors) // 2, errors.shape[1] // 4)
    if not most:
        return 0
    gains = np.zeros(most)
    for fold in range(_FOLDS):
        held_out = np.arange(len(errors)) % _FOLDS == fold
        training, rows = errors[~held_out], errors[held_out]
        loadings = _spectrum(training)[1][:, :most].T @ training
        basis, triangle = np.linalg.qr(loadings[:, ::2].T)
        # Row k of ``effects`` is what factor k adds to the factors before it.
        effects = np.linalg.lstsq(triangle.T, loadings[:, 1::2])[0]
        scores, left = rows[:, ::2] @ basis, rows[:, 1::2].copy()
        for k in range(most):
            left -= np.outer(scores[:, k], effects[k])
            gains[k] += (rows[:, 1::2] ** 2).sum() - (left**2).sum()
    return int(np.append(0.0, gains).argmax())


def _evened(errors: FloatArray) -> FloatArray:
    """Rows weighed as under Student's t, so that turbulent ones do not rule correlations.

    A row's size is its distance from the other rows. Its plain length would mostly be
    that of the factors, and dividing by that would flatten them.
    """
    if len(errors) < 3 or not errors.size:
        return errors
    counts = np.count_nonzero(errors, axis=1)
    length = np.linalg.norm(errors, axis=1)
    power, scores = _spectrum(_unit_columns(errors / length[:, None]))
    leverage = scores**2 @ (1 / (power + 1))
    distance = leverage / (1 - leverage) * length**2 / counts
    size = (counts * distance / np.median(distance) + _T_FREEDOM) / (
        counts + _T_FREEDOM
    )
    return errors / np.sqrt(size)[:, None]
