"""What the benchmarks of the methods share: CPU time, a median with its worst case, and the pages' pictures."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from common import ROOT
from matplotlib.figure import Figure

PICTURES = ROOT / "docs" / "methods" / "pictures"


def cpu_timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds, which other work on the machine disturbs less than it does the clock."""
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def median_and_worst(shares: Sequence[float], worst: Callable[..., float], digits: int = 1) -> str:
    return f"{100 * np.median(shares):.{digits}f} ({100 * worst(shares):.{digits}f})"


@contextmanager
def picture(name: str, panels: int = 1) -> Iterator[Any]:
    """A row of axes to draw on, which is then saved for the method's page."""
    figure = Figure(figsize=(1 + 4 * panels, 3.6), layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    yield axes
    for panel in axes:
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    figure.savefig(PICTURES / f"{name}.png", dpi=80)
