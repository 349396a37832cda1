"""What a study's model comes to, so that the conformance checks can tell whether a plugin has changed it."""

import hashlib
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from hubplan.engine.compiling.build import build
from hubplan.engine.solving.highs import HighsEngine
from hubplan.jobs.problems import open_problem
from hubplan.solving.engine import Bounds, Task
from hubplan.study.study import SolverSettings, Study


class Footprint:
    """`remarks` counts what is no row of the program: warnings, and constraints that are given as cuts."""

    def __init__(self, study: Study) -> None:
        problem = open_problem(study)
        self._program = program = build(problem.study, problem.periods)
        remarks = (program.watches, program.notes, program.separators, program.lazy_rules, program.relaxed)
        self.remarks = sum(map(len, remarks))

    def buses_of(self, component: str) -> set[str]:
        return {trace.quantity for trace in self._program.traces if trace.is_flow and trace.component == component}

    def has_flow(self, component: str) -> bool:
        return bool(self._flows(component).count_nonzero())

    def can_flow(self, component: str) -> bool:
        """Whether any operation at all, however dear, has the component feed a bus or draw on one."""
        if not self.has_flow(component):
            return False
        flows, lp = self._flows(component), self._program.lp
        mixture = np.random.default_rng(0).uniform(1, 2, flows.shape[0]) @ flows
        engine = HighsEngine(lp, SolverSettings())
        runs = (engine.run(Task(sign * mixture, 0, Bounds.of(lp))) for sign in (-1, 1))
        return any(run.status != "optimal" or abs(run.objective) > 1e-6 for run in runs if run.status != "infeasible")

    def of_flows(self) -> str:
        """A digest of the flows, and of all that binds them or is booked on them."""
        flows = self._flows()
        flows = flows[abs(flows).sum(axis=1) > 0]
        return _digest([*self._tied_to(flows), flows[:, [0]]])

    def of_everything(self) -> str:
        """A digest of all that can reach a result. A variable that nothing is booked on or tied to does not."""
        program = self._program
        reported = sp.vstack([program.dispatch, program.metrics], format="csr")
        constants = reported[:, [0]].toarray()
        return _digest([*self._tied_to(reported), constants, program.traces, self.remarks])

    def _flows(self, component: str | None = None) -> sp.csr_array:
        program = self._program
        is_wanted = [trace.is_flow and component in (None, trace.component) for trace in program.traces]
        return program.dispatch[np.repeat(np.array(is_wanted, bool), len(program.steps))]

    def _tied_to(self, amounts: sp.csr_array) -> list[Any]:
        """The part of the program that rows tie to the variables of these amounts. The constant ties nothing."""
        program, lp = self._program, self._program.lp
        entries = sp.csr_array(lp.matrix[:, 1:] != 0)
        _, group = connected_components(sp.block_array([[None, entries], [entries.T, None]]), directed=False)
        row_group, column_group = np.split(group, [entries.shape[0]])
        tied_groups = column_group[abs(amounts[:, 1:]).sum(axis=0) > 0]
        rows = np.isin(row_group, tied_groups) | (entries.sum(axis=1) == 0)
        columns = np.append(False, np.isin(column_group, tied_groups))
        part = lp.part(rows, columns)
        constants = lp.matrix[rows][:, [0]].toarray()
        return [
            part.matrix,
            constants,
            *Bounds.of(part),
            part.integer,
            program.metrics[:, columns],
            amounts[:, columns],
        ]


def _digest(parts: list[Any]) -> str:
    digest = hashlib.blake2b()
    for part in parts:
        if sp.issparse(part):
            digest.update(np.array(sp.find(part), float).tobytes())
        elif isinstance(part, np.ndarray):
            digest.update((part + 0.0).tobytes())  # -0.0 becomes 0.0
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()
