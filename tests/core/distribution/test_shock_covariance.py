import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from sktime_hdts.core.distribution import conditioning, shock_covariance, uncertainty
from sktime_hdts.core.models.linear.pooled_ar import fit_pooled_ar
from sktime_hdts.core.models.linear.pooled_sample import prepare
from sktime_hdts.core.models.linear.series_ar import fit_series_ar
from sktime_hdts.core.models.model import no_exog
from tests.support import small_panel


def factor_noise(n, p, k, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((n, k)) @ rng.standard_normal((k, p))
    return common + rng.standard_normal((n, p))


@pytest.mark.parametrize(("n", "d"), [(30, 8), (12, 20)])
def test_the_intensity_is_the_best_in_leave_one_out(n, d):
    errors = factor_noise(n, d, 1)
    errors /= np.linalg.norm(errors, axis=0)

    def loss(intensity, t):
        others = np.delete(errors, t, axis=0)
        sigma = (1 - intensity) * others.T @ others * n / (n - 1) + intensity * np.eye(
            d
        )
        size = errors[t] @ np.linalg.solve(sigma, errors[t]) / d
        return -multivariate_normal(cov=size * sigma).logpdf(errors[t])

    grid = shock_covariance._INTENSITIES
    best = min(grid, key=lambda each: sum(loss(each, t) for t in range(n)))
    assert shock_covariance.shrinkage_intensity(errors) == best


def test_a_late_start_does_not_dilute_a_correlation():
    values = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.9], [0.9, 1]], 600
    )
    values[:300, 1] = np.nan
    root = shock_covariance.shrunk_root(fit_series_ar(values, 0))[0]
    assert_allclose(root.T @ root, [[1, 0.9], [0.9, 1]], atol=0.1)


def test_turbulent_rows_do_not_make_a_correlation():
    values = factor_noise(60, 20, 0)
    values[30], values[31] = 30.0, -30.0
    root = shock_covariance.shrunk_root(fit_series_ar(values, 0))[0]
    root = root / np.linalg.norm(root, axis=0)
    assert np.abs(root.T @ root - np.eye(20)).max() < 0.2


def test_a_root_is_remembered_only_for_its_own_model():
    first, second = (fit_series_ar(factor_noise(50, 3, 1, seed), 0) for seed in (0, 1))
    root = shock_covariance.exact_root(first)
    assert shock_covariance.exact_root(first) is root
    other = shock_covariance.exact_root(second)[0]
    assert_allclose(other.T @ other, second.errors.T @ second.errors)


@pytest.mark.parametrize("k", [0, 3])
def test_the_factors_of_the_shocks_are_counted(k):
    model = fit_series_ar(factor_noise(80, 300, k), 0)
    assert shock_covariance.compress(model).count_factors(np.arange(300)) == k


def test_compressed_variances_are_close_to_the_exact(monkeypatch):
    values = small_panel(140, 300).to_numpy()
    own = fit_series_ar(values, 2)
    linked = fit_pooled_ar(prepare(values, no_exog(140), 2), None, 2)
    exact = [uncertainty.error_variance(model, 6) for model in (own, linked)]
    monkeypatch.setattr(uncertainty, "_WIDEST_EXACT", 100)
    assert_allclose(uncertainty.error_variance(own, 6), exact[0])
    distance = np.abs(np.sqrt(uncertainty.error_variance(linked, 6) / exact[1]) - 1)
    assert 1e-6 < distance.mean() < 0.005


def test_conditioning_by_series_equals_the_formula_for_its_covariance():
    rng, (steps, k, p) = np.random.default_rng(0), (4, 2, 5)
    common, own = rng.normal(size=(steps, k, p)), np.zeros((steps, p, p))
    groups = []
    for members in (np.array([[2]]), np.array([[0, 3], [1, 4]])):
        effects = rng.normal(size=(steps, members.shape[1], *members.shape))
        own[:, members[:, :, None], members[:, None]] = effects.swapaxes(1, 2)
        groups.append(conditioning.Groups(members, effects))
    errors = np.where(rng.random((3, p)) < 0.5, rng.normal(size=(3, p)), np.nan)
    effects = [np.vstack([common[h], own[h]]) for h in range(steps)]
    root = np.block(
        [[effects[h - s] * (h >= s) for h in range(steps)] for s in range(3)]
    )
    joint, seen = root.T @ root, np.flatnonzero(~np.isnan(errors))
    gain = joint[:, seen] @ np.linalg.inv(joint[np.ix_(seen, seen)])
    left = joint - gain @ joint[seen]
    found = conditioning._solve_by_series(
        conditioning.Responses(common, tuple(groups)),
        ~np.isnan(errors),
        np.nan_to_num(errors),
    )
    blocks = left.reshape(steps, p, steps, p)
    assert_allclose(found.mean().ravel(), gain @ errors.ravel()[seen])
    assert_allclose(found.prior_variance().ravel(), np.diag(joint))
    assert_allclose(found.variance().ravel(), np.diag(left), atol=1e-10)
    assert_allclose(
        found.series_covariance(), np.einsum("hihj->hij", blocks), atol=1e-10
    )
    assert_allclose(
        found.horizon_covariance(), np.einsum("higi->ihg", blocks), atol=1e-10
    )
    draws = found.draw(40000, rng).transpose(0, 2, 1).reshape(steps * p, -1)
    assert_allclose(np.cov(draws), left, atol=0.03 * left.max())


def test_shrinkage_spares_a_pervasive_factor():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((200, 1)) + rng.standard_normal((200, 150))
    root = shock_covariance.shrunk_root(fit_series_ar(values, 0))[0]
    root = root / np.linalg.norm(root, axis=0)
    found, sample = root.T @ root, np.corrcoef(values.T)
    pairs = np.triu_indices(150, 1)
    assert found[pairs].mean() == pytest.approx(sample[pairs].mean(), abs=0.04)
    assert found[pairs].std() < 0.8 * sample[pairs].std()


def shrunk_correlations(values):
    root = shock_covariance.shrunk_root(fit_series_ar(values, 0))[0]
    root = root / np.linalg.norm(root, axis=0)
    return root.T @ root


def test_a_late_start_does_not_inflate_a_correlation():
    values = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.5], [0.5, 1]], 4000
    )
    values[:2000, 1] = np.nan
    assert shrunk_correlations(values)[0, 1] == pytest.approx(0.5, abs=0.04)
