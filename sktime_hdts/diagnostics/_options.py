"""The options that the bootstrap tests share."""

import math

from sktime_hdts._base.messages import warn
from sktime_hdts._base.parameters import (
    RandomState,
    check_choice,
    check_integer,
    check_jobs,
    check_probability,
    make_rng,
)
from sktime_hdts.core.inference.calibration import Calibration
from sktime_hdts.core.numerics.kernels import KERNELS


def read_calibration(
    method: str,
    kernel: str,
    n_boot: int,
    random_state: RandomState,
    n_jobs: int | None,
    alpha: float,
) -> Calibration:
    """Check the options, and warn of those that have no effect beside the others."""
    check_choice("calibration", method, ["sign", "kernel"])
    check_choice("kernel", kernel, KERNELS)
    check_integer("n_boot", n_boot, 1)
    check_jobs(n_jobs)
    check_probability("alpha", alpha)
    if method == "sign" and kernel != "qs":
        warn(
            f"kernel={kernel!r} is ignored, because calibration is 'sign'. Pass "
            "calibration='kernel' to use it."
        )
    if 1 / (n_boot + 1) > alpha:
        warn(
            f"With n_boot={n_boot} no p-value is as small as {alpha:g}, so the test "
            f"cannot reject. Raise n_boot to well above {math.ceil(1 / alpha)}."
        )
    return Calibration(method, kernel, n_boot, make_rng(random_state), n_jobs)
