"""Going on from the last basis, once rows have been added to a program. Most of its solution then stays as it is."""

from typing import Any

import highspy


class WarmStart:
    """For the solves of one goal, each on the program of the one before with more rows."""

    def __init__(self) -> None:
        self._basis: Any = None
        self._rows = 0

    def keep(self, basis: Any, rows: int) -> None:
        """`rows` are those of the program itself. The rows that bound objectives come after them."""
        self._basis, self._rows = basis, rows

    def basis_for(self, rows: int) -> Any:
        """None unless it was HiGHS's own, for the whole program. The new rows are slack in it."""
        if not isinstance(self._basis, tuple) or not isinstance(old := self._basis[0], highspy.HighsBasis):
            return None
        basis, statuses = highspy.HighsBasis(), old.row_status
        added = [highspy.HighsBasisStatus.kBasic] * (rows - self._rows)
        basis.col_status, basis.row_status = old.col_status, statuses[: self._rows] + added + statuses[self._rows :]
        basis.valid, basis.alien = True, False
        return basis, None  # without a limit on its iterations
