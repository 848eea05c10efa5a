"""Forecast errors given some of them (Waggoner and Zha, 1999).

The known values bear only on the shocks up to their last step; ``uncertainty`` has the later
ones. Group i's errors from these early shocks are Xᵢw + Θᵢηᵢ, with w and all ηᵢ
independent and standard normal. Where it is affordable, w holds every shock and there
is no η. On a wider panel w holds the shocks' common factors, and ηᵢ what is left of the
shocks of a group, which is one series or a few close partners. Each ηᵢ is then integrated
out alone, and the cost is linear in p.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sktime_hdts.core.distribution.partner_groups import groups_by_size
from sktime_hdts.core.distribution.shock_covariance import (
    SHRINKAGE,
    Root,
    Shrinkage,
    compress,
    series_labels,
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
#: most _WIDEST_JOINT and the solution takes at most _MOST_WORK multiplications. These are
#: limits on the work, of about a second.
_ALWAYS_JOINT = 50
_WIDEST_JOINT = 500
_MOST_WORK = 2e9
#: A series that its factors or partners explain fully keeps this share of its variance as
#: its own: the root of ``RANK_TOLERANCE``, so that the weights lose half their digits.
_LEAST_OWN_SHARE = 1e-6


@dataclass(frozen=True)
class Groups:
    """Groups of g series, each with g shocks that move no other series."""

    members: IntArray  # (m, g)
    effects: FloatArray  # (steps, g or 0, m, g): [step, shock, group, member]


@dataclass(frozen=True)
class Responses:
    """The effects over time of one step's independent shocks of unit variance."""

    common: FloatArray  # (steps, k, p)
    own: tuple[Groups, ...] = ()

    def designs(
        self, early: int, steps: int, wanted: BoolArray | None = None
    ) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        """The members, Xᵢ and Θᵢ of blocks of groups: all, or those of ``wanted`` series.

        The rows of Xᵢ and Θᵢ go by step, and then by member.
        """
        _, k, p = self.common.shape
        singles = Groups(np.arange(p)[:, None], np.empty((steps, 0, p, 1)))
        for groups in self.own or (singles,):
            members, g = groups.members, groups.members.shape[1]
            kept = np.arange(len(members))
            kept = kept if wanted is None else kept[wanted[members].any(axis=1)]
            for part in blocks(len(kept), steps * g * early * (k + g)):
                block = kept[part]
                common = _design(self.common[:steps, :, members[block]], early)
                yield (
                    members[block],
                    common,
                    _design(groups.effects[:steps, :, block], early),
                )


