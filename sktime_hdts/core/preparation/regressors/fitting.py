"""Estimate the effects: beside which seasons, without which outliers, in which form."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import fdtrc, ndtri

from sktime_hdts.core.inference.scoring import observed_first, observed_mean
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.numerics.arrays import (
    RANK_TOLERANCE,
    BoolArray,
    FloatArray,
    IntArray,
    centre,
    is_constant,
)
from sktime_hdts.core.numerics.cycles import fourier_terms
from sktime_hdts.core.numerics.sampling import representative_columns
from sktime_hdts.core.preparation.regressors.closures import find_closures, trading
from sktime_hdts.core.preparation.regressors.effects import Effects
from sktime_hdts.core.preparation.regressors.gls import Regressions, regress_each
from sktime_hdts.core.preparation.regressors.selection import select_terms
from sktime_hdts.core.preparation.regressors.sharing import (
    Evidence,
    SharedEffects,
    sampled,
)
from sktime_hdts.core.preparation.regressors.special_days import fit_special_days
from sktime_hdts.core.preparation.regressors.terms import Term, Terms
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.shrinkage.pooling import typical

#: Enough for any pattern over the weeks of a year.
_MOST_HARMONICS = 26
#: The first harmonics of a season longer than a day of hours are tested apart from the
#: rest, so that a holiday's dummy is told from a smooth year.
_SMOOTH_HARMONICS, _SHORT_SEASON = 3, 24
#: The level at which a trend or a season is kept beside the regressors.
_LEVEL = 0.05
#: Each reweighting divides what an outlier spills by the square of its season's rows.
_REWEIGHTINGS = 3
#: Terms are selected on about so many values, of this range of series, and learn from at
#: most two years of hours. These bound the time that it takes.
_SAMPLED_VALUES, _SAMPLED_SERIES, _MOST_ROWS = 2**15, (4, 256), 2 * 8766
#: A series' noise variance is blended with the panel's as if from this many rows.
_PRIOR_ROWS = 2
#: No factor moves a zero, so a series with more than this share of them is additive.
_MOST_ZEROS = 0.1
#: The log Bayes factor that Kass and Raftery (1995) call strong evidence.
_STRONG_EVIDENCE = 3.0


@dataclass(frozen=True)
class _Ranges:
    reference: FloatArray  # (regressors, p) medians
    low: FloatArray
    high: FloatArray
    unit: FloatArray
    lowest: FloatArray  # (p,) of the series themselves
    typical: FloatArray  # as in ``SharedEffects``

    def effects(self, coef: FloatArray, multiplicative: BoolArray) -> Effects:
        return Effects.of(
            coef, multiplicative, self.reference, self.low, self.high, self.lowest
        )


@dataclass(frozen=True)
class _Estimate:
    coef: FloatArray  # (regressors + terms, p)
    outliers: BoolArray  # (n, p)
    evidence: Evidence


def fit_effects(values: FloatArray, exog: Covariates, periods: Periods) -> Effects:
    """Regress (n, p) raw levels, with gaps, on at least one regressor: straight lines.

    ``periods`` are the seasons that the panel may have. They are estimated beside the
    regressors, and left in what ``Effects.remove`` returns.
    """
    return _in_better_form(values, exog, periods, _describe(values, exog), ())


def fit_all_effects(
    values: FloatArray,
    exog: Covariates,
    periods: Periods,
    earlier: SharedEffects | None = None,
) -> Effects | None:
    """Closures, the regressors' curves and lags, and special days; None if there are none.

    An ``earlier`` panel with the same regressors gives the terms, and a prior on the effects.
    """
    closures = find_closures(values, exog, periods)
    if not (exog.n_regressors or closures or (exog.row_days or np.inf) <= 1):
        return None
    for closure in closures:
        values = np.where(closure.at(exog), np.nan, values)
    keeps_zeros = _zeros_are_events(values)
    if (keeps_zeros & (values == 0)).any():  # before a launch, nothing has any effect
        values = np.where(keeps_zeros & ~trading(values), np.nan, values)
    ranges, may_multiply = _describe(values, exog, earlier), _may_multiply(values)
    effects = ranges.effects(ranges.reference, np.zeros_like(may_multiply))
    terms = earlier.terms if earlier else ()

    def recent(values: FloatArray) -> tuple[FloatArray, Covariates, Periods, _Ranges]:
        return values[-_MOST_ROWS:], exog[-_MOST_ROWS:], periods, ranges

    def with_days(effects: Effects) -> Effects:
        effects = replace(effects, keeps_zeros=keeps_zeros, closures=closures)
        left = effects.remove(values, exog) if exog.n_regressors else values
        days = fit_special_days(left, exog, may_multiply & _may_multiply(left))
        return replace(effects, special_days=days)

    if exog.n_regressors and not terms:
        effects = _in_better_form(values, exog, periods, ranges, (), earlier)
        terms = () if earlier else _select_on_sample(*recent(values), effects)
    if terms:
        effects = _in_better_form(*recent(values), terms, earlier)
    effects = with_days(effects)
    if exog.n_regressors and effects.special_days:  # they were noise to the first fit
        shift, factor = replace(effects, special_days=None).at(exog)
        ordinary = shift + factor * effects.remove(values, exog)
        effects = with_days(_in_better_form(*recent(ordinary), terms, earlier))
    return effects if exog.n_regressors or closures or effects.special_days else None


def _select_on_sample(
    values: FloatArray,
    exog: Covariates,
    periods: Periods,
    ranges: _Ranges,
    straight: Effects,
) -> tuple[Term, ...]:
    """The terms that some of the series need, in the form of their ``straight`` effects."""
    count = int(np.clip(_SAMPLED_VALUES // len(values), *_SAMPLED_SERIES))
    some = representative_columns(values, count)
    sample, limits = values[:, some], straight.limits[..., some]
    return select_terms(
        np.where(straight.multiplicative[some], _logs(sample), sample),
        exog.of_series(some),
        np.hstack(trend_and_seasons(exog.clock, periods)),
        periods,
        Terms((), ranges.reference[:, some], ranges.unit[:, some], limits),
    )


def _in_better_form(
    values: FloatArray,
    exog: Covariates,
    periods: Periods,
    ranges: _Ranges,
    chosen: tuple[Term, ...],
    earlier: SharedEffects | None = None,
) -> Effects:
    """Each series' effects as sums or as factors, whichever leaves it more predictable."""
    basis, k = trend_and_seasons(exog.clock, periods), exog.n_regressors
    nowhere = np.zeros(values.shape[1], dtype=bool)
    limits = ranges.effects(ranges.reference, nowhere).limits
    terms = Terms(chosen, ranges.reference, ranges.unit, limits)

    memory = _memory(exog) if chosen else None

    def effects_of(coef: FloatArray, multiplicative: BoolArray) -> Effects:
        found = ranges.effects(coef[:k], multiplicative)
        if not terms:
            return found
        found = replace(found, terms=terms, term_coef=coef[k:])
        return replace(found, seen=_seen_range(found, values, exog, earlier))

    estimate = partial(_estimate, exog=exog, basis=basis, terms=terms, memory=memory)
    added = estimate(values, in_logs=False, earlier=earlier.sums if earlier else None)
    additive, eligible = effects_of(added.coef, nowhere), _may_multiply(values)
    shared = SharedEffects(
        chosen, added.evidence, None, np.empty(0), ranges.typical, np.zeros(2)
    )
    if not eligible.any():
        return replace(additive, shared=shared)
    logs = np.where(eligible, _logs(values), np.nan)
    logged = estimate(logs, in_logs=True, earlier=earlier.logs if earlier else None)
    factors = effects_of(logged.coef, eligible)
    ordinary = np.where(added.outliers | logged.outliers, np.nan, values)
    gains = _log_likelihood_ratio(ordinary, exog, basis, factors, additive)[eligible]
    favoured = nowhere.copy()
    pooled = np.append(gains, earlier.gains if earlier else [])
    favoured[eligible] = _favoured(pooled)[: len(gains)]
    found = effects_of(np.where(favoured, logged.coef, added.coef), favoured)
    return replace(
        found,
        shared=replace(
            shared,
            logs=logged.evidence,
            gains=sampled(gains),
            seen=_usual_range(factors.seen, eligible),
        ),
    )


