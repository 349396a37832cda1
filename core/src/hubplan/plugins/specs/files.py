"""The hooks that read and write files."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from hubplan.plugins.specs import hookspec

if TYPE_CHECKING:
    from pathlib import Path

    import numpy as np
    import pandas as pd

    from hubplan.data.reading import Reading
    from hubplan.messages.errors import Fault, Key
    from hubplan.results.result import Result
    from hubplan.study.inputs import DataFile
    from hubplan.study.study import Study


class Reader(Protocol):
    """Reads a file of time series."""

    @hookspec
    def read(
        self, file: Path | pd.DataFrame, entry: DataFile, columns: Sequence[str], by: Sequence[str], name: str
    ) -> Reading:
        """Reader: those of the `columns` that a file has, in one table for each value of the columns `by`.

        `name` is what messages call the file.
        """

    @hookspec
    def inspect(self, file: Path, entry: DataFile) -> dict[str, Any]:
        """Reader, optional: how it reads a file, for `hubplan.inspect`."""


class DefaultReader(Protocol):
    """What the reader `tables` does for every study."""

    @hookspec
    def lay_year(self, reading: Reading, others: Sequence[Reading]) -> Reading:
        """The default reader: a typical year on the calendar of the other files."""

    @hookspec
    def convert(
        self, study: Study, readings: Sequence[Reading], uses: Sequence[tuple[Key, str, str, float | None]]
    ) -> tuple[Mapping[Key, float], Sequence[Fault]]:
        """The default reader: factors into the study's units, and notes. A use is a key, column, unit and scale."""

    @hookspec
    def read_components(
        self,
        file: Path,
        key_of: Callable[[str, str], tuple[Key, type]],
        buses: Sequence[str],
        faults: list[Fault],
        notes: list[Fault],
    ) -> Iterable[tuple[int, str, dict[str, Any]]]:
        """The default reader: each row's line, name and keys. `key_of` tells what a title means for a type."""

    @hookspec
    def read_designs(self, file: Path | pd.DataFrame, study: Study, ignored: Collection[str]) -> np.ndarray:
        """The default reader: the decided capacities of one design a row. Columns that are `ignored` hold none."""

    @hookspec
    def read_additions(self, file: Path | pd.DataFrame, study: Study, designs: np.ndarray) -> np.ndarray | None:
        """The default reader: what each of those designs adds in each entry, or NaN. None if the file does not say."""


class Reporter(Protocol):
    """Shows a result."""

    @hookspec
    def report(self, result: Result, folder: Path) -> None:
        """Reporter: write files into the result's folder."""

    @hookspec
    def draw(self, result: Result, solution: int) -> Mapping[str, Any]:
        """Reporter, optional: its figures, for `Result.figures`."""
