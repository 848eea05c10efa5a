"""Forecast errors given some of them (Waggoner and Zha, 1999).

Only the shocks up to the last known step learn anything; ``uncertainty`` has the later
ones. Series i's errors from these early shocks are Xᵢw + Θᵢηᵢ, with w and all ηᵢ
independent and standard normal. Where it is affordable, w holds every shock and there
is no η. On a wider panel w holds the shocks' common factors, and ηᵢ what is left of
series i's own. Each ηᵢ is then integrated out alone, and the cost is linear in p.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sktime_hdts.core.distribution.shock_covariance import (
    Root,
    compress,
    shrunk_root,
    split_like,
    width_of,
)
from sktime_hdts.core.distribution.uncertainty import effects_of
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    blocks,
    descending_eigh,
)
from sktime_hdts.core.numerics.memory import require_memory

#: All shocks are solved for together if there are at most _ALWAYS_JOINT of them, or at
#: most _WIDEST_JOINT and the solution takes at most _MOST_WORK multiplications.
_ALWAYS_JOINT = 50
_WIDEST_JOINT = 500
_MOST_WORK = 2e9
#: A series that its factors explain fully keeps this share of its variance as its own.
_LEAST_OWN_SHARE = 1e-6


@dataclass(frozen=True)
class Responses:
    """The effects over time of one step's independent shocks of unit variance."""

    common: FloatArray  # (steps, k, p)
    own: FloatArray | None  # (steps, p): of a shock that moves no other series


