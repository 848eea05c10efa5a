import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import false_discovery_control, norm

from sktime_hdts import TimeSeriesPCA
from sktime_hdts.core.reductions.grouping import group_components
from sktime_hdts.datasets import make_segments
from tests.support import (
    EXPECTED,
    assert_same_columns,
    market_residuals,
    reference,
    small_panel,
)


@pytest.mark.parametrize(
    ("case", "threshold"), [("default", None), ("threshold", "auto")]
)
def test_matches_hdtsa(case, threshold):
    fitted = TimeSeriesPCA(threshold=threshold).fit(reference("segments"))
    expected = EXPECTED["segments"][case]
    assert fitted.groups_ == expected["groups"]
    assert_same_columns(fitted.unmixing_.T, np.transpose(expected["unmixing"]))


def test_fama_french_has_99_groups():
    assert len(TimeSeriesPCA(threshold="auto").fit(market_residuals()).groups_) == 99


def test_rate_of_correct_segmentation_is_the_papers():
    fits = [
        TimeSeriesPCA().fit(make_segments(500, 6, seed).data) for seed in range(150)
    ]
    rate = np.mean([sorted(map(len, fit.groups_)) == [1, 2, 3] for fit in fits])
    assert 0.76 < rate < 0.94  # Table 6 of the preprint has 0.848


def test_fdr_rule_equals_the_formula():
    y = small_panel(300, 7)
    fitted = TimeSeriesPCA(grouping="fdr", fdr_level=0.3, prewhiten=False).fit(y)
    x = fitted.transform(y).to_numpy()
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    pvalues = []
    for i, j in zip(*np.triu_indices(7, 1), strict=True):
        correlations = np.abs(np.correlate(x[:, i], x[:, j], "full")[289:310]) / 300
        assert fitted.pair_strength_.iloc[i, j] == pytest.approx(correlations.max())
        each = np.sort(2 * norm.sf(np.sqrt(300) * correlations))
        pvalues.append((each * 21 / np.arange(1, 22)).min())
    assert 0 < fitted.n_pairs_ == (false_discovery_control(pvalues) <= 0.3).sum()


@pytest.mark.parametrize("p", [2, 5])
def test_fdr_may_connect_nothing(p):
    noise = np.random.default_rng(0).standard_normal((500, p))
    fitted = TimeSeriesPCA(grouping="max" if p == 2 else "fdr", fdr_level=1e-4).fit(
        noise
    )
    assert fitted.groups_ == [[i] for i in range(p)]


def test_chosen_pairs_and_own_groups():
    y = reference("segments")
    counts = [len(TimeSeriesPCA(n_pairs=k).fit(y).groups_) for k in (0, 1, 99)]
    assert counts == [6, 5, 1]
    assert TimeSeriesPCA(groups=[[4, 1]]).fit(y).groups_ == [[0], [1, 4], [2], [3], [5]]
    for groups in ([[0, 6]], [[0, 1], [1]], [0, 1]):
        with pytest.raises(ValueError, match="positions from 0 to 5"):
            TimeSeriesPCA(groups=groups).fit(y)


@pytest.mark.parametrize(("n", "p", "used"), [(200, 6, "sample"), (30, 50, "shrunk")])
def test_inverse_is_exact_on_new_rows(n, p, used):
    y = small_panel(n + 10, p)
    fitted = TimeSeriesPCA().fit(y.iloc[:n])
    assert fitted.covariance_ == used
    assert_allclose(fitted.inverse_transform(fitted.transform(y)), y, atol=1e-9)


def test_components_are_white_whatever_each_series_units():
    y = reference("segments")
    rescaled = y * [1e-8, 1, 1e9, 5, 1e4, 1e-3]
    fitted = TimeSeriesPCA().fit(rescaled)
    assert fitted.groups_ == EXPECTED["segments"]["default"]["groups"]
    assert_allclose(fitted.transform(rescaled).cov(), np.eye(6), atol=1e-9)


def test_sample_covariance_is_refused_when_wide():
    with pytest.raises(ValueError, match=r"30 rows and 50 series.*shrunk"):
        TimeSeriesPCA(covariance="sample").fit(small_panel(30, 50))


def test_the_drop_is_not_sought_among_the_weakest_pairs():
    correlation = np.eye(4)
    correlation[np.triu_indices(4, 1)] = [0.6, 0.2, 0.19, 0.18, 0.17, 0.001]
    noise = np.random.default_rng(0).standard_normal((200, 4))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    components = white @ np.linalg.cholesky(np.maximum(correlation, correlation.T)).T
    assert group_components(components, 0).groups == [[0, 1], [2], [3]]


def test_directions_that_the_data_never_enter_stay_alone():
    fitted = TimeSeriesPCA(n_pairs=10_000).fit(small_panel(12, 20))
    assert sorted(map(len, fitted.groups_)) == [1] * 9 + [11]


def test_components_that_thresholding_leaves_idle_are_ranked_by_their_own_dynamics():
    noise = np.random.default_rng(0).standard_normal((3001, 3))
    y = noise[1:] + [0.0, 0.4, 0.2] * noise[:-1]
    weights = TimeSeriesPCA(threshold=0.9).fit(y).unmixing_.to_numpy()
    assert_allclose(weights, np.eye(3)[[1, 2, 0]], atol=0.1)


def test_each_components_largest_weight_is_positive():
    weights = TimeSeriesPCA().fit(reference("segments")).unmixing_
    assert (weights.max(axis=1) == weights.abs().max(axis=1)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": 0.3}, "penalty, because it is for covariance="),
        ({"fdr_level": 0.2}, "fdr_level, because it is for grouping="),
        ({"n_pairs": 1, "grouping": "fdr"}, "grouping, because n_pairs is given"),
        ({"groups": [[0, 1]], "fdr_level": 0.2}, "fdr_level, because groups is given"),
    ],
)
def test_void_options_warn(options, message):
    with pytest.warns(UserWarning, match=f"TimeSeriesPCA ignores {message}") as caught:
        TimeSeriesPCA(**options).fit(small_panel())
        TimeSeriesPCA(**options).set_config(warnings="off").fit(small_panel())
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_two_components_use_the_fdr_level_without_a_warning():
    assert TimeSeriesPCA(fdr_level=0.999).fit(small_panel(100, 2)).n_pairs_ == 1
