import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster

from examples.benchmarks.mean_breaks import WITHOUT_BREAKS, draws, with_steps
from sktime_hdts import RegimeForecaster, SparsifiedBinarySegmentation
from sktime_hdts.core.breaks.means import find_mean_breaks
from sktime_hdts.core.breaks.steps import fit_steps, noise_grid, to_cosines


def stepped(n, p, moved, size, rows, seed=0):
    return with_steps(np.random.default_rng(seed), n, p, moved, size, rows)


def rows_of(values):
    return [each.row for each in find_mean_breaks(values)]


def test_fit_is_generalised_least_squares_under_the_likeliest_noise():
    n, rng = 60, np.random.default_rng(0)
    y = stepped(n, 4, 4, 3, [20, 45]) + 0.3 * rng.normal(size=(n, 4)).cumsum(axis=0)
    y[:, 0] += np.arange(n)
    fit = fit_steps(to_cosines(y.T), np.tile([20, 45], (4, 1)))
    rows, cosines = np.arange(n), to_cosines(np.eye(n))
    design = np.column_stack([rows >= 20, rows >= 45, rows]).astype(float)
    for i, series in enumerate(y.T):
        found = []
        for weights in noise_grid(n).weights:
            inverse = cosines * weights @ cosines.T
            for x in (design[:, :2], design):
                covariance = np.linalg.inv(x.T @ inverse @ x)
                slopes = covariance @ x.T @ inverse @ series
                left = series - x @ slopes
                loss = (n - 5) * np.log(left @ inverse @ left / n)
                z = slopes / np.sqrt(np.diag(covariance) * fit.variance[i])
                found.append(
                    [loss + np.log(n) * (len(slopes) - 2), *slopes[:2], *z[:2]]
                )
        assert_allclose([fit.loss[i], *fit.sizes[i], *fit.z_scores()[i]], min(found))
    assert fit.sloped[0] and not fit.sloped.all()


def test_dates_the_breaks_and_names_the_series():
    values = stepped(300, 8, 3, 3, [100, 220]) * [1, -10, 1e-4, 1, 1, 1, 1, 0]
    y = pd.DataFrame(values, pd.date_range("2020", periods=300), list("abcdefgh"))
    detector = SparsifiedBinarySegmentation(change="mean").fit(y)
    assert list(detector.breaks_["time"]) == list(y.index[[100, 220]])
    shifts = detector.drivers_.pivot(index="iloc", columns="series", values="shift")
    assert list(shifts) == ["a", "b", "c"]
    assert_allclose(shifts, np.outer([3, -3], [1, -10, 1e-4]), rtol=0.15)
    assert detector.predict(y[50:])["ilocs"].tolist() == [50, 170]
    assert "2 breaks in the means" in str(detector.summary())


@pytest.mark.parametrize("kind", [k for k in WITHOUT_BREAKS if "walks of t" not in k])
def test_holds_its_level(kind):
    panels = draws(12, WITHOUT_BREAKS[kind], 150, 30)
    assert sum(bool(rows_of(y)) for y in panels) <= 2


@pytest.mark.parametrize(
    ("p", "size", "age"), [(10, 25, 2), (10, -3, 3), (200, 1.5, 2)]
)
def test_sees_a_shared_step_at_the_very_end(p, size, age):
    assert rows_of(stepped(84, p, p, size, [84 - age])) == [84 - age]


@pytest.mark.parametrize("row", [0, 40, 82, 83])
def test_one_odd_row_is_no_break(row):
    y = stepped(84, 10, 0, 0, [])
    y[row] += 25
    assert not rows_of(y)


def test_pools_weak_steps_of_either_sign():
    y = stepped(400, 50, 6, 1.5, [100, 200, 300]) * (-1) ** np.arange(50)
    assert_allclose(rows_of(y), [100, 200, 300], atol=2)


def test_finds_a_step_on_a_trend_and_one_without_noise():
    y = stepped(84, 3, 1, 10, [50]) + np.arange(84)[:, None]
    y[:, 2] = 7 * (np.arange(84) >= 20)
    exact, on_trend = find_mean_breaks(y)
    assert (exact.row, on_trend.row) == (20, 50)
    assert_allclose([*exact.sizes, *on_trend.sizes], [7, 10], rtol=0.1)
    assert not rows_of(np.outer(np.arange(84.0), [1, -2]))


def test_a_step_in_a_gap_is_dated_after_it():
    y = stepped(120, 12, 6, 6, [70])
    y[np.random.default_rng(1).random(y.shape) < 0.1] = np.nan
    y[68:73], y[:40, 0], y[:90, 7], y[:, 8], y[:115, 9] = [np.nan] * 5
    (found,) = find_mean_breaks(y)
    assert found.row == 73 and sorted(found.series) == list(range(6))


def test_the_default_warns_of_a_plain_break_in_the_means():
    detector = SparsifiedBinarySegmentation(1, random_state=0)
    with pytest.warns(UserWarning, match='break at 250.*change="mean"'):
        detector.fit(stepped(400, 8, 8, 5, [250]))
    with warnings.catch_warnings(action="error"):
        for kind in ("variance × 9 at the end", "random walks", "linear trends"):
            detector.fit(draws(1, WITHOUT_BREAKS[kind], 400, 8)[0])


def test_a_break_in_the_means_starts_a_regime():
    y = pd.DataFrame(stepped(300, 4, 4, 2, [200]))
    forecaster = RegimeForecaster(NaiveForecaster("mean"))
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert forecaster.fit(y).start_ == 200
    assert_allclose(forecaster.predict([1]), 2, atol=0.3)


def test_bad_and_void_options():
    y = stepped(50, 2, 0, 0, [])
    with pytest.raises(ValueError, match="change must be"):
        SparsifiedBinarySegmentation(change="level").fit(y)
    with pytest.raises(ValueError, match="10 rows"):
        SparsifiedBinarySegmentation(change="mean").fit(y[:9])
    with pytest.warns(UserWarning, match="ignores scales and robust"):
        SparsifiedBinarySegmentation([1, 2], robust=True, change="mean").fit(y)
