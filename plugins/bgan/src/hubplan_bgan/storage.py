"""A trained model on disk: plain arrays, so that loading it runs no code."""

import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hubplan_bgan.days import refusal

FORMAT = 1
FILE = "generator.npz"
_LARGEST_WEIGHT = 100  # sound ones are about 0.1; a training that diverges passes this on its way to infinity


class Trained(NamedTuple):
    samples: list[dict[str, np.ndarray]]  # of the generators' weights
    curves: np.ndarray  # of the critic in training; empty in a model that was stored without them

    @property
    def has_diverged(self) -> bool:
        return not all((np.abs(layer) <= _LARGEST_WEIGHT).all() for sample in self.samples for layer in sample.values())


def save(path: Path, trained: Trained, fingerprint: str) -> None:
    samples, draft = trained.samples, path.with_name(f".{path.name}.part")
    with draft.open("wb") as file:
        arrays = {name: np.stack([sample[name] for sample in samples]) for name in samples[0]}
        np.savez(file, allow_pickle=False, format=FORMAT, fingerprint=fingerprint, curves=trained.curves, **arrays)
    draft.replace(path)


def load(path: Path, fingerprint: str) -> Trained | None:
    """None if the model was trained on other data or settings."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] > FORMAT:
                raise ValueError("it was written by a later version")
            if stored["fingerprint"] != fingerprint:
                return None
            arrays = {name: stored[name] for name in stored.files if name not in ("format", "fingerprint")}
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise refusal(f"cannot read the model {path} ({error}). Remove it to train again.") from None
    curves = arrays.pop("curves", np.zeros((0, 3)))
    return Trained([dict(zip(arrays, sample, strict=True)) for sample in zip(*arrays.values(), strict=True)], curves)