@dataclass(frozen=True)
class Conditional:
    """The law of the errors that the early shocks cause, given the ``seen`` ones."""

    responses: Responses
    seen: BoolArray  # (early steps, p)
    weights: FloatArray  # (early steps · k,) the mean of w
    axes: FloatArray  # (early steps · k, r) directions of w whose variance has fallen
    removed: FloatArray  # (r,) share of the standard deviation that each has lost
    errors: FloatArray  # (early steps, p), 0 where not seen

    def mean(self) -> FloatArray:
        """(steps, p) expected errors."""
        common = self.responses.common
        mean = np.zeros(common.shape[::2])
        for step, weights in enumerate(self.weights.reshape(len(self.seen), -1)):
            mean[step:] += weights @ common[: len(common) - step]
        if self.responses.own:
            left = self.errors - mean[: len(self.seen)]
            for members, _, own in self._designs():
                gain = _gain(own, _by_group(self.seen, members))
                moves = gain @ _by_group(left, members)[..., None]
                moves = moves.reshape(len(members), len(mean), -1)
                mean[:, members] += moves.swapaxes(0, 1)
        return mean

    def prior_variance(self) -> FloatArray:
        """(steps, p) variances before anything was seen."""
        squares = np.einsum("hki,hki->hi", self.responses.common, self.responses.common)
        for groups in self.responses.own:
            squares[:, groups.members] += (groups.effects**2).sum(axis=1)
        return early_part(np.cumsum(squares, axis=0), len(self.seen))

    def variance(self) -> FloatArray:
        """(steps, p) variances."""
        variance = np.empty(self.responses.common.shape[::2])
        for members, common, own in self._roots():
            variance[:, members] = (common**2).sum(axis=3) + (own**2).sum(axis=3)
        return variance

    def series_covariance(self) -> FloatArray:
        """(steps, p, p) covariances across series."""
        steps, _, p = self.responses.common.shape
        shared = np.empty((steps, p, len(self.weights)))
        matrices = np.zeros((steps, p, p))
        for members, common, own in self._roots():
            shared[:, members] = common
            matrices[:, members[:, :, None], members[:, None]] = own @ own.mT
        matrices += shared @ shared.mT
        return matrices

    def horizon_covariance(self) -> FloatArray:
        """(p, steps, steps) covariances across time."""
        steps, _, p = self.responses.common.shape
        matrices = np.empty((p, steps, steps))
        for members, *roots in self._roots():
            common, own = (np.moveaxis(root, 0, 2) for root in roots)
            matrices[members] = common @ common.mT + own @ own.mT
        return matrices

    def draw(self, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """(steps, n_paths, p) deviations from the mean."""
        steps, _, p = self.responses.common.shape
        shared = rng.standard_normal((len(self.weights), n_paths))
        paths = np.empty((steps, p, n_paths))
        for members, common, own in self._roots():
            draws = rng.standard_normal((len(members), own.shape[3], n_paths))
            paths[:, members] = np.tensordot(common, shared, 1) + own @ draws
        return paths.swapaxes(1, 2)

    def _designs(self) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        return self.responses.designs(len(self.seen), len(self.responses.common))

    def _roots(self) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        """Blocks of groups, and what remains of Xᵢ and Θᵢ as (steps, m, g, shocks)."""
        steps = len(self.responses.common)
        for members, common, own in self._designs():
            (m, g), early = members.shape, len(self.seen) * members.shape[1]
            if self.responses.own:
                gain = _gain(own, _by_group(self.seen, members))
                common -= gain @ common[:, :early]
                own -= gain @ own[:, :early]
            flat = common.reshape(m * steps * g, -1)
            flat = flat - (flat @ self.axes * self.removed) @ self.axes.T
            common, own = (x.reshape(m, steps, g, x.shape[-1]) for x in (flat, own))
            yield members, common.swapaxes(0, 1), own.swapaxes(0, 1)


def condition(
    model: Model, errors: FloatArray, steps: int, rule: Shrinkage = SHRINKAGE
) -> Conditional:
    """Condition on (early steps, p) ``errors``, NaN where unknown, up to ``steps``."""
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors, 0.0)
    (early, p), count = seen.shape, int(seen.sum())
    width = width_of(model.shocks())
    work = float(count) * early * width * max(count, steps * p / 10)
    if width <= _ALWAYS_JOINT or (width <= _WIDEST_JOINT and work <= _MOST_WORK):
        _require_memory(4 * count * early * width + steps * width * p, seen)
        responses = Responses(model.impulse_response(shrunk_root(model, rule), steps))
        return _solve_jointly(responses, seen, errors)
    return _solve_by_series(factor_responses(model, steps, rule), seen, errors)


def unit_effects(
    model: Model, series: IntArray, steps: int, rule: Shrinkage = SHRINKAGE
) -> FloatArray:
    """(steps, len(series), p) errors expected after one series alone errs by 1."""
    shocks = model.shocks()
    probe = [block[-1:] * 0.0 + np.arange(1, block.shape[1] + 1) for block in shocks]
    impact = model.impulse_response(probe, 1)[0]
    units = np.zeros((len(series), impact.shape[1]))
    units[np.arange(len(series)), series] = 1.0
    if len(shocks) == 1 and np.array_equal(impact, probe[0]):  # shocks are the errors
        return model.impulse_response([units], steps)
    if width_of(shocks) <= _WIDEST_JOINT:
        root = shrunk_root(model, rule)
        impact = model.impulse_response(root, 1)[0]
        norms = np.linalg.norm(impact, axis=0)
        norms[norms == 0] = np.inf
        inverse = np.linalg.pinv(impact / norms, rcond=RANK_TOLERANCE**0.5)
        weights = (units / norms) @ inverse
        effects = model.impulse_response([weights @ block for block in root], steps)
    elif (own := _unit_shocks(model, units)) is not None:
        effects = model.impulse_response(own, steps)
    else:
        responses = factor_responses(model, steps, rule)
        seen = np.ones((1, units.shape[1]), dtype=bool)
        means = [_solve_by_series(responses, seen, unit[None]).mean() for unit in units]
        effects = np.stack(means, axis=1)
    effects[0] = units
    return effects


