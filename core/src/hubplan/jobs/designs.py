"""Reading a table of designs."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from hubplan.plugins.hooks import call
from hubplan.results.result import OWN_COLUMNS
from hubplan.study.inputs import default_reader
from hubplan.study.study import Study


def read_designs(table: pd.DataFrame | str | os.PathLike[str], study: Study) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's totals, and what it adds if the table says so."""
    reader, file = default_reader(), table if isinstance(table, pd.DataFrame) else Path(table)
    designs = np.asarray(call(reader, "read_designs", file=file, study=study, ignored=OWN_COLUMNS))
    return designs, call(reader, "read_additions", file=file, study=study, designs=designs)
