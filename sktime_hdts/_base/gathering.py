"""Gather warnings in a list, in whichever thread or process they are raised."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


class _WarningRouter:
    """Sends each warning to the list of the thread that raised it.

    Python's warning state is one for the process. So the first thread to listen
    replaces it, and the last one to leave puts it back.
    """

    def __init__(self) -> None:
        self.lock, self.state = threading.Lock(), ExitStack()
        self.lists: dict[int, list[list[str]]] = {}

    @contextmanager
    def listening(self) -> Iterator[list[str]]:
        thread = threading.get_ident()
        messages: list[str] = []
        with self.lock:
            if not self.lists:
                self._connect()
            self.lists.setdefault(thread, []).append(messages)
        try:
            yield messages
        finally:
            with self.lock:
                self.lists[thread].pop()
                if not self.lists[thread]:
                    del self.lists[thread]
                if not self.lists:
                    self.state.close()

    def _connect(self) -> None:
        self.state.enter_context(warnings.catch_warnings())
        # The user's own filters come first. The rest is not cut to once for each line.
        warnings.simplefilter("always", append=True)
        show = warnings.showwarning

        def route(message: Any, *args: Any, **kwargs: Any) -> None:
            if lists := self.lists.get(threading.get_ident()):
                lists[-1].append(str(message).strip())
            else:
                show(message, *args, **kwargs)

        warnings.showwarning = route


_ROUTER = _WarningRouter()


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """A list that gets the messages of this thread's warnings, which are not shown."""
    with _ROUTER.listening() as messages:
        yield messages
