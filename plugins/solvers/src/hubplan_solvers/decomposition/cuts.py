"""The cuts that are known for one objective. On disk, they let a killed run resume, and their proofs take no memory."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

# A cut in a file: its block, its intercept and the counts of its slopes and duals. The three arrays follow.
_HEAD = struct.Struct("<qdqq")
_NUMBER, _POSITION = np.dtype("<f8"), np.dtype("<i4")


class RowDuals(NamedTuple):
    """Those of a block's duals that are not 0."""

    rows: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, duals: np.ndarray) -> "RowDuals":
        rows = np.flatnonzero(duals)
        return cls(rows.astype(_POSITION), duals[rows])


class Cut(NamedTuple):
    """The block's cost >= intercept + slopes @ the variables that it sees."""

    block: int
    intercept: float
    slopes: np.ndarray
    proof: RowDuals | int  # the duals that it comes from, or the cut's place in its pool's file


class CutPool:
    """`file` is named after all that the cuts depend on, so those in it are never stale."""

    def __init__(self, file: Path | None) -> None:
        self._file, self.cuts = file, list[Cut]()
        self._end = 0  # of the last whole cut in the file
        if file and file.exists():
            with file.open("rb") as stream, suppress(OSError, ValueError, struct.error):  # the last may be torn
                while True:
                    self.cuts.append(_read(stream)._replace(proof=self._end))
                    self._end = stream.tell()

    def add(self, cuts: Sequence[Cut]) -> Sequence[Cut]:
        """Returns them as they are kept."""
        if self._file:
            with suppress(OSError):  # a full disk costs only the head start, and some memory
                cuts = self._stored(self._file, cuts)
        self.cuts += cuts
        return cuts

    def _stored(self, file: Path, cuts: Sequence[Cut]) -> list[Cut]:
        file.parent.mkdir(exist_ok=True)
        stored, end = [], self._end
        with file.open("ab") as stream:
            stream.truncate(end)
            for cut in cuts:
                stored.append(cut._replace(proof=end))
                end += stream.write(_as_bytes(cut))
        self._end = end
        return stored

    def proofs(self, cuts: Sequence[Cut]) -> Iterator[RowDuals]:
        for cut in cuts:
            if isinstance(cut.proof, int) and self._file:
                with self._file.open("rb") as stream:
                    stream.seek(cut.proof)
                    cut = _read(stream)
            assert isinstance(cut.proof, RowDuals)
            yield cut.proof


def _as_bytes(cut: Cut) -> bytes:
    assert isinstance(cut.proof, RowDuals)
    head = _HEAD.pack(cut.block, cut.intercept, len(cut.slopes), len(cut.proof.rows))
    arrays = cut.slopes.astype(_NUMBER), cut.proof.rows.astype(_POSITION), cut.proof.values.astype(_NUMBER)
    return head + b"".join(array.tobytes() for array in arrays)


def _read(stream: BinaryIO) -> Cut:
    def array(kind: np.dtype, count: int) -> np.ndarray:
        return np.frombuffer(stream.read(kind.itemsize * count), kind, count)

    block, intercept, slopes, duals = _HEAD.unpack(stream.read(_HEAD.size))
    if slopes == duals == block == intercept == 0:  # a power cut can leave zeros
        raise ValueError("no cut")
    return Cut(block, intercept, array(_NUMBER, slopes), RowDuals(array(_POSITION, duals), array(_NUMBER, duals)))
