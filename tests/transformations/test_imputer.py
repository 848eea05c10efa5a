import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster

import sktime_hdts as hd
from sktime_hdts.transformations import PanelImputer
from tests.support import small_panel


def raw_panel(n=200, p=6):
    season = 4 * np.sin(np.pi / 6 * np.arange(n))[:, None]
    return (small_panel(n, p).cumsum() + season + 50) * np.logspace(-2, 3, p)


def punched(y, share=0.1):
    return y.mask(np.random.default_rng(0).random(y.shape) < share)


def squared_error(filled, y):
    return (((filled - y) / y.diff().std()) ** 2).to_numpy().sum()


@pytest.mark.parametrize("forecaster", [None, hd.AutoVAR(2), hd.FactorAugmentedAR()])
def test_it_beats_interpolation_and_knows_its_errors(forecaster):
    y = small_panel(300, 8)
    gappy = punched(y)
    imputer = PanelImputer(forecaster).fit(gappy)
    filled, errors = imputer.transform(gappy), imputer.standard_errors(gappy)
    assert_frame_equal(filled.where(gappy.notna()), gappy)
    assert_frame_equal(errors > 0, gappy.isna())
    line = gappy.interpolate(limit_direction="both")
    assert squared_error(filled, y) < 0.5 * squared_error(line, y)
    assert 0.8 < np.nanstd(((filled - y) / errors).to_numpy()) < 1.2


def test_raw_levels_with_late_starts_early_ends_and_empty_rows():
    y = raw_panel().assign(still=3.0)
    gappy = punched(y, 0.03)
    gappy.iloc[:40, 0] = gappy.iloc[-15:, 1] = gappy.iloc[100:103] = np.nan
    imputer = PanelImputer().fit(gappy)
    filled, errors = imputer.transform(gappy), imputer.standard_errors(gappy)
    assert_allclose(filled["still"], 3.0)
    scores = ((filled - y) / errors).drop(columns="still").to_numpy()
    assert np.nanmax(np.abs(scores)) < 4
    assert errors.iloc[0, 0] > 2 * errors.iloc[39, 0]
    assert errors.iloc[-1, 1] > 2 * errors.iloc[-15, 1]
    assert errors.iloc[101, 2] > errors.iloc[100, 2]


def test_a_misprint_does_not_spread():
    y = small_panel(200, 6)
    gappy = y.copy()
    gappy.iloc[100, :2] = np.nan, 1e7
    filled = PanelImputer().fit_transform(gappy)
    assert abs(filled.iloc[100, 0] - y.iloc[100, 0]) < 10 * y["s0"].std()


def test_new_rows_are_filled_with_the_help_of_the_old():
    y = raw_panel()
    y.iloc[[190, 196], 0] = np.nan
    imputer = PanelImputer().fit(y[:190])
    assert_allclose(imputer.transform(y[190:191]), imputer.transform(y[:191])[190:])
    imputer.update(y[190:196], update_params=False)
    assert_allclose(imputer.transform(y[196:197]), imputer.transform(y[:197])[196:])
    alone = y[196:197].set_axis(y.index[196:197] + 600)
    with pytest.warns(UserWarning, match="too few rows"):
        assert imputer.transform(alone).notna().all(axis=None)


def test_a_wide_panel_is_filled_in_groups_of_like_series():
    y = pd.concat([small_panel(60, 120, seed).abs() for seed in (1, 2)], axis=1)
    shocks = np.random.default_rng(0).standard_normal((60, 2))
    y = pd.DataFrame(y.to_numpy() + 8 * np.tile(shocks, 120), y.index)
    gappy = punched(y, 0.02)
    imputer = PanelImputer().fit(gappy)
    odd = sorted(np.mean(group % 2) for group in imputer.groups_)
    assert_allclose(odd, [0, 1], atol=0.15)  # a few follow their partners
    line = gappy.interpolate(limit_direction="both")
    assert squared_error(imputer.transform(gappy), y) < 0.1 * squared_error(line, y)


def test_layouts_absent_rows_and_pipelines():
    gappy = punched(small_panel(120, 4))
    gappy.iloc[60] = np.nan
    imputer = PanelImputer().fit(gappy)
    filled, kept = imputer.transform(gappy), gappy.index.delete(60)
    assert_frame_equal(PanelImputer().fit_transform(gappy.loc[kept]), filled.loc[kept])
    assert_frame_equal(imputer.transform(gappy.iloc[:, ::-1]), filled.iloc[:, ::-1])
    long = gappy.unstack().to_frame("value")
    assert_frame_equal(
        PanelImputer().fit_transform(long), filled.unstack().to_frame("value")
    )
    assert (PanelImputer() * hd.TimeSeriesPCA()).fit_transform(gappy).shape == (120, 4)
    assert (PanelImputer() * hd.AutoVAR()).fit(gappy).predict([1]).shape == (1, 4)


def test_only_linear_forecasters_will_do():
    with pytest.raises(NotImplementedError, match="NaiveForecaster"):
        PanelImputer(NaiveForecaster()).fit(small_panel())
    with pytest.raises(ValueError, match="forecaster must be"):
        PanelImputer("var").fit(small_panel())
