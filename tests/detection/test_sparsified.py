import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples.calibration.stationary import STATIONARY, false_alarms, garch
from sktime_hdts import SparsifiedBinarySegmentation
from sktime_hdts.core.breaks import cho_fryzlewicz
from sktime_hdts.core.breaks.periodograms import cusum, haar
from sktime_hdts.datasets import make_breaks
from tests.support import real_panel


def detector(**options):
    return SparsifiedBinarySegmentation(random_state=0, progress=False, **options)


def dated_noise(n=600, p=6):
    values = np.random.default_rng(0).standard_normal((n, p))
    return pd.DataFrame(values, pd.date_range("2020", periods=n), list("abcdef"[:p]))


def test_haar_and_cusum_equal_the_formulas():
    x = np.random.default_rng(0).standard_normal(40)
    w = np.array([x[t + 4 : t + 8].sum() - x[t : t + 4].sum() for t in range(33)])
    assert_allclose(haar(x[None], 3)[0], w)
    y, m = w**2, 33
    expected = [
        abs(
            np.sqrt((m - b) / m / b) * y[:b].sum()
            - np.sqrt(b / m / (m - b)) * y[b:].sum()
        )
        for b in range(1, m)
    ]
    assert_allclose(cusum(w[None].copy())[0], expected / y.mean())


@pytest.mark.parametrize("design", ["M1.1", "M1.2", "M2.1", "M2.2", "M3", "M3+", "M4"])
def test_finds_the_papers_breaks(design):
    right = 0
    for seed in range(6):
        truth = make_breaks(design, 30, 1.0, seed)
        found = detector().fit_predict(truth.data)["ilocs"]
        right += (
            len(found) == len(truth.breaks) and np.abs(found - truth.breaks).max() <= 16
        )
    assert right >= (2 if design == "M3" else 5)


@pytest.mark.parametrize("aggregate", ["threshold", "mean", "max"])
def test_outputs_with_dates(aggregate):
    y = dated_noise()
    y.iloc[400:, 2] *= 6
    fitted = detector(aggregate=aggregate).fit(y)
    (row,) = fitted.predict(y)["ilocs"]
    assert abs(row - 400) <= 2
    assert fitted.breaks_[["time", "scale"]].iloc[0].tolist() == [y.index[row], 1]
    assert fitted.drivers_.iloc[0][["series", "other"]].tolist() == ["c", None]
    assert 25 < fitted.drivers_["variance_ratio"].iloc[0] < 50
    assert fitted.predict_segments(y)["ilocs"].tolist() == [
        pd.Interval(0, row, "left"),
        pd.Interval(row, 600, "left"),
    ]
    labels = fitted.fit_transform(y)["labels"]
    assert labels[labels == 1].index.tolist() == [y.index[row]]
    assert fitted.predict(y.iloc[100:])["ilocs"].tolist() == [pytest.approx(300, abs=2)]


def test_outputs_with_no_break():
    y = dated_noise()
    fitted = detector().fit(y)
    assert fitted.predict(y).empty
    assert fitted.breaks_.empty
    assert fitted.predict_segments(y)["ilocs"].tolist() == [pd.Interval(0, 600, "left")]
    assert fitted.transform(y).index.equals(y.index)


def test_a_change_in_correlation_needs_the_pairs():
    y = dated_noise()
    y.iloc[300:, 1] = -0.95 * y.iloc[300:, 4] + np.sqrt(1 - 0.95**2) * y.iloc[300:, 1]
    assert detector(cross=False).fit(y).breaks_.empty
    assert detector().fit(y).drivers_.iloc[0][["series", "other"]].tolist() == [
        "b",
        "e",
    ]


def test_scales_as_a_count_or_a_list():
    y = make_breaks("M3", 40, 1.0, random_state=0).data
    assert detector(scales=1).fit(y).breaks_.empty
    assert detector(scales=2).fit(y).breaks_["scale"].tolist() == [2]
    assert detector(scales=[2]).fit(y).breaks_["scale"].tolist() == [2]


@pytest.mark.parametrize("kind", STATIONARY)
def test_false_alarms(kind):
    assert false_alarms(kind, 400, 10, 50, robust="GARCH" in kind) <= 0.08


