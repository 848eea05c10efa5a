import numpy as np
import pytest
from sklearn.linear_model import Ridge

from sktime_hdts.core.shrinkage.ridge import ridge, ridge_by_leave_one_out


@pytest.mark.parametrize("shape", [(30, 5), (5, 30)])
def test_the_primal_and_the_dual_agree_with_scikit_learn(shape):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal(shape), rng.standard_normal((shape[0], 2))
    weights = rng.uniform(0.1, 2, shape[0])
    expected = Ridge(3.0, fit_intercept=False).fit(X, y, weights).coef_.T
    np.testing.assert_allclose(ridge(X, y, 3.0, weights), expected)


def test_leave_one_out_errors_are_those_of_refits():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((20, 4))
    y = 5 + X[:, 0] + rng.standard_normal(20)
    coef, errors = ridge_by_leave_one_out(X, y, np.full((20, 1), 20**-0.5))
    centred = X - X.mean(axis=0)
    penalty = (centred.T @ (y - centred @ coef) / coef).mean()
    for row in range(20):
        fit = Ridge(penalty).fit(np.delete(X, row, 0), np.delete(y, row))
        assert errors[row] == pytest.approx(y[row] - fit.predict(X[[row]])[0])
