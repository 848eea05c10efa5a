"""Forecasts of the held-out rows, and what they are allowed to decide."""

import numpy as np
from numpy.testing import assert_allclose

from sktime_hdts.core.inference.holdout import Holdout
from sktime_hdts.core.models.linear.series_ar import fit_series_ar, random_walk
from sktime_hdts.core.preparation.adjustment import adjust
from sktime_hdts.core.preparation.trial import Trial


def noise(n, p):
    return np.random.default_rng(0).standard_normal((n, p))


def trial_of(values):
    whole = adjust(values, np.arange(len(values)), ())
    return Trial(Holdout.of(*values.shape), whole, np.arange(values.shape[1]))


def test_a_walk_forecasts_the_value_at_each_origin():
    values = noise(200, 4).cumsum(axis=0)
    trial = trial_of(values)
    found = trial.forecasts(random_walk(trial.earlier.values), trial.earlier.pattern)
    assert_allclose(found, values[trial.holdout.origins])


def test_the_better_model_is_preferred_in_either_order():
    trial = trial_of(noise(200, 4).cumsum(axis=0) * [1e-3, 1, 10, 1e4])
    walk, mean = (
        trial.errors(model, trial.earlier.pattern)
        for model in (
            random_walk(trial.earlier.values),
            fit_series_ar(trial.earlier.values, 0),
        )
    )
    assert trial.prefers(mean, walk)
    assert not trial.prefers(walk, mean)
