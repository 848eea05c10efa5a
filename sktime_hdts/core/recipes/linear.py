"""The linear part of ``AutoHDForecaster``: three pooled models, combined."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sktime_hdts.core.inference.scoring import observed_mean
from sktime_hdts.core.models.linear.debiasing import fit_debiased
from sktime_hdts.core.models.linear.pooled_ar import PooledAR, average
from sktime_hdts.core.models.model import Model
from sktime_hdts.core.models.quantile.episodes import Episodes
from sktime_hdts.core.numerics.arrays import BoolArray, FloatArray, IntArray
from sktime_hdts.core.preparation.dormancy import with_dormancy
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.preparation.seasons import Periods
from sktime_hdts.core.preparation.stationary_panel import Stationary
from sktime_hdts.core.reductions.lam_yao import factor_space, forecasting_count

MEMBERS = ("pooled AR", "factor-augmented AR", "shrunk VAR")
SHARED_LAGS = 2
#: Lags of the autocovariances that find the factors, as in ``LamYaoFactors``.
_FACTOR_SEARCH_LAGS = 5
#: The weights that are compared: all shares of the members in sixths.
_BLENDS = (
    np.array([w for w in itertools.product(range(7), repeat=3) if sum(w) == 6]) / 6
)


@dataclass(frozen=True)
class Choice:
    """The fitted model, and what was chosen on the way."""

    model: Model
    differenced: BoolArray  # (p,)
    seasonality: str  # "none", "lags", "means" or "differences"
    weights: FloatArray  # one for each of MEMBERS
    order: int  # the longest lag of the stationary series
    outliers: BoolArray  # (n, p)
    episodes: Episodes
    pulled_back: BoolArray  # (p,) series whose first fit was explosive
    #: The same model of the series ``columns``, fitted on the rows before ``split``; None
    #: if there are too few rows to hold some out.
    past: Model | None
    columns: IntArray
    split: int


def fit_linear(values: FloatArray, clock: IntArray, periods: Periods) -> Choice:
    """Prepare (n, p) raw levels, and weigh the members by their held-out errors."""
    prepared = prepare_panel(values, clock, periods)
    split, whole = prepared.split, prepared.whole
    columns = prepared.sampled
    weights, earlier = np.full(len(MEMBERS), 1 / len(MEMBERS)), None
    if split < len(values) and len(columns):
        past = prepared.past(columns)
        members = list(_fit_members(past))
        trial = prepared.trial(past, columns)
        errors = [trial.one_step_errors(past.in_levels(member)) for member in members]
        weights = _weigh(np.array(errors))
        levels = past.restrained(past.in_levels(average(members, weights))).model
        earlier = with_dormancy(past.adjusted.restore(levels), values[:split, columns])
    model = average(_fit_members(whole), weights)
    whole.release_sample()
    order, levels = model.order, whole.in_levels(model)
    del model
    found = whole.restrained(levels)
    return Choice(
        prepared.restore(found.model),
        whole.differenced,
        prepared.seasonality,
        weights[::-1],
        order,
        whole.adjusted.outliers,
        whole.adjusted.episodes(values),
        found.pulled_back,
        earlier,
        columns,
        split,
    )


def _fit_members(panel: Stationary) -> Iterator[PooledAR]:
    """MEMBERS from last to first: the largest comes while the least else is in memory."""
    sample, (n, p) = panel.sample, panel.values.shape
    yield fit_debiased(sample, None, SHARED_LAGS)
    inputs = sample.filled - sample.filled.mean(axis=0)
    inputs *= sample.predictors
    lags = min(_FACTOR_SEARCH_LAGS, max(n // 3, 1))
    loadings = factor_space(inputs, lags, forecasting_count(n, p)).loadings
    del inputs
    yield fit_debiased(sample, loadings, SHARED_LAGS)
    yield panel.pooled


def _weigh(errors: FloatArray) -> FloatArray:
    """The mean of the blends, each weighed by the likelihood of its held-out errors."""
    typical = observed_mean(errors[-1] ** 2, 0)
    errors = np.nan_to_num(errors)[..., typical > 0] / np.sqrt(typical[typical > 0])
    if not errors.size:
        return _BLENDS.mean(axis=0)
    products = np.einsum("atp,btp->pab", errors, errors)
    squares = np.einsum("wa,pab,wb->wp", _BLENDS, products, _BLENDS)
    loss = errors.shape[1] * np.log(np.maximum(squares, 1e-12)).mean(axis=1) / 2
    likelihood = np.exp(loss.min() - loss)
    return likelihood @ _BLENDS / likelihood.sum()
