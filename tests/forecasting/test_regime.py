import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter

from sktime_hdts import AutoVAR, RegimeForecaster, backtest
from sktime_hdts.datasets import make_breaks

AR = AutoVAR(1, None, "diagonal")


@pytest.fixture(scope="module")
def y():
    return make_breaks("M1.1", 10, 1.0, random_state=0).data


@pytest.mark.parametrize("inner", [AR, NaiveForecaster("mean")])
def test_fits_on_the_last_regime(inner, y):
    fitted = RegimeForecaster(inner).fit(y)
    assert abs(fitted.start_ - 838) < 8
    expected = inner.clone().fit(y[fitted.start_ :])
    assert_allclose(fitted.predict_interval([1, 3]), expected.predict_interval([1, 3]))
    assert RegimeForecaster(inner, min_length=300).fit(y).start_ == 1024 - 300


def test_update_looks_again_unless_told_not_to(y):
    fitted = RegimeForecaster(AR).fit(y[:800])
    assert abs(fitted.update(y[800:], update_params=False).start_ - 614) < 8
    assert abs(fitted.update(y[800:]).start_ - 838) < 8


def test_wins_after_a_break_without_looking_ahead(y):
    def run(data):
        cv = ExpandingWindowSplitter(1, initial_window=920, step_length=8)
        return backtest(
            data, {"regime": RegimeForecaster(AR), "AR": AR}, cv, progress=False
        )

    whole = run(y)
    assert whole.scores.loc["regime", "relative_mse"] < 0.95
    early = run(y[:950]).predictions
    assert_allclose(early, whole.predictions.loc[early.index])
