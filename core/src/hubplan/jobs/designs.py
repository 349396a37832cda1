"""Reading a table of designs."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from hubplan.plugins.hooks import call
from hubplan.results.result import OWN_COLUMNS
from hubplan.study.inputs import default_reader
from hubplan.study.study import Study


def read_designs(table: pd.DataFrame | str | os.PathLike[str], study: Study) -> np.ndarray:
    file = table if isinstance(table, pd.DataFrame) else Path(table)
    return np.asarray(call(default_reader(), "read_designs", file=file, study=study, ignored=OWN_COLUMNS))
