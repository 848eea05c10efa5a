import numpy as np

from sktime_hdts.core.shrinkage.pooling import pool


def test_only_a_series_with_many_rows_can_plainly_differ():
    rng = np.random.default_rng(0)
    estimates = np.append(30.0, 1 + 0.1 * rng.normal(size=200))[:, None]
    precision = np.append(0.1, np.full(200, 100.0))[:, None]
    long, short = (
        pool(
            precision[..., None], precision * estimates, np.append(df, np.full(200, 99))
        )
        for df in (99, 2)
    )
    assert long.coef[0, 0] > 20
    assert short.coef[0, 0] < 2
