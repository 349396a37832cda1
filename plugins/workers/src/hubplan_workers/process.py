"""What a worker knows of its own process."""

import os
import threading
from contextlib import suppress

is_worker = threading.Event()  # never set in the user's own process, which nothing here may end


def end() -> None:
    """End this process at once, with any solver that it has started as a program."""
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
