"""What is known of a file before it is opened."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hubplan import DataFile, Fault, StudyError, listing

_SEPARATORS = {"tab": "\t", "space": " "}


class Guide(NamedTuple):
    wanted: Collection[str] = ()  # names that help to find the header
    entry: DataFile | None = None  # a file without one has no keys that a message could advise

    @property
    def header(self) -> int | None:
        return self.entry.header if self.entry else None

    @property
    def separator(self) -> str | None:
        named = self.entry.separator if self.entry else None
        return named and _SEPARATORS.get(named, named)

    @property
    def skips_lines(self) -> bool:
        return bool(self.entry and self.entry.skip_lines)

    def keeps(self, lines: Sequence[int] | np.ndarray) -> np.ndarray:
        """For each line, whether `skip_lines` leaves it in."""
        numbers, keep = np.asarray(lines), np.ones(len(lines), bool)
        for text in self.entry.skip_lines if self.entry else ():
            first, dash, last = text.partition("-")
            keep &= (numbers < int(first)) | (numbers > (float(last or "inf") if dash else int(first)))
        return keep

    def no_table(self, name: str) -> StudyError:
        if self.entry is None:
            remedy = "Name the columns in one row."
        elif self.header is None:
            remedy = "Set header to the line of its titles, or to 0 if it has none. If need be, set separator too."
        else:
            remedy = "Check header and separator."
        return StudyError(Fault(f"has no header with rows of numbers below it. {remedy}", file=name))


def as_ranges(lines: np.ndarray) -> str:
    """Lines as `skip_lines` takes them."""
    distinct = np.unique(lines)
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1)
    return f"[{listing(f'{run[0]}-{run[-1]}' if len(run) > 1 else run[0] for run in runs)}]"
