"""What each constant of the change-point detector does to its false alarms and its power.

Each is set lower and higher in turn, on the same panels. A constant is kept where
neither side is clearly better.
"""

from importlib import import_module
from unittest import mock

import numpy as np

import sktime_hdts as hd
from examples.benchmarks.mean_breaks import STEPS, WITHOUT_BREAKS, draws, with_steps
from examples.calibration.stationary import STATIONARY
from examples.reporting import show, trials_parser

#: For each detector's options, the constants that bear on it and their other values.
CONSTANTS = [
    (
        {"scales": 2},
        {
            "cho_fryzlewicz._N_WITNESSES": (10, 100),
            "cho_fryzlewicz._N_CANDIDATES": (1, 30),
            "evidence._EXTRA_LAGS": (6, 48),
            "evidence._TAIL_ALLOWANCE": (1.0, 1.5),
            "evidence._GAUSSIAN_KURTOSIS": (3.0, 5.0),
            "evidence._LONG_SIDE": (20, 160),
            "scores._LOCAL_KURTOSIS": (2.8, 4.0),
            "seeded._STARTS_PER_LENGTH": (1, 8),
            "seeded._SHORTEST": (1, 4),
            "seeded._LONGEST": (0.5, 0.9),
            "seeded._REACH": (1, 6),
        },
    ),
    (
        {"scales": 2, "robust": True},
        {"evidence._CLUSTER_BANDWIDTH": (1.0, 4.0), "volatility._DEGREES": (4, 30)},
    ),
    (
        {"change": "mean"},
        {
            "steps._GRID_RATIO": (0.4, 0.75),
            "steps._TAIL": (1.5, 3.0),
            "steps._ITERATIONS": (2, 10),
            "means._SPIKE": (2.0, 6.0),
            "means._COMPONENTS": (1, 5),
        },
    ),
]


def volatile_stretch(rng, kind, size):
    y = STATIONARY[kind](rng, 400, 6)
    y[150:250, :2] *= size
    return y


def panels(options, trials):
    """Panels without a break, and panels with the rows of theirs."""
    if "change" in options:
        kinds = "AR of t(3)", "counts", "random walks under noise"
        calm = [y for k in kinds for y in draws(trials, WITHOUT_BREAKS[k], 84, 50)]
        steps = STEPS.values()
        return calm, [(y, x[-1]) for x in steps for y in draws(trials, with_steps, *x)]
    robust = "robust" in options
    kinds = ("GARCH", "t(5)") if robust else ("Gaussian AR", "AR of t(3)", "counts")
    calm = [y for kind in kinds for y in draws(trials, STATIONARY[kind], 400, 6)]
    broken = [
        y for k in kinds for y in draws(trials, volatile_stretch, k, 2 + 2 * robust)
    ]
    return calm, [(y, [150, 250]) for y in broken]


def outcome(options, calm, broken):
    """The percentages of false alarms, and of breaks dated within 10 rows."""
    import_module("sktime_hdts.core.breaks.steps").noise_grid.cache_clear()
    detector = hd.SparsifiedBinarySegmentation(
        random_state=0, progress=False, **options
    )
    detector.set_config(warnings="off")
    alarms = [len(detector.fit(y).breaks_) > 0 for y in calm]
    found = [(detector.fit(y).breaks_["iloc"], rows) for y, rows in broken]
    hits = [(abs(dates - row) <= 10).any() for dates, rows in found for row in rows]
    return f"{100 * np.mean(alarms):.0f} / {100 * np.mean(hits):.0f}"


if __name__ == "__main__":
    trials = trials_parser(__doc__, 30).parse_args().trials
    for options, constants in CONSTANTS:
        data, table = panels(options, trials), []
        for name, values in constants.items():
            module, constant = name.split(".")
            module = import_module(f"sktime_hdts.core.breaks.{module}")
            table.append({"constant": name, "value": getattr(module, constant)})
            for side, value in zip(("lower", "higher"), values, strict=True):
                with mock.patch.object(module, constant, value):
                    table[-1][side] = f"{value}: {outcome(options, *data)}"
        show(
            f"% false alarms / found, {options}; as set, {outcome(options, *data)}",
            table,
        )