@dataclass(frozen=True)
class Conditional:
    """The law of the errors that the early shocks cause, given the ``seen`` ones."""

    responses: Responses
    seen: BoolArray  # (early steps, p)
    weights: FloatArray  # (early steps · k,) the mean of w
    axes: (
        FloatArray  # (early steps · k, r) directions of w that something was learned of
    )
    removed: FloatArray  # (r,) share of the standard deviation that each has lost
    errors: FloatArray  # (early steps, p), 0 where not seen

    def mean(self) -> FloatArray:
        """(steps, p) expected errors."""
        common = self.responses.common
        mean = np.zeros(common.shape[::2])
        for step, weights in enumerate(self.weights.reshape(len(self.seen), -1)):
            mean[step:] += weights @ common[: len(common) - step]
        if self.responses.own is not None:
            left = (self.errors - mean[: len(self.seen)]).T[..., None]
            for series in self._blocks():
                mean[:, series] += (self._own(series)[1] @ left[series])[..., 0].T
        return mean

    def prior_variance(self) -> FloatArray:
        """(steps, p) variances before anything was seen."""
        common, own = self.responses.common, self.responses.own
        squares = np.einsum("hki,hki->hi", common, common)
        return early_part(
            np.cumsum(squares if own is None else squares + own**2, axis=0),
            len(self.seen),
        )

    def variance(self) -> FloatArray:
        """(steps, p) variances."""
        parts = [(c**2).sum(axis=2) + (o**2).sum(axis=2) for c, o in self._roots()]
        return np.vstack(parts).T

    def series_covariance(self) -> FloatArray:
        """(steps, p, p) covariances across series."""
        common, own = (np.vstack(part) for part in zip(*self._roots(), strict=True))
        matrices = common.transpose(1, 0, 2) @ common.transpose(1, 2, 0)
        each = np.arange(len(own))
        matrices[:, each, each] += (own**2).sum(axis=2).T
        return matrices

    def horizon_covariance(self) -> FloatArray:
        """(p, steps, steps) covariances across time."""
        return np.vstack([c @ c.mT + o @ o.mT for c, o in self._roots()])

    def draw(self, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """(steps, n_paths, p) deviations from the mean."""
        shared = rng.standard_normal((len(self.weights), n_paths))
        parts = [
            common @ shared
            + own @ rng.standard_normal((len(own), own.shape[2], n_paths))
            for common, own in self._roots()
        ]
        return np.vstack(parts).transpose(1, 2, 0)

    def _blocks(self) -> Iterator[slice]:
        steps, _, p = self.responses.common.shape
        return blocks(p, steps * (len(self.weights) + len(self.seen)))

    def _own(self, series: slice) -> tuple[FloatArray, FloatArray]:
        """Θᵢ, and the regression of Θᵢηᵢ on its seen values: (series, steps, early)."""
        assert self.responses.own is not None
        design = _design(self.responses.own[:, None, series], len(self.seen))
        whitening = _whitening(design, self.seen[:, series])
        whitened = whitening @ design[:, : len(self.seen)]
        return design, design @ whitened.mT @ whitening

    def _roots(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """What remains of Xᵢ and Θᵢ, a block of series at a time."""
        early = len(self.seen)
        for series in self._blocks():
            common = _design(self.responses.common[:, :, series], early)
            own = common[:, :, :0]
            if self.responses.own is not None:
                own, gain = self._own(series)
                common -= gain @ common[:, :early]
                own -= gain @ own[:, :early]
            flat = common.reshape(common.shape[0] * common.shape[1], -1)
            flat = flat - (flat @ self.axes * self.removed) @ self.axes.T
            yield flat.reshape(common.shape), own


def condition(model: Model, errors: FloatArray, steps: int) -> Conditional:
    """Condition on (early steps, p) ``errors``, NaN where unknown, up to ``steps``."""
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors, 0.0)
    (early, p), count = seen.shape, int(seen.sum())
    width = width_of(model.shocks())
    work = float(count) * early * width * max(count, steps * p / 10)
    if width <= _ALWAYS_JOINT or (width <= _WIDEST_JOINT and work <= _MOST_WORK):
        _require_memory(4 * count * early * width + steps * width * p, seen)
        responses = Responses(model.impulse_response(shrunk_root(model), steps), None)
        return _solve_jointly(responses, seen, errors)
    return _solve_by_series(factor_responses(model, steps), seen, errors)


def unit_effects(model: Model, series: IntArray, steps: int) -> FloatArray:
    """(steps, len(series), p) errors expected after one series alone errs by 1."""
    shocks = model.shocks()
    probe = [block[-1:] * 0.0 + np.arange(1, block.shape[1] + 1) for block in shocks]
    impact = model.impulse_response(probe, 1)[0]
    units = np.zeros((len(series), impact.shape[1]))
    units[np.arange(len(series)), series] = 1.0
    if len(shocks) == 1 and np.array_equal(impact, probe[0]):  # shocks are the errors
        return model.impulse_response([units], steps)
    if width_of(shocks) <= _WIDEST_JOINT:
        root = shrunk_root(model)
        impact = model.impulse_response(root, 1)[0]
        norms = np.linalg.norm(impact, axis=0)
        norms[norms == 0] = np.inf
        inverse = np.linalg.pinv(impact / norms, rcond=RANK_TOLERANCE**0.5)
        weights = (units / norms) @ inverse
        effects = model.impulse_response([weights @ block for block in root], steps)
    elif (own := _unit_shocks(model, units)) is not None:
        effects = model.impulse_response(own, steps)
    else:
        responses = factor_responses(model, steps)
        seen = np.ones((1, units.shape[1]), dtype=bool)
        means = [_solve_by_series(responses, seen, unit[None]).mean() for unit in units]
        effects = np.stack(means, axis=1)
    effects[0] = units
    return effects


def factor_responses(model: Model, steps: int) -> Responses:
    """The responses to the shocks' common factors, and to the rest of each series' own."""
    compressed = compress(model)
    k, n = compressed.count_factors(), int(compressed.sample.any(axis=1).sum())
    factors = [block[: max(k, 1)] for block in compressed.root]
    common = model.impulse_response(factors, steps)[:, :k]
    others = [block[k:] for block in compressed.root]
    products = np.zeros(common.shape[::2])
    for effects in effects_of(model, others, steps):
        products += np.einsum("hki,ki->hi", effects, effects[0])
    products *= (n + k) / max(n - k, 1)  # the loadings were fitted to these very rows
    floor = _LEAST_OWN_SHARE * (common[0] ** 2).sum(axis=0)
    products[0] = np.maximum(products[0], floor)
    return Responses(
        common, products / np.sqrt(np.where(products[0] > 0, products[0], 1.0))
    )


def early_part(variance: FloatArray, early: int) -> FloatArray:
    """What the first ``early`` shocks contribute to variances that rise by step."""
    part = variance.copy()
    part[early:] -= variance[: len(variance) - early]
    return part


def _unit_shocks(model: Model, units: FloatArray) -> Root | None:
    """The shocks whose impact is ``units``, if the first block is the series' own errors.

    A few series that are constant, stopped or bridged then leave the answer exact.
    """
    shocks, p = model.shocks(), units.shape[1]
    extra = width_of(shocks[1:])
    if shocks[0].shape[1] != p or extra > _WIDEST_JOINT:
        return None

    def impact(rows: FloatArray) -> FloatArray:
        return model.impulse_response(split_like(rows, shocks), 1)[0]

    rows = np.pad(units, [(0, 0), (0, extra)])
    sizes = (impact(rows) * units).sum(axis=1, keepdims=True)
    rows /= np.where(sizes == 0, np.inf, sizes)
    if extra:
        others = impact(np.eye(extra, p + extra, p))
        rows[:, p:] = (units - impact(rows)) @ np.linalg.pinv(others)
    return split_like(rows, shocks) if np.allclose(impact(rows), units) else None


def _solve_jointly(
    responses: Responses, seen: BoolArray, errors: FloatArray
) -> Conditional:
    """The shortest w that reproduces the errors; by least squares if none does."""
    series: IntArray = np.flatnonzero(seen.any(axis=0))
    early, rows = len(seen), seen[:, series].T
    design = _design(responses.common[:early, :, series], early)[rows]
    norms = np.linalg.norm(design, axis=1)
    norms[norms == 0] = np.inf
    left, singular, right = _svd(design / norms[:, None])
    rank = int((singular**2 > RANK_TOLERANCE * singular.max(initial=0) ** 2).sum())
    targets = errors[:, series].T[rows] / norms
    weights = (targets @ left[:, :rank] / singular[:rank]) @ right[:rank]
    return Conditional(responses, seen, weights, right[:rank].T, np.ones(rank), errors)


def _solve_by_series(
    responses: Responses, seen: BoolArray, errors: FloatArray
) -> Conditional:
    """Generalised least squares for w, with each series' own errors as the noise."""
    assert responses.own is not None
    early, size = len(seen), len(seen) * responses.common.shape[1]
    _require_memory(4 * size**2, seen)
    information, score = np.zeros((size, size)), np.zeros(size)
    involved = np.flatnonzero(seen.any(axis=0))
    for part in blocks(len(involved), early * (size + early)):
        series = involved[part]
        own = _design(responses.own[:early, None, series], early)
        whitening = _whitening(own, seen[:, series])
        design = whitening @ _design(responses.common[:early, :, series], early)
        design = design.reshape(len(series) * early, size)
        information += design.T @ design
        score += (whitening @ errors[:, series].T[..., None]).ravel() @ design
    gains, axes = descending_eigh(information)
    weights = axes @ (score @ axes / (1 + gains))
    return Conditional(
        responses, seen, weights, axes, 1 - 1 / np.sqrt(1 + gains), errors
    )


def _svd(matrix: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    try:
        return linalg.svd(matrix, full_matrices=False)
    except linalg.LinAlgError:  # the fast driver now and then fails on deficient ranks
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def _design(effects: FloatArray, early: int) -> FloatArray:
    """(p, steps, early · k) effects of each early step's shocks, from (steps, k, p)."""
    steps, k, p = effects.shape
    design = np.zeros((p, steps, early, k))
    for step in range(early):
        design[:, step:, step] = effects[: steps - step].transpose(2, 0, 1)
    return design.reshape(p, steps, early * k)


def _whitening(own: FloatArray, seen: BoolArray) -> FloatArray:
    """(p, early, early) maps that make each series' seen own errors white."""
    early = len(seen)
    used = seen.T & (own[:, :1, 0] > 0)
    rows = own[:, :early] * used[:, :, None]
    padded = np.concatenate([rows, np.eye(early) * ~used[:, :, None]], axis=2)
    root = np.asarray(np.linalg.qr(padded.mT, mode="r"))
    return np.linalg.inv(root.mT) * used[:, None, :]


def _require_memory(n_numbers: float, seen: BoolArray) -> None:
    require_memory(
        8 * n_numbers,
        f"Conditioning on {seen.sum():,} values over {len(seen):,} steps",
        "Give fewer steps, or pass the rows that are complete to update instead.",
    )