def test_the_papers_rule_has_no_family_wise_level():
    assert false_alarms("Gaussian noise", 512, 30, 30, alpha=None) > 0.08


def test_robust_is_void_under_the_papers_rule():
    with pytest.warns(UserWarning, match="robust"):
        detector(alpha=None, robust=True).fit(dated_noise())


@pytest.mark.parametrize(
    ("kind", "size"),
    [("Gaussian noise", 10), ("Gaussian noise", 2.5), ("t(5)", 3), ("GARCH", 4)],
)
def test_robust_finds_a_volatility_regime(kind, size):
    sizes = np.repeat([1, size, 1], [400, 200, 424])[:, None]
    for seed in range(2):
        y = STATIONARY[kind](np.random.default_rng(seed), 1024, 20) * sizes
        assert_allclose(
            detector(robust=True).fit(y).breaks_["iloc"], [400, 600], atol=6
        )


def test_robust_finds_a_change_in_correlation_among_clusters():
    y = garch(np.random.default_rng(0), 1024, 10)
    y[600:, 1] = 0.9 * y[600:, 4] + np.sqrt(1 - 0.9**2) * y[600:, 1]
    assert_allclose(detector(robust=True).fit(y).breaks_["iloc"], [600], atol=10)


def test_robust_finds_a_few_breaks_in_stock_returns():
    y = real_panel("sp500_returns").iloc[:, :100]
    assert 1 <= len(detector(scales=1, robust=True).fit(y).breaks_) <= 8


@pytest.mark.parametrize("rate", [1, 20])
@pytest.mark.parametrize("start", [0, 130, 200, 400])
def test_a_count_series_that_falls_silent(rate, start):
    y = np.random.default_rng(start).poisson(rate, (500, 10)).astype(float)
    y[start : start + 100, 3] = 0
    fitted = detector().fit(y)
    ends = [row for row in (start, start + 100) if 0 < row < 500]
    assert_allclose(fitted.breaks_["iloc"], ends, atol=6)
    assert set(fitted.drivers_.drop_duplicates("iloc")["series"]) == {3}


def test_outliers_do_not_hide_a_break():
    for seed in range(3):
        y = np.random.default_rng(seed).standard_t(1.5, (800, 20))
        y[500:, :3] *= 4
        assert_allclose(detector().fit(y).breaks_["iloc"], [500], atol=10)


def test_copies_of_a_series_neither_make_nor_hide_a_regime():
    y = np.random.default_rng(0).standard_normal((600, 2))
    y = np.column_stack([y, np.outer(y[:, 0], np.arange(2, 10) / 7)])
    assert detector().fit(y).breaks_.empty
    y[250:330, 1] /= 5
    assert_allclose(detector().fit(y).breaks_["iloc"], [250, 330], atol=5)


def test_same_breaks_in_any_units_blocks_or_workers(monkeypatch):
    y = make_breaks("M2.1", 20, 0.25, random_state=0).data
    expected = detector().fit_predict(y)
    assert (
        detector().fit_predict(y * np.logspace(-8, 9, 20) + y.mean()).equals(expected)
    )
    monkeypatch.setattr(cho_fryzlewicz, "BLOCK_SIZE", 2**15)
    assert detector(n_jobs=2).fit_predict(y).equals(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_break_stands_between_close_neighbours(seed):
    sizes = np.repeat([1, 1.6, 4, 2], [400, 45, 55, 500])
    y = np.random.default_rng(seed).standard_normal((1000, 20)) * sizes[:, None]
    fitted = detector(scales=1).fit(y)
    assert_allclose(fitted.breaks_["iloc"], [400, 445, 500], atol=4)
    assert set(fitted.drivers_["iloc"]) == set(fitted.breaks_["iloc"])


def test_dates_by_likelihood_beat_the_peak_of_the_cusum():
    panels = np.random.default_rng(0).standard_normal((30, 600, 1))
    panels[:, 300:] *= 4

    def error(alpha):
        found = (detector(scales=1, alpha=alpha).fit(y).breaks_["iloc"] for y in panels)
        return np.mean([np.abs(rows - 300).min() for rows in found])

    assert error(0.05) < 0.6 * error(None)
