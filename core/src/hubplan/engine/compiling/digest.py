"""A digest of a program. An answer belongs to the program that was solved, whatever code built it."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from hubplan.engine.compiling.program import Program

_LETTERS = 16  # each record of a journal has them


def digest(program: Program) -> str:
    """Numbers count to single precision, since machines may differ in the last bits of a power."""
    found = hashlib.sha256()
    for part in _parts(program):
        if sp.issparse(part):
            part = part if part.has_sorted_indices else part.sorted_indices()
            found.update(part.indptr.astype("<i4", copy=False).data)
            found.update(part.indices.astype("<i4", copy=False).data)
            part = part.data
        found.update(repr(part).encode() if isinstance(part, list) else (np.asarray(part, "<f4") + 0).tobytes())
    return found.hexdigest()[:_LETTERS]


def _parts(program: Program) -> Iterator[Any]:
    lp = program.lp
    yield from (lp.matrix, lp.row_lower, lp.row_upper, lp.lower, lp.upper, lp.integer)
    yield from (list(program.signs.items()), program.metrics, program.waste)
    for watch in program.watches:
        yield from (watch.messages, *watch.conditions)

    # Functions are known by what they give for a few arguments.
    lower = lp.lower[program.design]
    upper = np.minimum(lp.upper[program.design], lower + 10 * program.peak_load)
    for separator in program.separators:
        for share in (0, 0.01, 0.1, 0.3, 1):
            for cut in separator.cuts(lower + share * (upper - lower)):
                yield np.append(cut.slopes, cut.most)
    yield from ([str(lazy.rule)] for lazy in program.lazy_rules)  # asking them would take as long as a solve
    for risk in program.risks.values():
        yield risk.over_scenarios((), np.sqrt(np.arange(1.0, program.ledger.scenarios + 1)))
