"""sktime's own checks pass for every estimator.

Most of their time goes on a few that try one kind of series under hundreds of indexes
and horizons. Those get the same numbers each time, and so can share identical fits and
forecasts. So can those that copy a fitted forecaster, since a copy forecasts anew. The
checks of side effects and of repeatability share nothing.
"""

import copy
from functools import partial

import joblib
import numpy as np
import pytest
from sktime.forecasting.tests import test_all_forecasters
from sktime.tests import test_all_estimators
from sktime.utils.estimator_checks import check_estimator

import sktime_hdts as hd
from sktime_hdts._base.sktime_private import stored_horizon
from sktime_hdts.forecasting._history import forecasts
from sktime_hdts.forecasting._history.horizon import steps_reached
from tests.catalogue import ESTIMATORS, FORECASTERS, over

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHARING = [
    "test_predict_time_index",
    "test_predict_time_index_with_X",
    "test_predict_time_index_in_sample_full",
    "test_predict_interval",
    "test_predict_quantiles",
    "test_predict_proba",
    "test_update_predict_single",
    "test_update_predict_predicted_index",
    "test_score",
    "test_cutoff",
    "test_fh_attribute",
    "test_fh_not_passed_error_handling",
    "test_persistence_via_pickle",
    "test_save_estimators_to_file",
    "test_deepcopy_fitted",
    "test_deepcopy_fitted_predict",
]
FIT_TO_THE_HORIZON = (
    hd.AutoHDForecaster,
    hd.PooledQuantileForecaster,
    hd.RegimeForecaster,
)


def classes_of(estimators):
    return sorted({type(estimator).__name__ for estimator in estimators.values()})


def remembering(function, key):
    """``function``, run once for each ``key`` of its arguments."""
    results = {}

    def once(*args):
        found = joblib.hash(key(*args))
        if found not in results:
            results[found] = function(*args)
        return results[found]

    return once


def share_fits(monkeypatch, cls):
    fit_model = cls._fit_model

    def fit(forecaster, panel, exog):
        before = dict(vars(forecaster))
        model = fit_model(forecaster, panel, exog)
        after = vars(forecaster).items()
        return model, {k: v for k, v in after if k[-1] == "_" or k not in before}

    def inputs(forecaster, panel, exog):
        fh = stored_horizon(forecaster) if cls in FIT_TO_THE_HORIZON else None
        reach = None if fh is None else max(steps_reached(fh, panel.index), 0)
        labels = str(panel.index[0]), str(panel.index[-1]), list(panel.columns)
        return forecaster.get_params(deep=False), panel.values, labels, exog, reach

    def shared_fit(forecaster, panel, exog):
        model, attributes = fit_once(forecaster, panel, exog)
        vars(forecaster).update(attributes)
        return model

    fit_once = remembering(fit, inputs)
    monkeypatch.setattr(cls, "_fit_model", shared_fit)


def share_forecasts(monkeypatch):
    distribution_of = forecasts.distribution_of

    def with_memory(gaussian):
        plain = distribution_of(gaussian)
        forecast = copy.copy(plain)
        for name in ("point", "quantiles"):
            once = remembering(getattr(plain, name), lambda *a: np.hstack(a).round(9))
            vars(forecast)[name] = lambda *args, once=once: once(*args).copy()
        return forecast

    def inputs(gaussian):  # a remembered forecast holds its model, and so its id
        return id(gaussian.model), gaussian.history, gaussian.exog

    monkeypatch.setattr(forecasts, "distribution_of", remembering(with_memory, inputs))


def count_passed(name, **options):
    results = check_estimator(
        getattr(hd, name), raise_exceptions=True, verbose=False, **options
    )
    return list(results.values()).count("PASSED")


@pytest.fixture(autouse=True)
def share_scenarios(monkeypatch):
    # sktime would build all its scenarios anew for each check, which gets a copy anyway.
    scenarios = remembering(test_all_estimators.retrieve_scenarios, repr)
    monkeypatch.setattr(test_all_estimators, "retrieve_scenarios", scenarios)


@over(classes_of(ESTIMATORS))
def test_check_estimator(name):
    elsewhere = SHARING if name in classes_of(FORECASTERS) else None
    assert count_passed(name, tests_to_exclude=elsewhere) > 50


@over(classes_of(FORECASTERS))
def test_check_estimator_with_shared_fits(name, monkeypatch):
    for seed, maker in enumerate(["_make_series", "make_forecasting_problem"]):
        seeded = partial(getattr(test_all_forecasters, maker), random_state=seed)
        monkeypatch.setattr(test_all_forecasters, maker, seeded)
    share_fits(monkeypatch, getattr(hd, name))
    share_forecasts(monkeypatch)
    assert count_passed(name, tests_to_run=SHARING) > 400
