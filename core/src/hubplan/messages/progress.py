"""Progress reports. They are silent unless a display is switched on."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from hubplan.messages.figures import written
from hubplan.messages.gap import relative_gap

_display: ContextVar[Progress | None] = ContextVar("display", default=None)
_current: ContextVar["_Work | None"] = ContextVar("current", default=None)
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


class _Work:
    def __init__(self, display: Progress, label: str, total: int | None) -> None:
        self._display, self._label, self._total = display, label, total
        self.task = display.add_task(label, total=total, count="")
        self._done = 0
        self._began = self._logged = time.monotonic()

    def advance(self) -> None:
        self._done += 1
        done, total = self._done, self._total
        self._display.update(self.task, completed=min(done, total - 0.01) if total else done)
        if done > 1:  # a count of one says nothing
            self.show(f"{done}/{total}" if total and done <= total else f"{done} solves")

    def show(self, text: str) -> None:
        self._display.update(self.task, count=text)
        if self._display.disable and time.monotonic() - self._logged > _LOG_SECONDS:
            self._logged = time.monotonic()
            print(f"{self._label}: {text}, after {self._logged - self._began:.0f} s", file=sys.stderr)


@contextmanager
def track(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Report a piece of work. Call what this yields after each finished part."""
    display = _display.get()
    if display is None:
        yield lambda: None
        return
    nested = not display.finished  # a part of other work shows only while it lasts
    if display.disable and not nested:
        print(label, file=sys.stderr)
    work = _Work(display, label, total)
    token = _current.set(work)
    try:
        yield work.advance
    finally:
        _current.reset(token)
    if nested:
        display.remove_task(work.task)
    else:
        display.update(work.task, total=1, completed=1)


def report_progress(detail: str, bound: float = -math.inf, best: float = math.inf) -> None:
    """Say how far the current piece of work is, with the bound and the best objective so far where they are known."""
    if (work := _current.get()) is None:
        return
    figures = {name: value for name, value in (("bound", bound), ("best", best)) if math.isfinite(value)}
    parts = [detail, *(f"{name} {written(value)}" for name, value in figures.items())]
    if math.isfinite(best - bound):
        parts.append(f"gap {relative_gap(max(best, bound), min(best, bound)):.3%}")
    work.show(", ".join(parts))