def factor_responses(
    model: Model, steps: int, rule: Shrinkage = SHRINKAGE
) -> Responses:
    """The responses to the shocks' common factors, and to the rest of each group's own."""
    compressed, labels = compress(model), series_labels(model, rule)
    k, n = compressed.count_factors(labels), int(compressed.sample.any(axis=1).sum())
    factors = [block[: max(k, 1)] for block in compressed.root]
    common = model.impulse_response(factors, steps)[:, :k]
    sizes = list(groups_by_size(labels))
    # Compression keeps variances, but not the covariances of partners.
    root = compressed.root if sizes[-1].shape[1] == 1 else model.shocks()

    def products(effects: FloatArray, members: IntArray) -> FloatArray:
        """[step, group, i, j] covariances of i's impact with j's later error."""
        return np.einsum(
            "kmi,hkmj->hmij", effects[0][:, members], effects[:, :, members]
        )

    totals = [-products(common, members) for members in sizes]
    for effects in effects_of(model, root, steps):
        for total, members in zip(totals, sizes, strict=True):
            total += products(effects, members)
    own = []
    for total, members in zip(totals, sizes, strict=True):
        total *= (n + k) / max(n - k, 1)  # the loadings were fitted to these very rows
        shared = (common[0] ** 2).sum(axis=0)[members]
        own.append(Groups(members, _orthogonal_effects(total, shared)))
    return Responses(common, tuple(own))


def _orthogonal_effects(products: FloatArray, shared: FloatArray) -> FloatArray:
    """``Groups.effects`` from (steps, m, g, g) covariances and (m, g) common variances."""
    variances = np.einsum("mii->mi", products[0])
    # A lone series needs no floor but on what the factors leave.
    scale = np.sqrt(np.maximum(shared + variances * (shared.shape[1] > 1), 0.0))
    floors = _LEAST_OWN_SHARE * (scale > 0).all(axis=1, keepdims=True)
    scale[scale == 0] = 1.0
    sizes, axes = np.linalg.eigh(products[0] / scale[:, :, None] / scale[:, None])
    sizes = np.sqrt(np.maximum(sizes, floors))[..., None]
    effects = (axes.mT / scale[:, None]) @ products / np.where(sizes > 0, sizes, np.inf)
    effects[0] = sizes * axes.mT * scale[:, None]
    return effects.swapaxes(1, 2)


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
    design = _design(responses.common[:early, :, series, None], early)[rows]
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
    """Generalised least squares for w, with each group's own errors as the noise."""
    early, size = len(seen), len(seen) * responses.common.shape[1]
    _require_memory(4 * size**2, seen)
    information, score = np.zeros((size, size)), np.zeros(size)
    involved = np.asarray(seen.any(axis=0))
    for members, common, own in responses.designs(early, early, involved):
        whitening = _whitening(own, _by_group(seen, members))
        design = (whitening @ common).reshape(members.size * early, size)
        information += design.T @ design
        score += (whitening @ _by_group(errors, members)[..., None]).ravel() @ design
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
    """(m, steps · g, early · k) effects of the early shocks, from (steps, k, m, g)."""
    steps, k, m, g = effects.shape
    design = np.zeros((m, steps, g, early, k))
    for step in range(early):
        design[:, step:, :, step] = effects[: steps - step].transpose(2, 0, 3, 1)
    return design.reshape(m, steps * g, early * k)


def _by_group(table: np.ndarray, members: IntArray) -> np.ndarray:
    """(m, early · g) of an (early, p) table."""
    return table[:, members].swapaxes(0, 1).reshape(len(members), -1)


def _whitening(own: FloatArray, seen: BoolArray) -> FloatArray:
    """(m, cells, cells) maps that make the own errors in the (m, cells) ``seen`` white."""
    cells = seen.shape[1]
    used = seen & own[:, :1].any(axis=2)
    rows = own[:, :cells] * used[:, :, None]
    padded = np.concatenate([rows, np.eye(cells) * ~used[:, :, None]], axis=2)
    root = np.asarray(np.linalg.qr(padded.mT, mode="r"))
    return np.linalg.inv(root.mT) * used[:, None, :]


def _gain(own: FloatArray, seen: BoolArray) -> FloatArray:
    """The regression of Θᵢηᵢ on its ``seen`` values."""
    whitening = _whitening(own, seen)
    return own @ (whitening @ own[:, : seen.shape[1]]).mT @ whitening


def _require_memory(n_numbers: float, seen: BoolArray) -> None:
    require_memory(
        8 * n_numbers,
        f"Conditioning on {seen.sum():,} values over {len(seen):,} steps",
        "Give fewer steps, or pass the rows that are complete to update instead.",
    )
