"""What the benchmarks share: measured data, timing a command, and printing tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests" / "support"))
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# A child starts with its parent's peak memory, so this small process in between does the measuring.
METER = """
import resource, subprocess, sys, time
resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[1]),) * 2)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
began, code = time.perf_counter(), subprocess.call(sys.argv[2:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{used.ru_utime + used.ru_stime}", time.perf_counter() - began, used.ru_maxrss / 1024, code)
"""


def measured(name: str) -> Path:
    if not os.environ.get("HUBPLAN_DATA"):
        print("Skipped: this needs measured data, and HUBPLAN_DATA is not set.")
        sys.exit(0)
    return Path(os.environ["HUBPLAN_DATA"]).resolve() / name


def one_core() -> None:
    """Keep this process and its children on one core, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def cpu_timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds, which other work on the machine disturbs less than it does the clock."""
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


class Use(NamedTuple):
    """Of one process. Only the wall time counts its workers."""

    cpu: float
    wall: float
    megabytes: float
    was_stopped: bool
    printed: str


def command(*words: object, cpu_limit: float = 0) -> Use:
    """Run Python with these arguments. It may fail only under a limit on its CPU seconds."""
    arguments = [sys.executable, "-c", METER, str(round(cpu_limit) or -1), sys.executable, *map(str, words)]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    printed, _, figures = done.stdout.rstrip().rpartition("\n")
    cpu, wall, megabytes, code = map(float, figures.split())
    if code and not cpu_limit:
        raise RuntimeError(done.stderr)
    return Use(cpu, wall, megabytes, bool(code), printed)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is there."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all."""
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or named:
        named[name]()
