"""Answers on disk, each named after all that it depends on. A run that resumes takes the same steps again."""

import hashlib
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np


def digest(*arrays: Any) -> str:
    found = hashlib.sha256()
    for array in map(np.ascontiguousarray, arrays):
        found.update(repr((array.dtype, array.shape)).encode() + array.tobytes())
    return found.hexdigest()[:24]


class Checkpoints:
    """Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def read(self, key: str) -> dict[str, np.ndarray] | None:
        if not self._folder:
            return None
        try:
            with self._file(key).open("rb") as stream, np.load(stream) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):  # it is absent, or torn
            return None

    def write(self, key: str, **arrays: Any) -> None:
        """Arrays that are None are left out."""
        if self._folder:
            with suppress(OSError):  # a full disk costs only the head start
                self._folder.mkdir(exist_ok=True)
                np.savez(self._file(key), **{name: array for name, array in arrays.items() if array is not None})

    def _file(self, key: str) -> Path:
        assert self._folder
        return self._folder / f"window-{key}.npz"
