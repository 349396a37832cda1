"""What makes a stored run good for a pipeline: the same settings, the same data and the same code."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd

from hubplan import Scenarios, Study


def fingerprint(study: Study, keys: Mapping[str, Any], splits: Mapping[str, Scenarios]) -> str:
    """`keys` are the study's, as a file would write them."""
    digest = hashlib.sha256(json.dumps(keys, default=repr).encode())
    for part in (*_data(splits), *_named_files(study, keys), *_code(study)):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:10]


def _data(splits: Mapping[str, Scenarios]) -> Iterator[bytes]:
    for split, scenarios in splits.items():
        for name, frame in scenarios.frames.items():
            yield repr((split, name, scenarios.step_hours, list(frame))).encode()
            yield pd.util.hash_pandas_object(frame).to_numpy().tobytes()


def _named_files(study: Study, value: Any) -> Iterator[bytes]:
    """Any setting may name a file, as that of a tariff or of a trained model."""
    if isinstance(value, str) and Path(value).suffix:
        with suppress(OSError, ValueError, RuntimeError):
            yield study.path(value).read_bytes()
    elif isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _named_files(study, part)


def _code(study: Study) -> Iterator[bytes]:
    """Of the core and of the plugins that the study names, since the usual change between two races is an edit."""
    classes = [type(plugin) for plugin in (study, *study.equipment_types(), *study.methods())]
    for package, cls in {cls.__module__.partition(".")[0]: cls for cls in classes}.items():
        file = vars(sys.modules[package]).get("__file__") if package in sys.modules else None
        if file is None or not Path(file).is_file():  # written in a notebook
            yield cloudpickle.dumps([other for other in classes if other.__module__ == cls.__module__])
        elif Path(file).name == "__init__.py":
            yield from (path.read_bytes() for path in sorted(Path(file).parent.rglob("*.py")))
        else:
            yield Path(file).read_bytes()
