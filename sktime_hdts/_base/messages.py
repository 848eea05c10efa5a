"""Wording and placing of errors and warnings."""

import functools
import inspect
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
#: The faults of the data that the user's current call has warned of.
_TOLD: ContextVar[set[str] | None] = ContextVar("told", default=None)
#: Whether that call is to an estimator whose warnings are off.
_SILENT = ContextVar("silent", default=False)


def name_some(labels: Iterable[Any], limit: int = 8) -> str:
    """The first few labels for a message, and how many more there are."""
    rest = iter(labels)
    shown = [
        repr(str(x)) if isinstance(x, str) else str(x)
        for x in itertools.islice(rest, limit)
    ]
    more = sum(1 for _ in rest)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def count_of(count: int, noun: str) -> str:
    """A count and its noun, as in "1 factor" and "2 factors"."""
    return f"{count} {noun}{'s' * int(count != 1)}"


def warn(message: str, estimator: Any = None) -> None:
    """Issue a ``UserWarning`` at the line that called into this package.

    An ``estimator`` with sktime's ``set_config(warnings="off")`` is silent, and so is all
    that runs under ``silent_if_off``.
    """
    if _SILENT.get() or (estimator is not None and _is_off(estimator)):
        return
    # The stack only decides which line is shown. Our depth varies with the route, and
    # ``warnings.warn`` can skip a package by itself only from Python 3.12 on.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("sktime_hdts"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextmanager
def silent_if_off(estimator: Any) -> Iterator[None]:
    """Drop our warnings, also of inner estimators, if those of ``estimator`` are off."""
    token = _SILENT.set(_SILENT.get() or _is_off(estimator))
    try:
        yield
    finally:
        _SILENT.reset(token)


def _is_off(estimator: Any) -> bool:
    return bool(estimator.get_config()["warnings"] == "off")


def warn_of(fault: str, message: str) -> None:
    """``warn``, unless a call under ``warns_once`` has already told of this ``fault``."""
    if _SILENT.get():
        return
    told = _TOLD.get()
    if told is None or fault not in told:
        warn(message)
    if told is not None:
        told.add(fault)


def warns_once(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result]:
    """Wrap a public call, so that the parts inside it do not repeat a fault of the data."""

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        told = _TOLD.get()
        token = _TOLD.set(set() if told is None else told)
        try:
            return function(*args, **kwargs)
        finally:
            _TOLD.reset(token)

    return call