def _seen_range(
    effects: Effects,
    values: FloatArray,
    exog: Covariates,
    earlier: SharedEffects | None,
) -> FloatArray:
    """(2, p) the range of each series' effect where it has values, or the panel's usual.

    In other rows, the curves of a young series are extrapolated, and may be anything.
    """
    total = np.where(np.isnan(values), np.nan, effects.total(exog))
    ends = np.nan_to_num([np.fmin.reduce(total), np.fmax.reduce(total)])
    low, high = _usual_range(ends, effects.multiplicative)
    if earlier is not None:
        low, high = min(low, earlier.seen[0]), max(high, earlier.seen[1])
    return np.stack([np.minimum(ends[0], low), np.maximum(ends[1], high)])


def _usual_range(ends: FloatArray, multiplicative: BoolArray) -> FloatArray:
    return (
        np.median(ends[:, multiplicative], axis=1)
        if multiplicative.any()
        else np.zeros(2)
    )


def _memory(exog: Covariates) -> float | None:
    """The rows in a week, if there is a year of rows that are shorter than a day.

    From one hour to the next, a curve learns only the quick part of an effect. A forecast
    of tomorrow needs the slow part too, and so many weeks are enough to learn it.
    """
    days = exog.row_days or 1.0
    return 7 / days if days < 1 and len(exog) * days >= 365 else None


