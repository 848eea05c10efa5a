"""Which outliers are episodes, and when their stand-ins are used."""

import numpy as np
from numpy.testing import assert_array_equal

from sktime_hdts.core.models.quantile.episodes import Episodes

CLOCK = np.arange(100, 120)


def episodes_of(values, usual):
    outliers = values > 50
    return Episodes.among(outliers, np.full(outliers.sum(), usual), values, CLOCK)


def test_lasting_and_shared_outliers_are_replaced_and_lone_or_latest_ones_are_not():
    values = np.ones((20, 4))
    values[2, 0] = values[-1] = 99
    expected = values.copy()
    values[5:7, 1] = values[10, :3] = 99
    assert_array_equal(episodes_of(values, 1.0).remove(values, CLOCK), expected)


def test_a_stand_in_is_negative_only_if_its_series_has_been():
    values = np.ones((20, 2))
    values[5], values[0, 1] = 99, -1
    assert episodes_of(values, -3.0).remove(values, CLOCK)[5].tolist() == [0, -3]


def test_a_revised_value_is_believed():
    values = np.ones((20, 1))
    values[5:7] = 99
    episodes = episodes_of(values, 1.0)
    values[5] = 7
    assert episodes.remove(values[4:], CLOCK[4:])[:3, 0].tolist() == [1, 7, 1]
