"""Saved estimators load whole: in a new process, and from every released format.

``saved/format_<n>.zip`` holds every estimator of the catalogue as that format wrote it,
with its answers. Never rewrite one. After raising ``FORMAT_VERSION``, add the next with
``python -m tests.contract.test_saving``.
"""

import copy
import io
import pickle
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from zipfile import ZIP_LZMA, ZipFile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sktime.base import load
from sktime.forecasting.naive import NaiveForecaster

import sktime_hdts as hd
from sktime_hdts._base import saving
from sktime_hdts._base.saving.legacy.format_1 import OLD_MODULES
from sktime_hdts.core.models.linear import series_ar
from tests.catalogue import ESTIMATORS, FORECASTERS, fresh, over, use
from tests.support import ROOT, small_panel

SAVED = Path(__file__).parent / "saved"


def panel():
    y = small_panel(64, 4)
    return y.assign(s0=y["s0"].cumsum(), s1=y["s1"].cumsum())


def fit(name):
    with warnings.catch_warnings(action="ignore"):
        return fresh(name).fit(panel().iloc[:60])


@cache
def pickled(name):
    return pickle.dumps(fit(name))


def names_in(saved):
    """The (module, name) of all that a pickle imports, and the keys that it asks for."""
    imported, keys = set(), set()

    def find_class(key, module):
        keys.add(key)
        return saving.find_class(key, module)

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            imported.add((module, name))
            return (
                find_class if name == "find_class" else super().find_class(module, name)
            )

    Spy(io.BytesIO(saved)).load()
    return imported, keys


def answers(name, fitted):
    """What it says as loaded, after new rows, and (forecasters) its residuals."""
    y = panel()
    found = [use(fitted, y.iloc[:60])]
    if name in FORECASTERS:
        found.append(
            fitted.update(y.iloc[60:], update_params=False).predict_residuals()
        )
    found.append(use(fitted, y))
    return np.concatenate([np.ravel(part) for part in found]).astype(float)


def test_load_in_a_new_process_without_pyarrow(tmp_path):
    expected = []
    for number, name in enumerate(ESTIMATORS):
        fitted = fit(name)
        fitted.save(tmp_path / str(number)).close()
        expected += [
            answers(name, fitted),
            np.ravel(use(fitted.update(panel()), panel())),
        ]
    script = f"""
import sys
sys.modules["pyarrow"] = None  # importing it now fails
from tests.contract.test_saving import *
folder, found = Path({str(tmp_path)!r}), []
for number, name in enumerate(ESTIMATORS):
    fitted = load(folder / f"{{number}}.zip")
    found += [answers(name, fitted), np.ravel(use(fitted.update(panel()), panel()))]
np.save(folder / "found", np.concatenate(found))
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
    assert_array_equal(np.load(tmp_path / "found.npy"), np.concatenate(expected))


@pytest.mark.parametrize("fixture", sorted(path.name for path in SAVED.glob("*.zip")))
def test_released_formats_load(fixture):
    with ZipFile(SAVED / fixture) as archive:
        if fixture == "format_1.zip":  # it holds the pickles of pandas 3 themselves
            pytest.importorskip("pandas", minversion="3")
        saved = pickle.loads(archive.read("estimators"))
    assert len(saved) >= 24
    for name, (serial, expected) in saved.items():
        fitted = load(serial)
        assert fitted.summary()
        assert_allclose(
            answers(name, fitted), expected, rtol=1e-6, atol=1e-8, err_msg=name
        )
        assert fitted.update(panel()).is_fitted


@over(ESTIMATORS)
def test_classes_are_stored_by_unique_keys_and_nothing_of_pandas_is(name):
    imported, keys = names_in(pickled(name))
    permanent = {"sktime_hdts._base.saving", "sktime_hdts._base.saving.portable"}
    for module, what in imported:
        package = module.partition(".")[0]
        assert package not in ("pandas", "pyarrow"), (module, what)
        assert package != "sktime_hdts" or module in permanent, (module, what)
    assert type(fresh(name)).__name__ in keys
    assert {key: len(saving.classes_named(key)) for key in keys} == dict.fromkeys(
        keys, 1
    )


def test_classes_may_move_or_be_renamed_after_saving(monkeypatch):
    with monkeypatch.context() as earlier:
        for cls in (hd.AutoVAR, series_ar.SeriesAR):
            earlier.setattr(cls, "__module__", "sktime_hdts.elsewhere")
        saved = pickle.dumps(fit("AR").save())
    saved = saved.replace(b"SeriesAR", b"OwnLagAR")
    with pytest.raises(ValueError, match=r"class OwnLagAR.*Upgrade"):
        load(pickle.loads(saved))
    monkeypatch.setitem(saving.RENAMED, "OwnLagAR", "SeriesAR")
    assert_array_equal(
        answers("AR", load(pickle.loads(saved))), answers("AR", fit("AR"))
    )


def test_the_table_of_format_1_has_every_class_of_its_fixture():
    pytest.importorskip("pandas", minversion="3")
    with ZipFile(SAVED / "format_1.zip") as archive:
        saved = pickle.loads(archive.read("estimators"))
    for (_, serial), _ in saved.values():
        for module, name in names_in(serial)[0]:
            package, _, path = module.partition(".")
            assert package != "sktime_hdts" or name in OLD_MODULES[path]


class UsersVAR(hd.AutoVAR):
    """A subclass from outside the package."""


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda x: load(x.save())])
def test_collections_subclasses_and_inner_forecasters_of_other_packages(twin):
    y = panel().set_axis(pd.date_range("2021-03-01", periods=64, tz="Europe/London"))
    collection = pd.concat({"north": y, "south": 2 * y})
    for forecaster, data in [
        (UsersVAR(), collection),
        (hd.FactorForecaster(forecaster=NaiveForecaster()), y),
    ]:
        fitted = forecaster.fit(data, fh=[1, 3])
        assert type(twin(fitted)) is type(fitted)
        pd.testing.assert_frame_equal(twin(fitted).predict(), fitted.predict())


@over(["VAR", "LamYaoFactors"])
def test_a_later_format_is_refused(name, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(saving, "FORMAT_VERSION", saving.FORMAT_VERSION + 1)
        serial = fit(name).save()
    with pytest.raises(ValueError, match="Upgrade sktime-hdts"):
        load(serial)


if __name__ == "__main__":
    SAVED.mkdir(exist_ok=True)
    fits = {name: fit(name) for name in ESTIMATORS}
    contents = {name: (each.save(), answers(name, each)) for name, each in fits.items()}
    with ZipFile(SAVED / f"format_{saving.FORMAT_VERSION}.zip", "x", ZIP_LZMA) as file:
        file.writestr("estimators", pickle.dumps(contents))
