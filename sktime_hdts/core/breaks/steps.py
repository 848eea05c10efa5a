"""The likelihood of steps in series whose noise may be white, persistent or a random walk.

The noise is the likeliest of a grid of ARMA(1,1) models, with or without a linear trend.
It is chosen anew with and without each step, so a step counts only for what no wandering
or trend explains. Cosines nearly diagonalise all these models, and exactly so a random
walk plus noise, which makes every likelihood a weighted sum of squares (Whittle 1953).
"""

import functools
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from sktime_hdts.core.breaks.periodograms import SILENT
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray

#: One row at another level is an outlier; a step needs two.
SHORTEST = 2
#: A series needs so many rows for each step, and its local variance is taken over as many.
ROWS_PER_STEP = 10
# ``python -m examples.calibration.detector`` shows what the next three do.
#: The grid's roots approach 1 by this factor.
_GRID_RATIO = 0.6
#: The power of the robust likelihood's tails, and the steps that fit its centre and scale.
_TAIL, _ITERATIONS = 2.0, 5
#: Bartlett's correction takes these off the rows: mean, step, trend and the two roots.
_PARAMETERS = 5


@dataclass(frozen=True)
class NoiseGrid:
    """g noise models for n rows, on the n − 1 cosines that are not constant."""

    is_ar: BoolArray  # (g,) with no MA part
    weights: FloatArray  # (g, n − 1) inverse spectra, of geometric mean 1
    filters: np.ndarray  # (g, n − 1) from cosines to the Fourier transform of shocks
    line: FloatArray  # (n − 1,) a linear trend
    step_squares: FloatArray  # (g, n − 1) weighted sums of squares of steps at rows 1…


@functools.lru_cache(maxsize=128)
def noise_grid(n: int) -> NoiseGrid:
    """White noise, AR(1)s up to a random walk, those plus noise, and smoother ones."""
    count = int(np.log(n) / -np.log(_GRID_RATIO))
    roots = [*(1 - _GRID_RATIO ** np.arange(count)), 1.0]
    pairs = [(ar, ma) for ar in roots for ma in (-roots[1], *roots) if ma < ar]
    ar, ma = np.array([(0.0, 0.0), *pairs]).T[:, :, None]
    lag = np.exp(-1j * np.pi * np.arange(1, n) / n)
    filters = (1 - ar * lag) / (1 - ma * lag)
    filters /= np.exp(np.log(np.abs(filters)).mean(axis=1, keepdims=True))
    weights = np.abs(filters) ** 2
    filters *= np.sqrt(2 * n / lag)
    # A step at k has the coefficients −sin(πjk/n) / √(n(1 − cos(πj/n))).
    terms = np.pad(weights / (2 * n * (1 - lag.real)), ((0, 0), (1, 0)))
    waves = fft.fft(terms).real
    squares = waves[:, :1] - waves[:, 1:]
    return NoiseGrid(ma[:, 0] == 0, weights, filters, to_cosines(np.arange(n)), squares)


def to_cosines(series: np.ndarray) -> FloatArray:
    """(..., n − 1) cosine coefficients of (..., n), without the mean."""
    return fft.dct(series.astype(float, copy=False), norm="ortho")[..., 1:]


def to_rows(coefficients: FloatArray) -> FloatArray:
    """The centred (k, n) series with these cosine coefficients."""
    return fft.idct(np.insert(coefficients, 0, 0, axis=1), norm="ortho")


