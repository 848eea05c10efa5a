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

from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray

#: One row at another level is an outlier; a step needs two.
SHORTEST = 2
#: The grid's roots approach 1 by this factor. A finer grid changes no level or power in
#: ``python -m examples.benchmarks.mean_breaks``.
_GRID_RATIO = 0.6
#: The power of the robust likelihood's tails: the same script's t(3) shocks chose it.
_TAIL = 2.5
_ITERATIONS = 5
#: Bartlett's correction takes these off the rows: mean, step, trend and the two roots.
_PARAMETERS = 5
#: Of a standardised series, a mean square below this is rounding error.
_EXACT = 1e-10


@dataclass(frozen=True)
class NoiseGrid:
    """g noise models for n rows, on the n − 1 cosines that are not constant."""

    weights: FloatArray  # (g, n − 1) inverse spectra, of geometric mean 1
    filters: np.ndarray  # (g, n − 1) from cosines to the Fourier transform of shocks
    line: FloatArray  # (n − 1,) a linear trend
    step_squares: FloatArray  # (n − 1, g) weighted sums of squares of steps at rows 1…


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
    squares = (waves[:, :1] - waves[:, 1:]).T
    return NoiseGrid(weights, filters, to_cosines(np.arange(n)), squares)


def to_cosines(series: np.ndarray) -> FloatArray:
    """(..., n − 1) cosine coefficients of (..., n), without the mean."""
    return fft.dct(series.astype(float, copy=False), norm="ortho")[..., 1:]


def to_rows(coefficients: FloatArray) -> FloatArray:
    """The centred (k, n) series with these cosine coefficients."""
    return fft.idct(np.pad(coefficients, ((0, 0), (1, 0))), norm="ortho")


@dataclass(frozen=True)
class StepFit:
    """k series, each fitted with s steps under its likeliest noise."""

    grid: NoiseGrid
    loss: FloatArray  # (k,) −2 log likelihood
    noise: IntArray  # (k,) in the grid
    sloped: BoolArray  # (k,) whether there is a trend
    sizes: FloatArray  # (k, s)
    variance: FloatArray  # (k,) of the shocks
    residuals: FloatArray  # (k, n − 1) cosine coefficients

    def __getitem__(self, part: np.ndarray) -> "StepFit":
        return StepFit(
            self.grid, *(getattr(self, f.name)[part] for f in fields(self)[1:])
        )

    def with_step(self, rows: IntArray, j: int) -> "StepFit":
        """The same noise, with step j of the (k, s) ``rows`` put back in the residuals."""
        steps = to_cosines(np.arange(len(self.grid.line) + 1) >= rows[:, j, None])
        return replace(self, residuals=self.residuals + self.sizes[:, j, None] * steps)

    @functools.cached_property
    def scores(self) -> tuple[FloatArray, FloatArray]:
        """(k, n) squared CUSUMs of a further step at each row, weighted for the noise.

        With them come the sizes of those steps.
        """
        weighted = to_rows(self.residuals * self.grid.weights[self.noise])
        sums = weighted.cumsum(axis=1)[:, :-1]
        sizes, scores = np.zeros((2, *weighted.shape))
        sizes[:, 1:] = -sums / self.grid.step_squares.T[self.noise]
        scores[:, 1:] = -sums * sizes[:, 1:] / self.variance[:, None]
        scores[:, :SHORTEST] = scores[:, 1 - SHORTEST :] = -1.0
        return scores, sizes

    def robust_loss(self) -> FloatArray:
        """(k,) ``loss`` for shocks that are Gaussian in the middle and have power tails.

        One huge shock then costs little, and needs no step to explain it.
        """
        n = self.residuals.shape[1] + 1
        filtered = np.pad(
            self.residuals * self.grid.filters[self.noise], ((0, 0), (1, 1))
        )
        shocks = fft.irfft(filtered)[:, :n]
        squares = shocks**2 + _EXACT
        variance = squares.mean(axis=1, keepdims=True)
        for _ in range(_ITERATIONS):
            weights = np.minimum(_TAIL * variance / squares, 1)
            variance = (weights * squares).mean(axis=1, keepdims=True)
            shocks -= np.average(shocks, 1, weights, keepdims=True)
            squares = shocks**2 + _EXACT
        squares /= _TAIL * variance
        costs = _TAIL * (np.minimum(squares, 1) + np.log(np.maximum(squares, 1)))
        loss = np.log(variance[:, 0]) + costs.mean(axis=1)
        return (n - _PARAMETERS) * loss + np.log(n) * self.sloped


def fit_steps(coefficients: FloatArray, rows: IntArray) -> StepFit:
    """Generalised least squares for (k, n − 1) cosine coefficients and (k, s) rows of steps.

    A trend enters where it earns Schwarz's penalty.
    """
    (k, s), n = rows.shape, coefficients.shape[1] + 1
    grid, each = noise_grid(n), np.arange(k)
    dates, which = np.unique(rows, return_inverse=True)
    terms = np.empty((s + 2, k, n - 1))
    terms[:s] = to_cosines(np.arange(n) >= dates[:, None])[which.reshape(k, s).T]
    terms[s], terms[-1] = grid.line, coefficients
    # Row i holds the (k, g) weighted products of term i with itself and the later terms.
    products = [(terms[i] * terms[i:]) @ grid.weights.T for i in range(s + 2)]
    for i, pivot in enumerate(products[:-1]):  # Gaussian elimination
        level = products[-1][0].copy()
        for j in range(1, len(pivot)):
            products[i + j] -= pivot[j] / pivot[0] * pivot[j:]
    penalised = np.minimum(level, n ** (1 / (n - _PARAMETERS)) * products[-1][0])
    noise = penalised.argmin(axis=1)
    sloped = penalised[each, noise] < level[each, noise]
    slopes = np.zeros((s + 1, k))
    for i in range(s, -1, -1):
        pivot = products[i][:, each, noise]
        slopes[i] = (pivot[-1] - (pivot[1:-1] * slopes[i + 1 :]).sum(axis=0)) / pivot[0]
        slopes[s] *= sloped
    residuals = coefficients - np.einsum("ik,ikj->kj", slopes, terms[:-1])
    least = np.maximum(penalised[each, noise], n * _EXACT)
    loss, variance = (n - _PARAMETERS) * np.log(least), least / (n - 1 - s)
    return StepFit(grid, loss, noise, sloped, slopes[:s].T, variance, residuals)


def evidence(
    without: StepFit, fit: StepFit, rows: IntArray, j: int, bar: float
) -> FloatArray:
    """(k,) −2 log likelihood ratio for step j of the (k, s) ``rows`` of a fit.

    Where that passes ``bar``, the robust ratio counts if it is less. A huge shock misleads
    the choice of noise ``without`` the step, so the noise of the ``fit`` is tried too.
    """
    ratios = without.loss - fit.loss
    if (high := ratios > bar).any():
        fit = fit[high]
        nulls = without[high].robust_loss(), fit.with_step(rows[high], j).robust_loss()
        ratios[high] = np.minimum(ratios[high], np.minimum(*nulls) - fit.robust_loss())
    return ratios
