"""The regressions behind ``pooled_ar``: learn from some series, then solve any block.

Everything here is in standardised units. The shared predictors enter through an
orthonormal basis, so integrating γ out only changes each series' Gram matrix.
"""

from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.linear.pooled_sample import Design, Sample
from sktime_hdts.core.models.model import scale_errors
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    blocks,
)
from sktime_hdts.core.numerics.constants import CACHE_SIZE
from sktime_hdts.core.shrinkage.empirical_bayes import (
    Posterior,
    Prior,
    grid_weights,
    learn_prior,
    learn_shares,
)

#: A series seen in less than this share of the rows gets no shared predictors.
_PATCHY = 0.5
#: A leave-one-out error is at most the residual over this.
_LEAST_RESIDUAL_SHARE = 0.05
#: Passes over the training sample; more change forecast errors by under 0.1% on average.
_PASSES = 3

#: β (p, k), the shared fit on the basis (p, axes), and errors as in ``Model.shocks``.
Solution = tuple[FloatArray, FloatArray, FloatArray]


@dataclass(frozen=True)
class SharedAxes:
    """The shared predictors F = basis·diag(power)^½·V′, and the grid of τ."""

    basis: FloatArray  # (rows, axes)
    signal: FloatArray  # (grid, axes): τ·power, the first τ being 0

    @property
    def absorbed(self) -> FloatArray:
        """(grid, axes) share of each axis that γ fits."""
        return self.signal / (1 + self.signal)


@dataclass(frozen=True)
class Pooling:
    """What the series share, which is all that a block needs besides its own columns."""

    design: Design
    axes: SharedAxes
    prior: Prior
    shares: FloatArray  # (grid,) prior on τ


@dataclass(frozen=True)
class Regressions:
    """A few series' products, and the latest estimates of their τ and noise."""

    gram: FloatArray  # (p, size, size) at τ = 0
    along: FloatArray  # (p, size, axes) the table on the basis; 0 for patchy series
    n_rows: FloatArray  # (p,)
    linked: BoolArray  # (p,) series that get shared predictors
    absorbed: FloatArray  # (p, axes) posterior mean of ``SharedAxes.absorbed``
    noise: FloatArray  # (p,)

    @classmethod
    def of(
        cls, table: FloatArray, usable: BoolArray, noise: FloatArray, basis: FloatArray
    ) -> "Regressions":
        """The start, at τ = 0."""
        gram, along = table @ table.swapaxes(1, 2), _times(table, basis)
        diagonal = np.einsum("pii->pi", gram)
        # The jitter gives exact fits and collinear lags a Cholesky factor.
        diagonal += RANK_TOLERANCE * diagonal.max(axis=1, keepdims=True, initial=1.0)
        n_rows = usable.sum(axis=0).astype(float)
        linked = n_rows >= _PATCHY * len(usable)
        along[~linked] = 0.0
        return cls(gram, along, n_rows, linked, np.zeros(along[:, 0].shape), noise)

    def __getitem__(self, part: slice) -> "Regressions":
        return Regressions(*(array[part] for array in vars(self).values()))

    def posterior(self, prior: Prior) -> Posterior:
        """Of β, with γ integrated out."""
        if not self.absorbed.any():
            return prior.posterior(self.gram, self.noise)
        fitted = (self.along * self.absorbed[:, None]) @ self.along.swapaxes(1, 2)
        return prior.posterior(self.gram - fitted, self.noise)

    def log_evidence(
        self, prior: Prior, found: Posterior, axes: SharedAxes
    ) -> FloatArray:
        """(grid, p) log marginal likelihood of each τ, up to a constant for each series.

        Factorising at every τ would be most of a fit. Instead β moves from ``found`` by
        one Newton step with an exact line search, and the determinant changes axis by
        axis. Both are exact at the τ of ``found``, and close around it.
        """
        own = self.along[:, :-1]
        loads = self.along[:, -1] - (found.coef[:, None] @ own)[:, 0]
        whitened = found.root @ own
        change = axes.absorbed - self.absorbed[:, None]  # (p, grid, axes)
        slope = (change * loads[:, None]) @ whitened.swapaxes(1, 2)
        steepness = (slope**2).sum(axis=2)
        curvature = steepness - np.einsum(
            "pga,pga->pg", change, (slope @ whitened) ** 2
        )
        length = steepness / np.where(curvature > 0, curvature, np.inf)
        coef = found.coef[:, None] - length[..., None] * (slope @ found.root)
        extra = prior.distance(coef) - prior.distance(found.coef)[:, None]
        saved = np.einsum("pga,pa->pg", change, loads**2) + length * steepness
        squares = found.squares[:, None] - saved - found.noise[:, None] * extra
        squares = np.maximum(squares, RANK_TOLERANCE * found.squares[:, None])
        reach = np.einsum("pka,pka->pa", whitened, whitened)
        own_det = np.log(np.maximum(1 - change * reach[:, None], RANK_TOLERANCE)).sum(
            axis=2
        )
        shared_det = np.log1p(axes.signal).sum(axis=1) / len(axes.basis)
        by_rows = self.n_rows[:, None] * (np.log(squares) + shared_det)
        return -(by_rows + own_det + extra).T / 2

    def weighed(self, weights: FloatArray, axes: SharedAxes) -> "Regressions":
        """With new (grid, p) probabilities of τ."""
        return replace(self, absorbed=weights.T @ axes.absorbed * self.linked[:, None])


