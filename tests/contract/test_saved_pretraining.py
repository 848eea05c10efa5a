"""Saved pretraining still serves a fit, and a model with added series answers as it did.

``saved/shared/format_<n>.zip`` holds them as that format wrote them. Never rewrite one.
Add the next with ``python -m tests.contract.test_saved_pretraining``.
"""

import pickle
from pathlib import Path
from zipfile import ZIP_LZMA, ZipFile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sktime_hdts as hd
from sktime_hdts._base.saving import FORMAT_VERSION
from tests.forecasting.test_pretrain import BOTH, long, promoted, sales

SAVED = Path(__file__).parent / "saved" / "shared"
FIXTURES = sorted(path.name for path in SAVED.glob("*.zip"))
FH = [1, 2, 4]


def panel(p, seed):
    y, X = promoted(p, seed)
    return long((y * sales(1)[1] / 100)[:80]), X


def of_young_series(pretrained):
    y, X = panel(3, 1)
    young = y.groupby(level="id").tail(5)
    return pretrained.fit(young, X).predict(FH, X).to_numpy()


def with_new_series(cls):
    y, X = panel(9, 0)
    return cls().fit(y.loc[:7], X, FH).update(y.loc[8:][-9:], X, update_params=False)


def answers(fitted):
    X = panel(9, 0)[1]
    found = fitted.predict_interval(X=X), fitted.predict_covariance([2], X)
    return np.concatenate([np.ravel(part) for part in found])


@BOTH
@pytest.mark.parametrize("fixture", FIXTURES)
def test_they_load_and_serve(fixture, cls):
    with ZipFile(SAVED / fixture) as archive:
        (pretrained, points), (added, expected) = pickle.loads(
            archive.read(cls.__name__)
        )
    # The fit is that of today's release, so it may differ a little.
    assert_allclose(of_young_series(pickle.loads(pretrained)), points, rtol=0.05)
    assert_allclose(answers(pickle.loads(added)), expected, rtol=1e-6, atol=1e-7)


def test_the_current_format_has_a_fixture():
    assert f"format_{FORMAT_VERSION}.zip" in FIXTURES


if __name__ == "__main__":
    SAVED.mkdir(exist_ok=True)
    with ZipFile(SAVED / f"format_{FORMAT_VERSION}.zip", "x", ZIP_LZMA) as file:
        for cls in (hd.AutoHDForecaster, hd.PooledQuantileForecaster):
            taught, fitted = cls().pretrain(*panel(20, 0), FH), with_new_series(cls)
            contents = [
                (pickle.dumps(taught), of_young_series(taught)),
                (pickle.dumps(fitted), answers(fitted)),
            ]
            file.writestr(cls.__name__, pickle.dumps(contents))
