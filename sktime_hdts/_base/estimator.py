"""What all our sktime estimators share: safe refits, summaries and saving."""

import copy
import functools
from collections.abc import Callable
from typing import Any

from sktime_hdts._base.display import Blocks, as_text
from sktime_hdts._base.messages import silent_if_off, warns_once
from sktime_hdts._base.saving import SavedMixin, is_ours
from sktime_hdts._base.sktime_private import is_per_instance
from sktime_hdts._base.tables.panel import Panel, read_panel


def all_or_nothing(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap one of sktime's public methods so that a failure leaves the object as it was.

    sktime resets an estimator, or moves its cutoff or horizon, before it looks at the data.
    This works because fitted state is only ever replaced, never changed in place. The call
    also tells of each fault once, and of none if the estimator's warnings are off.
    """

    @functools.wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        before = _state_of(self)
        try:
            with silent_if_off(self):
                return method(self, *args, **kwargs)
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    return warns_once(guarded)


def twin(estimator: Any) -> Any:
    """A copy that shares the fitted state, and can be updated without harm to it."""
    other = object.__new__(type(estimator))
    vars(other).update(_state_of(estimator))
    return other


def _state_of(estimator: Any) -> dict[str, Any]:
    state: dict[str, Any] = {
        key: copy.copy(value) if type(value) is dict else value
        for key, value in vars(estimator).items()
    }
    if is_per_instance(estimator) and "forecasters_" in state:  # updated in place
        state["forecasters_"] = state["forecasters_"].map(twin)
    return state


class EstimatorMixin(SavedMixin):
    """Goes before the sktime base class of every estimator in this package."""

    _tags: dict[str, Any] = {
        "authors": "sktime-hdts developers",
        "maintainers": "sktime-hdts developers",
    }

    #: How the dates of ``fit`` were written, if as text. It tells day from month later.
    _date_format: str | None = None

    check_is_fitted: Callable[..., None]  # from the sktime base class

    def reset(self) -> Any:
        """Forget the fit, and keep the parameters and the config."""
        # sktime spares any attribute that has a default in its class.
        for cls in filter(is_ours, type(self).__mro__):
            for name in vars(cls).keys() & vars(self).keys():
                if name.startswith("_") or name.endswith("_"):
                    delattr(self, name)
        return super().reset()  # type: ignore[misc]

    def summary(self) -> str:
        """What was fitted, in a few lines of text."""
        self.check_is_fitted()
        if is_per_instance(self):
            return f"{self._name}: each instance of the collection has its own model."
        return as_text(self._describe())

    def _read_rows(self, data: Any, name: str, allow_missing: bool) -> Panel:
        """``data`` in time order, with text dates read as those of ``fit`` were."""
        with silent_if_off(self):
            return read_panel(
                data,
                self._name,
                name=name,
                allow_missing=allow_missing,
                timed=True,
                date_format=self._date_format,
            )

    def _read_first(self, data: Any, name: str, allow_missing: bool) -> Panel:
        """``data`` as the rows of a new fit."""
        self._date_format = None
        panel = self._read_rows(data, name, allow_missing)
        self._date_format = panel.layout.date_format
        return panel

    def _describe(self) -> Blocks:
        raise NotImplementedError

    @property
    def _name(self) -> str:
        return type(self).__name__
