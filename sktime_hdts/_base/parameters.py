"""Checks of parameter values, with errors that give the name, range and value."""

import importlib
import math
from collections.abc import Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from sktime_hdts._base.messages import warn

RandomState = int | np.random.Generator | np.random.RandomState | None


def check_integer(name: str, value: Any, minimum: int, optional: bool = False) -> None:
    """Require a whole number of at least ``minimum``, or None if ``optional``."""
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        none = "None or " if optional else ""
        raise ValueError(
            f"{name} must be {none}an integer of at least {minimum}; got {value!r}."
        )


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    """Require one of a few strings or integers, or None where that is among them."""
    if not isinstance(value, str | Integral | None) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_probability(name: str, value: Any) -> None:
    """Require a number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, exclusive; got {value!r}.")


def check_threshold(name: str, value: Any) -> None:
    """Require None, ``"auto"`` or a finite number that is not negative."""
    if value is None or (isinstance(value, str) and value == "auto"):
        return
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < math.inf:
        raise ValueError(
            f"{name} must be None, 'auto' or a number of at least 0; got {value!r}."
        )


def check_jobs(n_jobs: Any) -> None:
    """Require a number of joblib workers."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 for all cores; got {n_jobs!r}."
        )


def warn_if_set(estimator: Any, names: Sequence[str], reason: str) -> None:
    """Warn of parameters that are not at their default, and say why they are ignored."""
    defaults = estimator.get_param_defaults()
    changed = [
        name
        for name in names
        if not np.array_equal(getattr(estimator, name), defaults[name])
    ]
    if changed:
        listed = " and ".join(changed)
        warn(
            f"{type(estimator).__name__} ignores {listed}, because {reason}.", estimator
        )


def make_rng(random_state: RandomState) -> np.random.Generator:
    """A generator from a seed, None, or either kind of NumPy generator."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if not isinstance(random_state, np.random.Generator):
        check_integer("random_state", random_state, 0, optional=True)
    return np.random.default_rng(random_state)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Install the "{extra}" extra: pip install "sktime-hdts[{extra}]".'
        ) from error
