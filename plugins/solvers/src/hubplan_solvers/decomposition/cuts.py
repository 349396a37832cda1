"""The cuts that are known for one objective. On disk, they let a killed run resume, and their proofs take no memory."""

import struct
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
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
    """`file` is named after all that the cuts depend on, so those in it are never stale.

    Without one, the cuts go to a temporary file, which ends with the pool or with its process.
    """

    def __init__(self, file: Path | None) -> None:
        self._file, self.cuts = file, list[Cut]()
        self._temporary: BinaryIO | None = None
        self._end = 0  # of the last whole cut in the file
        if file and file.exists():
            with file.open("rb") as stream, suppress(OSError, ValueError, struct.error):  # the last may be torn
                while True:
                    self.cuts.append(_read(stream)._replace(proof=self._end))
                    self._end = stream.tell()

    def _opened(self) -> AbstractContextManager[BinaryIO]:
        """A named file is not held open, since Windows could not remove it then."""
        if self._file:
            self._file.parent.mkdir(exist_ok=True)
            return self._file.open("a+b")
        if self._temporary is None:
            self._temporary = tempfile.TemporaryFile("a+b")  # noqa: SIM115
            weakref.finalize(self, self._temporary.close)
        return nullcontext(self._temporary)

    def add(self, cuts: Sequence[Cut]) -> Sequence[Cut]:
        """Returns them as they are kept."""
        with suppress(OSError):  # a full disk costs only the head start, and some memory
            cuts = self._stored(cuts)
        self.cuts += cuts
        return cuts

    def _stored(self, cuts: Sequence[Cut]) -> list[Cut]:
        stored, end = [], self._end
        with self._opened() as stream:
            stream.truncate(end)
            stream.seek(end)
            for cut in cuts:
                stored.append(cut._replace(proof=end))
                end += stream.write(_as_bytes(cut))
            stream.flush()
        self._end = end
        return stored

    def proof(self, cut: Cut) -> RowDuals:
        if isinstance(cut.proof, RowDuals):
            return cut.proof
        with self._opened() as stream:
            stream.seek(cut.proof)
            return self.proof(_read(stream))

    def discard(self) -> None:
        if self._file:
            self._file.unlink(missing_ok=True)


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
