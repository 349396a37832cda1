"""Ctrl-C during a solve: ask the solver to stop, so that its best plan so far is not lost."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()


@contextmanager
def deferred() -> Iterator[None]:
    """Let Ctrl-C set `requested`, and raise it on leaving. A second one raises at once."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def note(*_: object) -> None:
        requested.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield
        if requested.is_set():
            raise KeyboardInterrupt
    finally:
        requested.clear()
        signal.signal(signal.SIGINT, signal.default_int_handler)
