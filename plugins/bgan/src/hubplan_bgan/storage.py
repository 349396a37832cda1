"""A trained model on disk: plain arrays, so that loading it runs no code."""

import zipfile
from pathlib import Path

import numpy as np

from hubplan_bgan.days import refusal

FORMAT = 1
FILE = "generator.npz"


def save(path: Path, samples: list[dict[str, np.ndarray]], fingerprint: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    with draft.open("wb") as file:
        arrays = {name: np.stack([sample[name] for sample in samples]) for name in samples[0]}
        np.savez(file, allow_pickle=False, format=FORMAT, fingerprint=fingerprint, **arrays)
    draft.replace(path)


def load(path: Path, fingerprint: str) -> list[dict[str, np.ndarray]] | None:
    """The samples of weights, or None if they were trained on other data or settings."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] > FORMAT:
                raise ValueError("it was written by a later version")
            if stored["fingerprint"] != fingerprint:
                return None
            arrays = {name: stored[name] for name in stored.files if name not in ("format", "fingerprint")}
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise refusal(f"cannot read the model {path} ({error}). Remove it to train again.") from None
    return [dict(zip(arrays, sample, strict=True)) for sample in zip(*arrays.values(), strict=True)]
