"""Roots of the covariance of a model's shocks: exact, shrunk, and compressed.

A root is a list of blocks of columns of a matrix whose rows are shocks, laid out as in
``Model.shocks``. Its Gram matrix is the covariance, which is never formed on a wide
panel.
"""

import functools
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from sktime_hdts.core.distribution.partner_groups import groups_by_size, partner_labels
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    descending_eigh,
)
from sktime_hdts.core.numerics.constants import MOST_SAMPLED
from sktime_hdts.core.numerics.regression import triangular_root

Root = list[FloatArray]

#: With this many rows for each shock, a regression of one shock on all others loses at
#: most a tenth to estimation error, and the covariance is used as it is.
_ROWS_PER_SHOCK = 10
#: The grid that is searched: ten points in a decade, down to next to no shrinkage.
_INTENSITIES = np.logspace(-3, 0, 31)
#: The rows' degrees of freedom: the usual robust choice (Lange, Little and Taylor, 1989).
_T_DEGREES = 4
#: Folds of rows in the count of factors. Saved models' nowcasts depend on the number.
_FOLDS = 4
#: Each step of EM leaves, of a correlation's dilution, the share of rows that are absent:
#: under 2% after six steps, if half are.
_EM_STEPS = 6
#: A compressed root has this many principal rows, and as many random combinations of
#: the others. examples/benchmarks/conditioning.py measures what is lost.
PRINCIPAL_ROWS = 32


@dataclass(frozen=True)
class Compressed:
    """A root in few rows, with the exact variances and the main correlations."""

    root: Root  # the principal rows come first
    sample: FloatArray  # the one-step errors of some series, in columns of unit norm
    sampled: IntArray  # which series

    def count_factors(self, labels: IntArray) -> int:
        """How many of the principal rows stand out from noise, and from these groups."""
        errors = _unit_columns(_t_weighted(self.sample[self.sample.any(axis=1)]))
        return count_factors(
            errors, np.unique(labels[self.sampled], return_inverse=True)[1]
        )


@dataclass(frozen=True)
class Shrinkage:
    """The choices that regularise a covariance. Earlier file formats made others."""

    def labels(self, errors: FloatArray) -> IntArray:
        """(d,) the group of close partners of each column of (n, d)."""
        return partner_labels(errors)

    def tune(self, errors: FloatArray, labels: IntArray) -> tuple[int, float]:
        """The factors to keep, and the weight of the groups' blocks in what they leave.

        The weight is found on what it acts on: the columns are whitened, so the blocks
        are the identity, and the factors are scaled down to the size of noise.
        """
        count = count_factors(errors, labels)
        white, left = errors.copy(), _less_factors(errors, count)[1]
        for members in groups_by_size(labels):
            white.T[members] = _block_power(left, members, -0.5) @ errors.T[members]
        rows, sizes, axes = np.linalg.svd(_unit_columns(white), full_matrices=False)
        sizes[:count] = noise = np.median(sizes) if len(sizes) else 0.0
        # A fitted mean or season makes each row a combination of the others, which would
        # pass for skill. No true size lies below the edge of Marchenko and Pastur's law.
        sizes = np.maximum(sizes, noise * (1 - np.sqrt(len(errors) / len(labels))))
        return count, shrinkage_intensity(_unit_columns(rows * sizes @ axes))


SHRINKAGE = Shrinkage()


def width_of(root: Root) -> int:
    """How many shocks there are."""
    return sum(block.shape[1] for block in root)


def split_like(matrix: FloatArray, root: Root) -> Root:
    """The columns of (k, d) in the blocks of ``root``."""
    return np.split(matrix, np.cumsum([b.shape[1] for b in root])[:-1], axis=1)


