"""A progress bar for long work, shown only where a person is watching."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from sktime_hdts.core.numerics.progress import is_reporting, reporting_to

#: Seconds before the bar appears, and between its redraws: a quick call shows none.
_DELAY, _REDRAW = 2.0, 0.25


@contextmanager
def show_progress(label: str, enabled: bool = True) -> Iterator[None]:
    """Show the time spent, and how far the current ``counted`` loop is.

    The bar appears after two seconds, on a terminal or in a notebook, and is erased at
    the end. Only the outermost call decides, so ``enabled=False`` silences inner ones.
    """
    if is_reporting():
        yield
    elif enabled and _is_watched():
        bar = _Bar(label)
        bar.start()
        try:
            with reporting_to(bar.report):
                yield
        finally:
            bar.finished.set()
            bar.join()
    else:
        with reporting_to(lambda done, total: None):
            yield


def _is_watched() -> bool:
    """Whether this is the user's own thread, and its errors go to a screen."""
    if threading.current_thread() is not threading.main_thread():
        return False
    if multiprocessing.current_process().name != "MainProcess":
        return False
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    is_open = hasattr(sys.stderr, "isatty") and not getattr(sys.stderr, "closed", False)
    return is_open and sys.stderr.isatty()


class _Bar(threading.Thread):
    """Draws from its own thread, so that the clock runs during one long product too."""

    def __init__(self, label: str) -> None:
        super().__init__(daemon=True)
        self.label, self.finished = label, threading.Event()
        self.steps: tuple[int, int | None] = (0, None)

    def report(self, done: int, total: int | None) -> None:
        self.steps = done, total

    def run(self) -> None:
        began = time.monotonic()
        if self.finished.wait(_DELAY):
            return
        with tqdm(file=sys.stderr, leave=False, bar_format="{desc}") as bar:
            while True:
                (done, total), spent = self.steps, time.monotonic() - began
                under_way = total is not None and done < total
                bar.n, bar.total = done, total if under_way else None
                bar.bar_format = (
                    "{desc} |{bar:20}| {n}/{total}" if under_way else "{desc}"
                )
                bar.set_description_str(f"{self.label} {tqdm.format_interval(spent)}")
                if self.finished.wait(_REDRAW):
                    return
