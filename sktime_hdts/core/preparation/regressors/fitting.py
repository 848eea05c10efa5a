"""Estimate the effects: beside which seasons, without which outliers, in which form."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, ndtri

from sktime_hdts.core.inference.scoring import observed_first, observed_mean
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    centre,
    is_constant,
)
from sktime_hdts.core.preparation.regressors.effects import Effects, each_regressor
from sktime_hdts.core.preparation.regressors.gls import Regressions, regress_each
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.shrinkage.pooling import pool, typical

#: Enough for any pattern over the weeks of a year.
_MOST_HARMONICS = 26
#: The first harmonics of a season longer than a day of hours are tested apart from the
#: rest, so that a holiday's dummy is told from a smooth year.
_SMOOTH_HARMONICS, _SHORT_SEASON = 3, 24
#: The level at which a trend or a season is kept beside the regressors.
_LEVEL = 0.05
_OUTLIER_ROUNDS = 3
#: A series' noise variance is blended with the panel's as if from this many rows.
_PRIOR_ROWS = 2
#: Relative to the variance of a series' changes, so that an exact fit has some noise.
_LEAST_NOISE = 1e-12
#: No factor moves a zero, so a series with more than this share of them is additive.
_MOST_ZEROS = 0.1
#: The log Bayes factor that Kass and Raftery (1995) call strong evidence.
_STRONG_EVIDENCE = 3.0


@dataclass(frozen=True)
class _Estimate:
    coef: FloatArray  # (k, p)
    outliers: BoolArray  # (n, p)


def fit_effects(values: FloatArray, exog: Covariates, periods: Periods) -> Effects:
    """Regress (n, p) raw levels, with gaps, on at least one regressor.

    ``periods`` are the seasons that the panel may have. They are estimated beside the
    regressors, and left in what ``Effects.remove`` returns.
    """
    terms = calendar_terms(exog.clock, periods)
    reference, low, high, units = _describe_regressors(values, exog)
    ranges = reference, low, high, np.fmin.reduce(values, axis=0)
    added = _estimate(values, exog, terms, units, in_logs=False)
    nowhere = np.zeros(values.shape[1], dtype=bool)
    additive = Effects.of(added.coef, nowhere, *ranges)
    eligible = _may_multiply(values)
    if not eligible.any():
        return additive
    logs = np.log(np.where(eligible & (values > 0), values, np.nan))
    logged = _estimate(logs, exog, terms, units, in_logs=True)
    factors = Effects.of(logged.coef, eligible, *ranges)
    ordinary = np.where(added.outliers | logged.outliers, np.nan, values)
    gain = _log_likelihood_ratio(ordinary, exog, terms, factors, additive)
    chosen = nowhere.copy()
    chosen[eligible] = _favoured(gain[eligible])
    coef = np.where(chosen, logged.coef, added.coef)
    return Effects.of(coef, chosen, *ranges)


def calendar_terms(clock: IntArray, periods: Periods) -> list[FloatArray]:
    """Blocks of columns: a trend, then the harmonics of each season that has recurred."""
    elapsed = (clock - clock.min())[:, None]
    terms = [elapsed / max(elapsed.max(), 1)]
    for period in periods:
        if period > elapsed.max():
            continue
        harmonics = np.arange(1, min(int(period // 2), _MOST_HARMONICS) + 1)
        cuts = [_SMOOTH_HARMONICS] if period > _SHORT_SEASON else []
        for part in np.split(harmonics, cuts):
            angles = 2 * np.pi * part * (elapsed % period) / period
            terms.append(np.hstack([np.cos(angles), np.sin(angles)]))
    return terms


def _describe_regressors(
    values: FloatArray, exog: Covariates
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """(k, p) medians, lowest and highest values, and units, in each series' seen rows.

    The unit is the root mean square of the values that are not zero: 1 for a dummy,
    and the level of a price. The range takes in the other series' moves, in that unit.
    """
    found = []
    for x in each_regressor(exog):
        x = np.sort(np.where(np.isnan(values), np.nan, x), axis=0)
        last = np.maximum((~np.isnan(x)).sum(axis=0) - 1, 0)
        picks = np.stack([last // 2, 0 * last, last])
        median, low, high = np.nan_to_num(np.take_along_axis(x, picks, axis=0))
        unit = np.sqrt(observed_mean(np.where(x == 0, np.nan, x**2), 0))
        unit = np.where(unit > 0, unit, typical(unit[:, None]))
        fall = _typical_move((median - low) / unit)
        rise = _typical_move((high - median) / unit)
        low = np.minimum(low, median - unit * fall)
        high = np.maximum(high, median + unit * rise)
        found.append([median, low, high, unit])
    reference, lows, highs, units = np.swapaxes(found, 0, 1)
    return reference, lows, highs, units


def _typical_move(moves: FloatArray) -> float:
    return float(np.median(moves[moves > 0])) if (moves > 0).any() else 0.0


def _estimate(
    values: FloatArray,
    exog: Covariates,
    terms: list[FloatArray],
    units: FloatArray,
    in_logs: bool,
) -> _Estimate:
    """The pooled linear effects on ``values``."""
    clean, fits = _without_outliers(values, exog, np.hstack(terms))
    kept = list(terms)
    for position in reversed(range(len(terms))):
        fewer = kept[:position] + kept[position + 1 :]
        basis = np.hstack([np.empty((len(values), 0)), *fewer])
        restricted = regress_each(clean, exog, basis)
        if not _explains_more(fits, restricted):
            kept, fits = fewer, restricted
    noise = _noise_variance(clean, fits)
    moving = noise > 0
    coef = np.zeros(units.shape)
    if moving.any():
        # Series may respond alike in relation to their noise, or to their level.
        scales = [np.ones(len(noise))] if in_logs else [np.sqrt(noise)]
        if not in_logs and not (clean < 0).any():
            scales.append(centre(clean)[1])
        grams = fits.grams[moving] / noise[moving, None, None]
        coef[:, moving] = _pool(grams, [(s / units).T[moving] for s in scales]).T
    return _Estimate(coef, np.isnan(clean) & ~np.isnan(values))


def _pool(grams: FloatArray, candidates: list[FloatArray]) -> FloatArray:
    """(p, k) effects, pooled in those (p, k) units in which they are most alike."""
    found = [
        pool(
            grams[:, :-1, :-1] * unit[:, None] * unit[..., None],
            grams[:, :-1, -1] * unit,
        )
        for unit in candidates
    ]
    best = int(np.argmax([pooled.log_evidence for pooled in found]))
    return found[best].coef * candidates[best]


def _without_outliers(
    values: FloatArray, exog: Covariates, basis: FloatArray
) -> tuple[FloatArray, Regressions]:
    """The panel with its outliers missing, and its regressions.

    An outlier spills into the errors of its season and of its regressor's other rows,
    so each round takes out only those that are at least half as bad as the worst.
    """
    fits = regress_each(values, exog, basis)
    for _ in range(_OUTLIER_ROUNDS):
        outliers = fits.excess > np.maximum(fits.excess.max(axis=0) / 2, 1)
        if not outliers.any():
            break
        values = np.where(outliers, np.nan, values)
        fits = regress_each(values, exog, basis)
    return values, fits


def _explains_more(full: Regressions, restricted: Regressions) -> bool:
    """Whether F tests reject ``restricted``, all together (Stouffer) or any one."""
    extra = restricted.freedom - full.freedom
    tested = (extra > 0) & (full.freedom > 0) & (restricted.squares > 0)
    if not tested.any():
        return False
    extra, freedom = extra[tested], full.freedom[tested]
    smaller, larger = full.squares[tested], restricted.squares[tested]
    ratio = larger / np.maximum(smaller, _LEAST_NOISE * larger)
    pvalues = fdtrc(extra, freedom, np.maximum(ratio - 1, 0) * freedom / extra)
    if pvalues.min() < _LEVEL / 2 / len(pvalues):
        return True
    scores = ndtri(np.minimum(pvalues, 1 - _LEVEL / 2))
    return bool(scores.sum() / np.sqrt(len(scores)) < ndtri(_LEVEL / 2))


def _noise_variance(values: FloatArray, fits: Regressions) -> FloatArray:
    """(p,) variances of the innovations; 0 for a constant. Few rows lean on the panel."""
    changes = np.diff(observed_first(values), axis=0)
    roughness = np.where(is_constant(values), np.nan, observed_mean(changes**2, 0))
    own = fits.squares / np.where(fits.freedom > 0, fits.freedom, np.nan)
    shares = np.maximum(own / roughness, _LEAST_NOISE)
    expected = roughness * typical(shares[:, None])
    blend = (fits.squares + _PRIOR_ROWS * expected) / (fits.freedom + _PRIOR_ROWS)
    return np.nan_to_num(blend)


def _may_multiply(values: FloatArray) -> BoolArray:
    few_zeros = (values == 0).sum(axis=0) <= _MOST_ZEROS * (values >= 0).sum(axis=0)
    return few_zeros & ~(values < 0).any(axis=0) & ~is_constant(values)


def _log_likelihood_ratio(
    values: FloatArray,
    exog: Covariates,
    terms: list[FloatArray],
    factors: Effects,
    additive: Effects,
) -> FloatArray:
    """(p,) how much more predictable the factors leave each series than the sums do."""
    first, second = (
        regress_each(effects.remove(values, exog), exog.clock_only(), np.hstack(terms))
        for effects in (factors, additive)
    )
    seen = ~np.isnan(values)
    log_factor = observed_mean(np.where(seen, np.log(factors.at(exog)[1]), np.nan), 0)
    least = _LEAST_NOISE * np.nansum(centre(values)[0] ** 2, axis=0)
    least = np.where(least > 0, least, 1.0)
    log_ratio = np.log((second.squares + least) / (first.squares + least))
    return first.freedom * (log_ratio / 2 - np.nan_to_num(log_factor))


def _favoured(gain: FloatArray) -> BoolArray:
    """Which series are multiplicative, from their log likelihood ratios.

    The share of such series is estimated from the panel, and is the prior of each. It
    is none, or else all, unless the evidence against that is strong.
    """
    shares = np.linspace(0, 1, 21)[1:-1, None]
    evidence = np.logaddexp(np.log1p(-shares), np.log(shares) + gain).sum(axis=1)
    if evidence.max() < max(gain.sum(), 0) + _STRONG_EVIDENCE:
        return np.full(len(gain), gain.sum() > _STRONG_EVIDENCE)
    share = shares[evidence.argmax(), 0]
    return gain > np.log((1 - share) / share)