def _remembered(function: Callable[..., Root]) -> Callable[..., Root]:
    """Keep the last answer for as long as the very arrays that it is for are alive.

    A model's shocks never change, and reading them takes time in step with the training
    rows. Forecast after forecast from one fit should not pay for that again. Further
    arguments are a rule, and then what follows from the shocks.
    """
    memory: dict[tuple[Any, ...], Root] = {}

    @functools.wraps(function)
    def remembering(shocks: Root, *others: Any) -> Root:
        key = (*map(id, shocks), *others[:1])
        root = memory.get(key)
        if root is None:
            root = function(shocks, *others)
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


def shrunk_root(model: Model, rule: Shrinkage = SHRINKAGE) -> Root:
    """A (d, d) root of the covariance, regularised if there are few rows for each shock.

    The common factors are kept. What they leave is shrunk toward its blocks of close
    partners, by an amount chosen from the data.
    """
    return _shrunk_triangle(model.shocks(), rule)


def series_labels(model: Model, rule: Shrinkage = SHRINKAGE) -> IntArray:
    """(p,) each series' group of close partners, by their one-step errors."""
    return _labels(model.shocks(), rule, model)[0].astype(np.intp)


@_remembered
def _labels(shocks: Root, rule: Shrinkage, model: Model) -> Root:
    return [rule.labels(_one_step_errors(model, slice(None))).astype(float)]


@_remembered
def _triangle(shocks: Root) -> Root:
    return split_like(triangular_root(np.hstack(shocks)), shocks)


@_remembered
def _shrunk_triangle(shocks: Root, rule: Shrinkage) -> Root:
    """A last block with no correlation at all is independent by design, and stays so."""
    rest = list(shocks)
    independent: Root = []
    while len(rest) > 1 and _are_orthogonal(np.hstack(rest[:-1]), rest[-1]):
        independent.insert(0, rest.pop())
    parts = [_regularised(errors, rule) for errors in (np.hstack(rest), *independent)]
    return split_like(block_diag(*parts), shocks)


def _are_orthogonal(first: FloatArray, second: FloatArray) -> bool:
    correlations = _unit_columns(first).T @ _unit_columns(second)
    return bool((correlations**2 < RANK_TOLERANCE).all())


def _regularised(errors: FloatArray, rule: Shrinkage) -> FloatArray:
    scale = np.linalg.norm(errors, axis=0)
    live = np.flatnonzero(scale)
    errors = errors[np.ix_(errors.any(axis=1), live)] / scale[live]
    absent = errors == 0
    intensity, n_factors, labels = 0.0, 0, np.arange(len(live))
    if len(errors) < _ROWS_PER_SHOCK * len(live):
        errors = _unit_columns(_t_weighted(errors))
        labels = rule.labels(errors)
        n_factors, intensity = rule.tune(errors, labels)
    root = _shrunk(errors, intensity, n_factors, labels)
    if absent.any():
        # Zeros for absent shocks dilute their correlations, which EM restores.
        errors *= np.sqrt(1 - absent.mean(axis=0))
        for _ in range(_EM_STEPS):
            filled, omitted = _expected_shocks(errors, absent, root)
            root = _shrunk(np.vstack([filled, omitted]), intensity, n_factors, labels)
    full = np.zeros((len(scale), len(scale)))
    full[np.ix_(live, live)] = root * (scale[live] / np.linalg.norm(root, axis=0))
    return full


def _shrunk(
    rows: FloatArray, intensity: float, n_factors: int, labels: IntArray
) -> FloatArray:
    factors, rows = _less_factors(rows, n_factors)
    target = np.zeros((len(labels), len(labels)))
    for members in groups_by_size(labels):
        target[members[:, :, None], members[:, None]] = _block_power(rows, members, 0.5)
    parts = [factors, np.sqrt(1 - intensity) * rows, np.sqrt(intensity) * target]
    return triangular_root(np.vstack(parts))


