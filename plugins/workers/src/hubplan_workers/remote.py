"""What runs on a Dask worker.

These functions are sent as code, and their tasks as plain bytes. So a scheduler needs no Hubplan, and a worker that
lacks a plugin can say so, where Dask would end it for a task that it cannot read.
"""

import os
import traceback
from importlib.metadata import distributions

import cloudpickle


def versions() -> dict[str, str]:
    """Of the installed distributions that shape a model or its answer."""
    named = {(found.name or "").lower().replace("_", "-"): found for found in reversed(list(distributions()))}
    return {name: found.version for name, found in named.items() if name.startswith(("hubplan-", "linopy", "highspy"))}


def call(task: bytes, sender: int) -> tuple[str, bytes]:
    """How the task ended, and its value or error. `sender` is the id of the process that sent it."""
    try:
        from hubplan_workers import process

        work = cloudpickle.loads(task)
    except Exception as error:
        return "unreadable", cloudpickle.dumps(f"{type(error).__name__}: {error}")
    if os.getpid() != sender:  # a cluster of threads lives in the user's own process
        process.is_worker.set()
    try:
        return "done", cloudpickle.dumps(work())
    except Exception as error:
        error.add_note(f"On the worker: {traceback.format_exc()}")
        return "failed", cloudpickle.dumps(error)