def learn_pooling(sample: Sample, axes: SharedAxes) -> tuple[Pooling, Regressions]:
    """The priors of β and τ, and the training regressions that they came from."""
    design, parts = sample.design, []
    for part in _cache_blocks(design, len(sample.training)):
        columns = sample.training[part]
        usable = sample.usable[:, columns]
        table = design.table(sample.layers(columns), usable)
        some = Regressions.of(table, usable, sample.noise[columns], axes.basis)
        parts.append(vars(some).values())
    trained = Regressions(*map(np.concatenate, zip(*parts, strict=True)))
    del parts
    scales = np.append(np.full(design.fixed.shape[1], np.inf), sample.lag_scales)
    means, first = np.zeros(len(scales)), design.fixed.shape[1]
    means[first : first + len(sample.lag_means)] = sample.lag_means
    prior, shares = Prior.usual(scales, means), np.ones(len(axes.signal))
    for passes_done in range(_PASSES):
        found = trained.posterior(prior)
        trained = replace(trained, noise=prior.noise(found, trained.n_rows))
        if passes_done and len(shares) > 1:  # τ is judged under a learned prior only
            evidence = trained.log_evidence(prior, found, axes)
            shares = learn_shares(evidence)
            trained = trained.weighed(grid_weights(evidence, shares), axes)
        prior = learn_prior(prior, found, scales, sample.independent, means)
    return Pooling(design, axes, prior, shares), trained


def solve_block(
    pooling: Pooling,
    layers: list[FloatArray],
    usable: BoolArray,
    start: FloatArray | Regressions,
) -> Solution:
    """Solve some columns, from their plain ARs' noise or their regressions from training."""
    parts = []
    for part in _cache_blocks(pooling.design, usable.shape[1]):
        table = pooling.design.table([x[:, part] for x in layers], usable[:, part])
        some = start[part]
        if not isinstance(some, Regressions):
            some = Regressions.of(table, usable[:, part], some, pooling.axes.basis)
            some = _estimate_variances(pooling, some)
        parts.append(_solve(pooling, some, table, usable[:, part].T))
    coef, loads, errors = map(np.concatenate, zip(*parts, strict=True))
    return coef, loads, scale_errors(errors.T, 0)


def _estimate_variances(pooling: Pooling, some: Regressions) -> Regressions:
    """Estimate each series' τ and noise, starting from the panel's typical τ."""
    prior, axes, shares = pooling.prior, pooling.axes, pooling.shares
    some = some.weighed(shares[:, None] / shares.sum(), axes)
    found = some.posterior(prior)
    if len(shares) > 1:
        evidence = some.log_evidence(prior, found, axes)
        some = some.weighed(grid_weights(evidence, shares), axes)
    return replace(some, noise=prior.noise(found, some.n_rows))


def _solve(
    pooling: Pooling, some: Regressions, table: FloatArray, usable: BoolArray
) -> Solution:
    """Solve for β and γ; the errors are leave-one-out, (p, rows) and not yet scaled."""
    basis, absorbed = pooling.axes.basis, some.absorbed
    found = some.posterior(pooling.prior)
    coef, regressors = found.coef, table[:, :-1]
    left = table[:, -1] - (coef[:, None] @ regressors)[:, 0]
    loads = left @ basis * absorbed
    left = (left - loads @ basis.T) / pooling.design.weights
    whitened = found.root @ regressors
    if absorbed.any():
        whitened -= _times(found.root @ some.along[:, :-1] * absorbed[:, None], basis.T)
    leverage = absorbed @ basis.T**2 + np.einsum("pkt,pkt->pt", whitened, whitened)
    # The weights pull a skewed series toward its median; the intercept undoes that.
    bias = (left * usable).sum(axis=1) / some.n_rows
    coef[:, 0] += bias
    held_out = (left - bias[:, None]) / np.maximum(1 - leverage, _LEAST_RESIDUAL_SHARE)
    return coef, loads, np.where(usable, held_out, np.nan)


def _cache_blocks(design: Design, n_series: int) -> list[slice]:
    """Groups of series whose tables and Gram matrices stay in the CPU's cache."""
    return list(
        blocks(
            n_series, design.size * (len(design.weights) + design.size), 2 * CACHE_SIZE
        )
    )


def _times(stack: FloatArray, matrix: FloatArray) -> FloatArray:
    """``stack @ matrix`` as one product, which is faster than one for each series."""
    series, k, inner = stack.shape
    product = stack.reshape(series * k, inner) @ matrix
    return product.reshape(series, k, matrix.shape[1])