def _less_factors(rows: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """The first principal rows, and what they leave."""
    if not count:
        return rows[:0], rows
    basis = np.linalg.qr(_spectrum(rows)[1][:, :count])[0]
    factors = basis.T @ rows
    return factors, rows - basis @ factors


def _block_power(rows: FloatArray, members: IntArray, power: float) -> FloatArray:
    """(groups, g, g) a power of each group's Gram matrix; the pseudo-inverse if negative."""
    columns = rows.T[members]
    sizes, axes = np.linalg.eigh(columns @ columns.mT)
    sizes = np.where(
        sizes > RANK_TOLERANCE, np.maximum(sizes, RANK_TOLERANCE) ** power, 0.0
    )
    return axes * sizes[:, None] @ axes.mT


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


def compress(model: Model, count: int = PRINCIPAL_ROWS) -> Compressed:
    """Keep ``count`` principal rows, and as many random combinations of the others.

    Those are rescaled to the variances that they stand for, so the responses of
    series that follow their own past alone keep their exact size.
    """
    shocks = model.shocks()
    p = model.impulse_response([block[:1] for block in shocks], 1).shape[2]
    series = np.sort(np.random.default_rng(0).permutation(p)[:MOST_SAMPLED])
    sample = _one_step_errors(model, series)
    series, sample = series[_squares(sample) > 0], _unit_columns(sample)
    principal = _spectrum(sample)[1][:, :count]
    sketch = np.random.default_rng(0).standard_normal((len(sample), count))
    basis = np.linalg.qr(np.hstack([principal, sketch]))[0]
    root = [basis.T @ block for block in shocks]
    for block, rows in zip(shocks, root, strict=True):
        leading, others = np.split(rows, [principal.shape[1]])
        wanted = np.maximum(_squares(block) - _squares(leading), 0.0)
        present = _squares(others)
        others *= np.sqrt(wanted / np.where(present > 0, present, 1.0))
    return Compressed(root, sample, series)


def _squares(rows: FloatArray) -> FloatArray:
    return np.einsum("ki,ki->i", rows, rows)


def _unit_columns(matrix: FloatArray) -> FloatArray:
    norms = np.sqrt(_squares(matrix))
    return matrix[:, norms > 0] / norms[norms > 0]


def _one_step_errors(model: Model, series: IntArray | slice) -> FloatArray:
    shocks = model.shocks()
    parts = [
        model.impulse_response([block[rows] for block in shocks], 1)[0][:, series]
        for rows in blocks(len(shocks[0]), width_of(shocks))
    ]
    return np.vstack(parts)


def _spectrum(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Squared singular values and principal scores, from the smaller Gram matrix."""
    if len(matrix) <= matrix.shape[1]:
        power, vectors = descending_eigh(matrix @ matrix.T)
        return power, vectors * np.sqrt(power)
    power, axes = descending_eigh(matrix.T @ matrix)
    return power, matrix @ axes


def count_factors(errors: FloatArray, labels: IntArray) -> int:
    """How many factors best predict half the series from the other half, in new rows.

    This is the bi-cross-validation of Owen and Perry (2009). Partners stay in one half.
    """
    odd = labels % 2 == 1
    most = min(
        PRINCIPAL_ROWS, len(errors) // 2, errors.shape[1] // 4, odd.sum(), (~odd).sum()
    )
    if not most:
        return 0
    gains = np.zeros(most)
    for fold in range(_FOLDS):
        held_out = np.arange(len(errors)) % _FOLDS == fold
        training, rows = errors[~held_out], errors[held_out]
        loadings = _spectrum(training)[1][:, :most].T @ training
        basis, triangle = np.linalg.qr(loadings[:, ~odd].T)
        # Row k of ``effects`` is what factor k adds to the factors before it.
        effects = np.linalg.lstsq(triangle.T, loadings[:, odd])[0]
        scores, left = rows[:, ~odd] @ basis, rows[:, odd]
        for k in range(most):
            left -= np.outer(scores[:, k], effects[k])
            gains[k] += (rows[:, odd] ** 2).sum() - (left**2).sum()
    return int(np.append(0.0, gains).argmax())


def _t_weighted(errors: FloatArray) -> FloatArray:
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
    size = (counts * distance / np.median(distance) + _T_DEGREES) / (
        counts + _T_DEGREES
    )
    return errors / np.sqrt(size)[:, None]
