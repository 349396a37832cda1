"""The cuts that are known for one objective, in memory and, so that a killed run resumes with them, on disk."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import scipy.sparse as sp


class Cut(NamedTuple):
    """The block's cost >= intercept + slopes @ the variables that it sees. `duals` are the proof of that."""

    block: int
    intercept: float
    slopes: np.ndarray
    duals: sp.coo_array


class CutPool:
    """`file` is named after all that the cuts depend on, so those in it are never stale."""

    def __init__(self, file: Path | None) -> None:
        self._file, self.cuts = file, list[Cut]()
        self.capacities: np.ndarray | None = None  # of the last plan that they were used for
        if file and file.exists():
            with file.open("r+b") as stream:
                sound = 0
                with suppress(OSError, ValueError, EOFError):  # the last round may be torn
                    while True:
                        self.cuts += list(_read_round(stream))
                        sound = stream.tell()
                stream.truncate(sound)

    def add(self, cuts: Sequence[Cut]) -> None:
        self.cuts += cuts
        if self._file and cuts:
            heads = [(cut.block, cut.intercept, len(cut.slopes), cut.duals.nnz, cut.duals.shape[0]) for cut in cuts]
            parts = (
                [cut.slopes for cut in cuts],
                [cut.duals.coords[0] for cut in cuts],
                [cut.duals.data for cut in cuts],
            )
            with suppress(OSError):  # a full disk costs only the head start
                self._file.parent.mkdir(exist_ok=True)
                with self._file.open("ab") as stream:
                    for array in (np.array(heads), *map(np.concatenate, parts)):
                        np.save(stream, array, allow_pickle=False)


def _read_round(stream: BinaryIO) -> Iterator[Cut]:
    heads, slopes, rows, duals = [np.load(stream, allow_pickle=False) for _ in range(4)]
    slope_ends, dual_ends = heads[:, 2].astype(int).cumsum()[:-1], heads[:, 3].astype(int).cumsum()[:-1]
    pieces = (np.split(slopes, slope_ends), np.split(rows, dual_ends), np.split(duals, dual_ends))
    for (block, intercept, _, _, size), own_slopes, own_rows, own_duals in zip(heads, *pieces, strict=True):
        yield Cut(int(block), intercept, own_slopes, sp.coo_array((own_duals, (own_rows,)), (int(size),)))
