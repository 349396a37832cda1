from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import DataFile, Fault, Reading, Study, hookimpl
from hubplan_readers import components, conversion, inspection, magnitudes
from hubplan_readers.formats import read_sheet
from hubplan_readers.reading import names_in_file, read_series, renamed
from hubplan_readers.typical_year import laid_on


@frozen
class Tables:
    """Delimited text, workbooks, Parquet, netCDF, EPW, NEM12 and DataFrames. It tells the format by the content."""

    @hookimpl
    def read(
        self, file: Path | pd.DataFrame, entry: DataFile, columns: Sequence[str], by: Sequence[str], name: str
    ) -> Reading:
        columns = names_in_file(entry, columns)
        sheet = read_sheet(file, entry, [*columns, *by], name)
        return renamed(read_series(sheet, entry, columns, by), entry.rename)

    @hookimpl
    def inspect(self, file: Path, entry: DataFile) -> dict[str, Any]:
        return inspection.inspect(file, entry)

    @hookimpl
    def lay_year(self, reading: Reading, others: Sequence[Reading]) -> Reading:
        return laid_on(reading, others)

    @hookimpl
    def convert(
        self, study: Study, readings: Sequence[Reading], uses: Sequence[tuple[conversion.Key, str, str, float | None]]
    ) -> tuple[dict[conversion.Key, float], list[Fault]]:
        return conversion.convert(study, readings, [conversion.Use(*use) for use in uses])

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        return magnitudes.of_numbers(study)

    @hookimpl
    def read_components(
        self, file: Path, key_of: components.KeyOf, buses: Sequence[str], faults: list[Fault], notes: list[Fault]
    ) -> Iterator[tuple[int, str, dict[str, Any]]]:
        return components.read_components(file, key_of, buses, faults, notes)

    @hookimpl
    def read_designs(self, file: Path | pd.DataFrame, study: Study, ignored: Collection[str]) -> np.ndarray:
        from hubplan_readers.designs import read_designs  # which loads the model's libraries

        return read_designs(file, study, ignored)

    @hookimpl
    def read_additions(self, file: Path | pd.DataFrame, study: Study, designs: np.ndarray) -> np.ndarray | None:
        from hubplan_readers.designs import read_additions

        return read_additions(file, study, designs)