@dataclass(frozen=True)
class StepFit:
    """k series, each fitted with s steps under its likeliest noise."""

    grid: NoiseGrid
    steps: FloatArray  # (k, s, n − 1) cosine coefficients
    sizes: FloatArray  # (k, s)
    residuals: FloatArray  # (k, n − 1)
    noise: IntArray  # (k,) in the grid
    sloped: BoolArray  # (k,) whether there is a trend
    variance: FloatArray  # (k,) of the shocks
    loss: FloatArray  # (k,) −2 log likelihood
    ar_loss: FloatArray  # (k,) the same for the best AR(1), with no trend

    def __getitem__(self, part: np.ndarray) -> "StepFit":
        arrays = (getattr(self, field.name)[part] for field in fields(self)[1:])
        return StepFit(self.grid, *arrays)

    def without_step(self, j: int) -> "StepFit":
        """The same noise, with step j put back in the residuals."""
        step = self.sizes[:, j, None] * self.steps[:, j]
        return replace(self, residuals=self.residuals + step)

    def cusums(self) -> FloatArray:
        """(k, n) squared z-scores of a further step at each row; −1 at the ends."""
        sums = to_rows(self.residuals * self.grid.weights[self.noise]).cumsum(axis=1)
        scores = np.empty(sums.shape)
        scores[:, 1:] = sums[:, :-1] ** 2 / self.grid.step_squares[self.noise]
        scores[:, :SHORTEST] = scores[:, 1 - SHORTEST :] = -self.variance[:, None]
        return scores / self.variance[:, None]

    def z_scores(self) -> FloatArray:
        """(k, s) sizes over their standard errors."""
        line = (self.grid.line * self.sloped[:, None])[:, None]
        terms = np.concatenate([self.steps, line], axis=1)
        products = (terms * self.grid.weights[self.noise, None]) @ terms.swapaxes(1, 2)
        inverse = np.linalg.inv(products + SILENT * np.eye(terms.shape[1]))
        spreads = np.abs(np.diagonal(inverse, axis1=1, axis2=2)[:, :-1])
        return self.sizes / np.sqrt(spreads * self.variance[:, None])

    def shocks(self) -> FloatArray:
        """(k, n) one-step errors of the residuals."""
        transform = self.residuals * self.grid.filters[self.noise]
        n = transform.shape[1] + 1
        return fft.irfft(np.insert(transform, 0, 0, axis=1), 2 * n)[:, :n]

    def robust_loss(self) -> FloatArray:
        """(k,) ``loss`` for shocks that are Gaussian in the middle and have power tails.

        One huge shock then costs little, and needs no step to explain it.
        """
        shocks = self.shocks().astype(np.float32)
        n, squares = shocks.shape[1], shocks**2 + SILENT
        variance = squares.mean(axis=1, keepdims=True)
        for _ in range(_ITERATIONS):
            weights = np.minimum(_TAIL * variance / squares, 1)
            variance = (weights * squares).sum(axis=1, keepdims=True) / n
            shocks -= ((weights * shocks).sum(axis=1) / weights.sum(axis=1))[:, None]
            squares = shocks**2 + SILENT
        squares /= _TAIL * variance
        costs = _TAIL * (np.minimum(squares, 1) + np.log(np.maximum(squares, 1)))
        loss = np.log(variance[:, 0]) + costs.mean(axis=1)
        return (n - _PARAMETERS) * loss + np.log(n) * self.sloped

    def discount(self, j: int) -> FloatArray:
        """(k,) share of step j's evidence that is left, given the shocks around it.

        They may be larger than elsewhere (White 1980), or skewed toward the step, as
        small counts are (Bennett 1962). Each counts beyond its Gaussian standard error.
        """
        shocks = self.shocks()
        step = self.without_step(j).shocks() - shocks
        shocks -= shocks.mean(axis=1, keepdims=True)
        squares, weights = shocks**2 + SILENT, step**2 + SILENT
        variance = squares.mean(axis=1)
        local = (
            np.average(uniform_filter1d(squares, ROWS_PER_STEP), 1, weights) / variance
        )
        local -= np.sqrt(2 / ROWS_PER_STEP)
        size = np.average(step, 1, weights) / np.sqrt(variance)
        skew = np.sign(size) * (squares * shocks).mean(axis=1) / variance**1.5
        skew = np.maximum(
            abs(size) * (skew - np.sqrt(6 / shocks.shape[1])), SILENT**0.5
        )
        return 2 * ((1 + skew) * np.log1p(skew) - skew) / skew**2 / np.maximum(local, 1)


def fit_steps(
    coefficients: FloatArray, rows: IntArray, restricted: bool = False
) -> StepFit:
    """Generalised least squares for (k, n − 1) cosine coefficients and (k, s) rows of steps.

    A trend enters where it earns Schwarz's penalty. The ``restricted`` likelihood
    (Patterson and Thompson 1971) gives fair standard errors, but no likelihood ratios.
    """
    (k, s), n = rows.shape, coefficients.shape[1] + 1
    grid, each, power = noise_grid(n), np.arange(k), 1 / (n - _PARAMETERS)
    dates, which = np.unique(rows, return_inverse=True)
    terms = np.empty((s + 2, k, n - 1))
    terms[:s] = to_cosines(np.arange(n) >= dates[:, None])[which.reshape(k, s).T]
    terms[s], terms[-1] = grid.line, coefficients
    # Row i holds the (k, g) weighted products of term i with itself and the later terms.
    products = [(terms[i] * terms[i:]) @ grid.weights.T for i in range(s + 2)]
    for i, pivot in enumerate(products[:-1]):  # Gaussian elimination
        level = products[-1][0].copy()
        pivot[0] += SILENT  # in a gap, two steps may be one
        for j in range(1, len(pivot)):
            products[i + j] -= pivot[j] / pivot[0] * pivot[j:]
    squares = np.minimum(level, n**power * products[-1][0])
    criterion = squares.copy()
    for pivot in products[: s * restricted]:
        criterion *= np.maximum(pivot[0], SILENT**0.5) ** power
    noise = criterion.argmin(axis=1)
    sloped = squares[each, noise] < level[each, noise]
    slopes = np.zeros((s + 1, k))
    for i in range(s, -1, -1):
        pivot = products[i][:, each, noise]
        slopes[i] = (pivot[-1] - (pivot[1:-1] * slopes[i + 1 :]).sum(axis=0)) / pivot[0]
        slopes[s] *= sloped
    least = squares[each, noise], level[:, grid.is_ar].min(axis=1)
    variances = np.maximum(np.divide(least, n), SILENT)
    return StepFit(
        grid,
        terms[:s].swapaxes(0, 1),
        slopes[:s].T,
        coefficients - np.einsum("ik,ikj->kj", slopes, terms[:-1]),
        noise,
        sloped,
        variances[0] * n / (n - 1 - s),
        *np.log(variances) / power,
    )


def evidence(without: StepFit, fit: StepFit, j: int, bar: float) -> FloatArray:
    """(k,) −2 log likelihood ratio for step j of a fit.

    Where that passes ``bar``, the robust ratio counts if it is less. A huge shock misleads
    the choice of noise ``without`` the step, so the noise of the ``fit`` is tried too.
    """
    ratios = without.loss - fit.loss
    if (high := ratios > bar).any():
        fit = fit[high]
        null = np.minimum(
            without[high].robust_loss(), fit.without_step(j).robust_loss()
        )
        ratios[high] = np.minimum(ratios[high], null - fit.robust_loss())
    return ratios