def _logs(values: FloatArray) -> FloatArray:
    return np.log(np.where(values > 0, values, np.nan))


def trend_and_seasons(clock: IntArray, periods: Periods) -> list[FloatArray]:
    """Blocks of columns: a trend, then the harmonics of each season that has recurred."""
    elapsed = (clock - clock.min())[:, None]
    terms = [elapsed / max(elapsed.max(), 1)]
    for period in periods:
        if period > elapsed.max():
            continue
        harmonics = np.arange(1, min(int(period // 2), _MOST_HARMONICS) + 1)
        cuts = [_SMOOTH_HARMONICS] if period > _SHORT_SEASON else []
        for part in np.split(harmonics, cuts):
            terms.append(fourier_terms(elapsed[:, 0], period / part))
    return terms


def _describe(
    values: FloatArray, exog: Covariates, earlier: SharedEffects | None = None
) -> _Ranges:
    """The regressors in each series' seen rows.

    The unit is the root mean square of the values that are not zero: 1 for a dummy,
    and the level of a price. The range takes in the other series' moves, in that unit.
    """
    found, usual = [], np.zeros((exog.n_regressors, 3))
    for j, x in enumerate(exog.each()):
        x = np.sort(np.where(np.isnan(values), np.nan, x), axis=0)
        last = np.maximum((~np.isnan(x)).sum(axis=0) - 1, 0)
        picks = np.stack([last // 2, 0 * last, last])
        median, low, high = np.nan_to_num(np.take_along_axis(x, picks, axis=0))
        unit = np.sqrt(observed_mean(np.where(x == 0, np.nan, x**2), 0))
        size, fall, rise = (
            earlier.typical[j] if earlier else (typical(unit[:, None])[0], 0, 0)
        )
        unit = np.where(unit > 0, unit, size)
        fall = max(_typical_move((median - low) / unit), fall)
        rise = max(_typical_move((high - median) / unit), rise)
        usual[j] = size, fall, rise
        low = np.minimum(low, median - unit * fall)
        high = np.maximum(high, median + unit * rise)
        found.append([median, low, high, unit])
    table = np.reshape(found, (exog.n_regressors, 4, values.shape[1]))
    reference, lows, highs, units = table.swapaxes(0, 1)
    return _Ranges(reference, lows, highs, units, np.fmin.reduce(values, axis=0), usual)


def _typical_move(moves: FloatArray) -> float:
    return float(np.median(moves[moves > 0])) if (moves > 0).any() else 0.0


def _estimate(
    values: FloatArray,
    exog: Covariates,
    basis: list[FloatArray],
    terms: Terms,
    memory: float | None,
    in_logs: bool,
    earlier: Evidence | None,
) -> _Estimate:
    """The pooled effects on ``values``, beside those blocks of ``basis`` that it needs."""
    clean, fits = _robust_regressions(values, exog, np.hstack(basis), terms, memory)
    kept = list(basis)
    for position in reversed(range(0 if terms else len(basis))):
        fewer = kept[:position] + kept[position + 1 :]
        restricted = regress_each(
            clean, exog, np.hstack([np.empty((len(values), 0)), *fewer]), terms
        )
        if not _explains_more(fits, restricted):
            kept, fits = fewer, restricted
    units = np.vstack([terms.unit, np.ones((len(terms), values.shape[1]))])
    noise = _noise_variance(clean, fits)
    moving, coef = noise > 0, np.zeros(units.shape)
    # Series may respond alike in relation to their noise, or to their level.
    scales = [np.ones(len(noise))] if in_logs else [np.sqrt(noise)]
    if not in_logs and not (clean < 0).any():
        scales.append(centre(clean)[1])
    evidence = Evidence(
        fits.grams[moving] / noise[moving, None, None],
        np.array([(scale / units).T[moving] for scale in scales]),
        fits.freedom[moving],
    )
    if moving.any():
        coef[:, moving] = evidence.pooled(earlier).T
    return _Estimate(coef, np.isnan(clean) & ~np.isnan(values), evidence.sampled())


def _robust_regressions(
    values: FloatArray,
    exog: Covariates,
    basis: FloatArray,
    terms: Terms,
    memory: float | None = None,
) -> tuple[FloatArray, Regressions]:
    """Reweighted least squares (Rousseeuw and Leroy 1987), and the values that it keeps.

    Large errors are weighed down, so that a gross one does not spill into its season.
    Those that are then still too large are left out.
    """
    regress = partial(regress_each, exog=exog, basis=basis, terms=terms, memory=memory)
    fits = regress(values)
    if not (fits.excess > 1).any():
        return values, fits
    for _ in range(_REWEIGHTINGS):
        before = np.maximum(fits.excess, 1.0)
        fits = regress(values, weights=1 / before**2)
        if (fits.excess < 2 * before).all():  # no outlier was masked by its own spill
            break
    kept = np.where(fits.excess > 1, np.nan, values)
    return kept, regress(kept)


def _explains_more(full: Regressions, restricted: Regressions) -> bool:
    """Whether F tests reject ``restricted``, all together (Stouffer) or any one."""
    extra = restricted.freedom - full.freedom
    tested = (extra > 0) & (full.freedom > 0) & (restricted.squares > 0)
    if not tested.any():
        return False
    extra, df_resid = extra[tested], full.freedom[tested]
    smaller, larger = full.squares[tested], restricted.squares[tested]
    ratio = larger / np.maximum(smaller, RANK_TOLERANCE * larger)
    pvalues = fdtrc(extra, df_resid, np.maximum(ratio - 1, 0) * df_resid / extra)
    if pvalues.min() < _LEVEL / 2 / len(pvalues):
        return True
    scores = ndtri(np.minimum(pvalues, 1 - _LEVEL / 2))
    return bool(scores.sum() / np.sqrt(len(scores)) < ndtri(_LEVEL / 2))


def _noise_variance(values: FloatArray, fits: Regressions) -> FloatArray:
    """(p,) variances of the innovations, shrunk toward the panel's; 0 for a constant."""
    changes = np.diff(observed_first(values), axis=0)
    roughness = np.where(is_constant(values), np.nan, observed_mean(changes**2, 0))
    own = fits.squares / np.where(fits.freedom > 0, fits.freedom, np.nan)
    shares = np.maximum(own / roughness, RANK_TOLERANCE)
    expected = roughness * typical(shares[:, None])
    blend = (fits.squares + _PRIOR_ROWS * expected) / (fits.freedom + _PRIOR_ROWS)
    return np.nan_to_num(blend)


def _may_multiply(values: FloatArray) -> BoolArray:
    few_zeros = (values == 0).sum(axis=0) <= _MOST_ZEROS * (values >= 0).sum(axis=0)
    return few_zeros & ~(values < 0).any(axis=0) & ~is_constant(values)


def _zeros_are_events(values: FloatArray) -> BoolArray:
    """(p,) which series seldom fall to zero, however long they stay, and never below."""
    falls = ((values[1:] == 0) & (values[:-1] != 0)).sum(axis=0)
    seldom = falls <= _MOST_ZEROS / 2 * (values > 0).sum(axis=0)
    return seldom & ~(values < 0).any(axis=0)


def _log_likelihood_ratio(
    values: FloatArray,
    exog: Covariates,
    basis: list[FloatArray],
    factors: Effects,
    additive: Effects,
) -> FloatArray:
    """(p,) how much more predictable the factors leave each series than the sums do."""
    first, second = (
        regress_each(effects.remove(values, exog), exog.clock_only(), np.hstack(basis))
        for effects in (factors, additive)
    )
    seen = ~np.isnan(values)
    log_factor = observed_mean(np.where(seen, np.log(factors.at(exog)[1]), np.nan), 0)
    least = RANK_TOLERANCE * np.nansum(centre(values)[0] ** 2, axis=0)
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
