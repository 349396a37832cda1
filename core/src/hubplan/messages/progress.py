"""Progress reports. They are silent unless a display is switched on."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

_display: ContextVar[Progress | None] = ContextVar("display", default=None)
_LOG_SECONDS = 10


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    """Show bars on a terminal, and plain lines in a log."""
    if not shown:
        yield
        return
    console = Console(stderr=True)
    label, count = TextColumn("{task.description}", markup=False), TextColumn("{task.fields[count]}")
    columns = (SpinnerColumn(), label, BarColumn(), count, TimeElapsedColumn())
    with Progress(*columns, console=console, disable=not (console.is_terminal or console.is_jupyter)) as bars:
        token = _display.set(bars)
        try:
            yield
        finally:
            _display.reset(token)


@contextmanager
def track(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Report a piece of work. Call what this yields after each finished part."""
    display = _display.get()
    if display is None:
        yield lambda: None
        return
    nested = not display.finished  # a part of other work shows only while it lasts
    task = display.add_task(label, total=total, count="")
    done, logged = 0, time.monotonic()
    if display.disable and not nested:
        print(label, file=sys.stderr)

    def advance() -> None:
        nonlocal done, logged
        done += 1
        count = f"{done}/{total}" if total and done <= total else str(done)
        display.update(task, completed=min(done, total - 0.01) if total else done, count=count)
        if display.disable and time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            print(f"{label}: {count}", file=sys.stderr)

    yield advance
    if nested:
        display.remove_task(task)
    else:
        display.update(task, total=1, completed=1)
