"""Rows are added without copying the old ones, and without changing anyone's array."""

import numpy as np
from numpy.testing import assert_array_equal

from sktime_hdts._base.tables.rows import extend, own_copy

ROWS = np.arange(400.0).reshape(200, 2)


def test_adding_one_row_at_a_time_seldom_copies():
    history, copies = own_copy(ROWS[:160]), 0
    for row in ROWS[160:]:
        longer = extend(history, row[None])
        copies += not np.shares_memory(history, longer)
        history = longer
    assert_array_equal(history, ROWS)
    assert copies <= 4


def test_two_continuations_of_one_history_stay_apart():
    history = own_copy(ROWS[:160])
    first, second = extend(history, ROWS[:2]), extend(history, ROWS[5:6])
    revised = extend(first[:100], ROWS[:1])
    assert_array_equal(first, np.vstack([ROWS[:160], ROWS[:2]]))
    assert_array_equal(second[160:], ROWS[5:6])
    assert_array_equal(revised[100:], ROWS[:1])
    assert not first.flags.writeable
