"""Shrink an explosive fit toward a stable model, so that its forecasts stay plausible."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.autoregression import MOST_GROWTH, Autoregression
from sktime_hdts.core.models.linear.mixture import mix
from sktime_hdts.core.models.linear.series_ar import (
    PLAIN_LAGS,
    SeriesAR,
    fit_series_ar,
    random_walk,
)
from sktime_hdts.core.numerics.arrays import (
    BoolArray,
    FloatArray,
    centre,
    is_constant,
    standard_deviation,
)
from sktime_hdts.core.numerics.roots import limit_roots

#: A root up to this is steady growth, or a unit root and sampling error.
LARGEST_ROOT = 1.02
#: Within this many steps, a forecast may leave its series' range by this many times its
#: width, and by as much again for each length of its history that it looks ahead.
_STEPS, _RANGES = 24, 2
#: The weights that a failing equation is given in turn.
_SHRINKAGE_STEPS = (0.8, 0.6, 0.4, 0.2, 0.1, 0.0)
#: A series that moves has at least this share of its standard deviation as its error.
_LEAST_ERROR = 1e-6


@dataclass(frozen=True)
class Restrained:
    """A safe model, and how far each equation of the first fit is still in it."""

    model: Autoregression
    weights: FloatArray  # (p,)
    pulled_back: BoolArray  # (p,)


def restrain(
    model: Autoregression,
    fallback: Callable[[], Autoregression],
    values: FloatArray,
    exog: Covariates,
    weights: FloatArray | None = None,
    simplify: Callable[[Autoregression], Autoregression] = lambda model: model,
    locally: bool = False,
) -> Restrained:
    """Move equations toward a safe ``fallback`` until their forecasts are plausible.

    Those of the series that leave their range go first. If the system still explodes, all
    do, or ``locally`` those that explode most. ``weights`` are the shares of ``model`` to
    start from, and ``simplify`` may rewrite a mixture in a quicker form.
    """
    wanted = np.ones(values.shape[1]) if weights is None else weights
    safe = None if (wanted == 1).all() else fallback()
    stage = np.zeros(len(wanted), dtype=np.intp)
    while True:
        weights = wanted * np.array([1.0, *_SHRINKAGE_STEPS])[stage]
        mixed = model if safe is None else simplify(mix(model, safe, weights))
        failing = _implausible(mixed, values, exog) & (weights > 0)
        growth = 0.0 if failing.any() else mixed.growth()
        if growth <= MOST_GROWTH and not failing.any():
            break
        safe = fallback() if safe is None else safe
        if not failing.any():
            failing = weights > 0
            # Twice-differenced series with persistent changes do grow that fast.
            if not failing.any() or growth <= 1.1 * safe.growth():
                break
            if locally:
                failing = _exploding(mixed, failing)
        stage += failing
    return Restrained(mixed, weights, stage > 0)


def _exploding(model: Autoregression, among: BoolArray) -> BoolArray:
    """Those with more than their share of the far response; all, if it is not theirs."""
    far = model.squared_responses()[1].max(axis=0)
    found = among & ~(far < far.mean())
    return found if found.any() else among


def restrain_joint(
    model: Autoregression, values: FloatArray, exog: Covariates
) -> Restrained:
    """``restrain``, toward one plain AR for each series."""

    def fallback() -> Autoregression:
        own = fit_series_ar(values, PLAIN_LAGS, exog=exog.shared)
        return restrain_series_ar(own, values, exog).model

    found = restrain(model, fallback, values, exog)
    return replace(found, model=with_some_error(found.model, values))


def restrain_own(
    model: Autoregression, values: FloatArray, exog: Covariates
) -> Restrained:
    """Of a model of each series' own past: move failing ones toward the random walk."""
    weights = np.ones(values.shape[1])
    mixed, walk = model, None
    for share in _SHRINKAGE_STEPS:
        failing = _implausible(mixed, values, exog)
        if not failing.any():
            break
        walk = random_walk(values) if walk is None else walk
        weights = np.where(failing, share, weights)
        mixed = mix(model, walk, weights)
    return Restrained(with_some_error(mixed, values), weights, weights < 1)


def restrain_series_ar(
    model: SeriesAR, values: FloatArray, exog: Covariates
) -> Restrained:
    """Bring explosive roots back to the unit circle, then ``restrain_own``."""
    explosive = limit_roots(model.coef, np.full(len(model.mean), LARGEST_ROOT))[1] > 1
    if explosive.any():
        coef = limit_roots(model.coef, np.where(explosive, 1.0, np.inf))[0]
        model = replace(model, coef=coef)
        residuals, bias = centre(values - model.fitted(values, exog))
        counts = np.maximum((~np.isnan(residuals)).sum(axis=0) - 1, 1)
        errors = np.nan_to_num(residuals) / np.sqrt(counts)
        model = replace(
            model,
            intercept=model.intercept + bias * explosive,
            errors=np.where(explosive, errors, model.errors),
        )
    found = restrain_own(model, values, exog)
    return replace(found, pulled_back=found.pulled_back | explosive)


def with_some_error(model: Autoregression, values: FloatArray) -> Autoregression:
    """The model, with an error for each series that moves and was fitted exactly."""
    size = standard_deviation(centre(values)[0]) * ~is_constant(values)
    exact = (
        np.einsum("ti,ti->i", model.errors, model.errors) < (_LEAST_ERROR * size) ** 2
    )
    if not exact.any():
        return model
    errors = model.errors.copy()
    # With a handful of values, an exact fit says nothing about the next one.
    few = (~np.isnan(values)).sum(axis=0) < 6
    errors[-1, exact] = (size * np.where(few, 1.0, _LEAST_ERROR))[exact]
    return replace(model, errors=errors)


def _implausible(
    model: Autoregression, values: FloatArray, exog: Covariates
) -> BoolArray:
    """The series whose forecasts leave their range by too much, regressors held still."""
    n = len(values)
    seen = ~np.isnan(values)
    first, last = seen.argmax(axis=0), n - 1 - seen[::-1].argmax(axis=0)
    lags = max(model.order, 1)
    # Gaps among the lags are filled from as many rows again.
    start = max(last.min() + 1 - (lags if seen[-lags:].all() else 2 * lags), 0)
    rows = np.minimum(np.arange(start, n + _STEPS), n - 1)
    with np.errstate(over="ignore", invalid="ignore"):
        ahead = model.forecast(values[start:], Covariates.of(exog.shared[rows]), _STEPS)
    high, low = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    lengths_ahead = (n - 1 - last + _STEPS) / (last - first + 1)
    slack = _RANGES * (1 + lengths_ahead) * (high - low)
    inside = (low - slack <= ahead) & (ahead <= high + slack)
    return ~inside.all(axis=0) & ~is_constant(values)
