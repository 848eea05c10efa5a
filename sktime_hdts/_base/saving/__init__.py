"""How estimators are pickled, and how earlier formats are read.

A saved estimator names our classes by key, which is the class's own name, so a class
can move to any module. Saved files name ``find_class``, ``build_object`` and
``build_horizon``, so their module, names and arguments are permanent.
"""

import copy
import copyreg
import dataclasses
import functools
import re
import sys
from abc import ABCMeta
from collections.abc import Callable
from typing import Any, Self, SupportsIndex

import numpy as np
from sktime.datatypes import VectorizedDF
from sktime.forecasting.base import ForecastingHorizon

from sktime_hdts._base.saving.portable import Call, take_apart
from sktime_hdts._base.sktime_private import horizon_frequency

#: Written into every saved estimator. Raise it when a stored attribute or field changes
#: its name or meaning, and migrate the earlier states in ``legacy/migrations.py``.
FORMAT_VERSION = 4
#: The key under which a class was saved, and its name today.
RENAMED: dict[str, str] = {}
#: The module and key under which a class was saved, and the class that stands in for it
#: because today's of that name computes something else. ``legacy`` fills it.
SUPERSEDED: dict[tuple[str, str], type] = {}
#: For each format and class, what turns a loaded estimator into one of the next format.
#: ``legacy`` fills it.
MIGRATIONS: list[tuple[int, type, Callable[[Any], None]]] = []

_PACKAGE = __name__.partition(".")[0]
_PLAIN = {type(None), bool, int, float, str, bytes}


def find_class(key: str, module: str = "") -> type:
    """Our class with this key. The ``module`` that had it only settles a tie."""
    if (module, key) in SUPERSEDED:
        return SUPERSEDED[module, key]
    name = RENAMED.get(key, key)
    if is_ours(found := getattr(sys.modules.get(module), name, None)):
        return found  # type: ignore[return-value]
    candidates = classes_named(name)
    if len(candidates) != 1:
        raise ValueError(
            f"This file holds the class {key}, which this release does not know. "
            "Upgrade sktime-hdts to load it."
        )
    return candidates.pop()


def classes_named(name: str) -> set[Any]:
    """Our classes of this name. All that can be saved are imported with the package."""
    modules = [m for path, m in sys.modules.copy().items() if path.startswith(_PACKAGE)]
    return set(filter(is_ours, (getattr(module, name, None) for module in modules)))


def is_ours(cls: Any) -> bool:
    """Whether this is a class that the package defines."""
    return isinstance(cls, type) and cls.__module__.partition(".")[0] == _PACKAGE


def build_object(cls: type, attributes: dict[str, Any]) -> Any:
    """An instance with these attributes; fields added since have their class defaults."""
    instance: Any = object.__new__(cls)
    vars(instance).update(attributes)
    return instance


def build_horizon(values: Any, is_relative: bool, freq: Any) -> ForecastingHorizon:
    """sktime's horizon, through its constructor."""
    # Format 2 holds the offset's name, which says too little of these. The cutoff has it.
    is_vague = isinstance(freq, str) and re.search(r"<|^\d*(C|c?bh)", freq)
    return ForecastingHorizon(values, is_relative, None if is_vague else freq)


class _SavedByKey(ABCMeta):
    """Pickles an estimator's class by key: sktime's ``save`` stores the class too."""


def _reduce_class(cls: type) -> Any:
    if is_ours(cls):
        return find_class, (cls.__name__, cls.__module__)
    return cls.__qualname__  # a user's subclass is found as pickle finds any class


copyreg.pickle(_SavedByKey, _reduce_class)


class SavedMixin(metaclass=_SavedByKey):
    """Pickles an estimator in the current format, and reads every earlier one."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return build_object, (type(self), {}), _Packer().pack(self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {version}, and this "
                f"release reads formats up to {FORMAT_VERSION}. Upgrade sktime-hdts "
                "to load it."
            )
        vars(self).update(state)
        for saved_in, cls, migrate in MIGRATIONS:
            if version <= saved_in and isinstance(self, cls):
                migrate(self)

    # A copy stays in this process, so it need not be taken apart.

    def __copy__(self) -> Self:
        twin = build_object(type(self), {})
        twin.__setstate__(self.__getstate__())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = build_object(type(self), {})
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return twin


class _Packer:
    """Replaces our dataclasses and pandas' objects by the calls that rebuild them.

    Arrays are not copied, and what two attributes share is stored once. Estimators, and
    objects of other packages, are left to pickle themselves.
    """

    def __init__(self) -> None:
        self._done: dict[int, tuple[Any, Any]] = {}

    def pack(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if id(value) not in self._done:  # holding the value keeps its id from reuse
            self._done[id(value)] = value, self._packed(value)
        return self._done[id(value)][1]

    def _packed(self, value: Any) -> Any:
        kind = type(value)
        if kind is dict:
            return {self.pack(key): self.pack(item) for key, item in value.items()}
        if kind in (list, tuple, set, frozenset):
            return (
                value
                if set(map(type, value)) <= _PLAIN
                else kind(map(self.pack, value))
            )
        if isinstance(value, np.ndarray):
            if value.dtype != object or set(map(type, value.flat)) <= _PLAIN:
                return value
            return np.fromiter(map(self.pack, value.flat), object).reshape(value.shape)
        call = _take_apart(value)
        return (
            value
            if call is None
            else Call(call.function, *map(self.pack, call.arguments))
        )


def _take_apart(value: Any) -> Call | None:
    kind = type(value)
    if is_ours(value):
        return Call(find_class, value.__name__, value.__module__)
    if kind is ForecastingHorizon:
        return Call(
            build_horizon,
            value.to_pandas(),
            value.is_relative,
            horizon_frequency(value),
        )
    if kind is VectorizedDF or (is_ours(kind) and dataclasses.is_dataclass(kind)):
        attributes = {
            name: item
            for name, item in vars(value).items()
            if not isinstance(getattr(kind, name, None), functools.cached_property)
        }
        return Call(build_object, kind, attributes)
    return take_apart(value)
