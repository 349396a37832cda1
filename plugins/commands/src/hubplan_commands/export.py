"""Writing a study's program for a researcher, or for any solver."""

import re
import shutil
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from attrs import frozen

import hubplan
from hubplan import Fault, HubplanError, StudyError, hookimpl, setting
from hubplan_commands.options import OnStudy

_LONGEST_NAME = 240  # the LP format allows 255 characters
# In the LP format a name must not look like a number or like infinity.
_LIKE_A_NUMBER = re.compile(r"[\d.]|[eE][\d(]|inf|nan", re.IGNORECASE)


@frozen(kw_only=True)
class Export(OnStudy):
    """Write the program as .mps or .lp, in the study's names and money. Its optimum is the study's least cost."""

    out: Path = setting(unit="FILE", doc="The file to write.")

    @hookimpl
    def execute(self) -> None:
        if self.out.suffix.lower() not in (".mps", ".lp"):
            raise StudyError(Fault("must end in .mps or .lp.", file=str(self.out)))
        program = hubplan.open_problem(self.study, self.prepared()).program()
        self.out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:  # HiGHS cannot open every path under a legacy locale
            draft = Path(folder, f"program{self.out.suffix.lower()}")
            _write(program, draft)
            hubplan.publish(self.out.parent, {self.out.name: lambda path: shutil.copyfile(draft, path)})
        print(f"Wrote {len(program.columns):,} columns and {len(program.rows):,} rows to {self.out}.")


def _write(program: "hubplan.NamedProgram", path: Path) -> None:
    import highspy
    import numpy as np

    binds = np.isfinite(program.lp.row_lower) | np.isfinite(program.lp.row_upper)
    lp, model = program.lp.part(binds, slice(None)), highspy.HighsLp()
    matrix = lp.matrix.tocsc()
    matrix.eliminate_zeros()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = program.costs, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if lp.integer.any():
        model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in lp.integer]
    model.col_names_ = _legal(program.columns)
    model.row_names_ = _legal([name for name, kept in zip(program.rows, binds, strict=True) if kept])
    highs = highspy.Highs()
    highs.silent()
    if highspy.HighsStatus.kError in (highs.passModel(model), highs.writeModel(str(path))):
        raise HubplanError(
            "The program cannot be written. Check the folder, and look for extreme numbers in the study."
        )


def _legal(names: Sequence[str]) -> list[str]:
    """Names that both formats take: plain letters, no spaces or signs, and each only once."""
    legal, seen = [], Counter[str]()
    for name in names:
        plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
        plain = re.sub(r"[^A-Za-z0-9_.(),]+", "_", plain)[:_LONGEST_NAME]
        plain = f"_{plain}" if _LIKE_A_NUMBER.match(plain) else plain
        seen[plain] += 1
        legal.append(plain if seen[plain] == 1 else f"{plain}#{seen[plain]}")
    return legal
