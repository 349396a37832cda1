"""The program of a study as a reader would want it: in its own names and money, and safe for any solver."""

import numpy as np
import scipy.sparse as sp
from attrs import evolve

from hubplan.engine.compiling.build import draft_of
from hubplan.engine.compiling.names import column_names, row_names
from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.big_m import take_out
from hubplan.engine.solving.cache import ModelCache
from hubplan.engine.solving.instance import Instance
from hubplan.engine.solving.loaded import Loaded
from hubplan.engine.solving.mixed_integer import MixedInteger
from hubplan.engine.solving.objective import objective_row
from hubplan.messages.errors import Fault, StudyError, listing
from hubplan.model.program import LinearProgram, NamedProgram
from hubplan.solving.engine import Bounds, Task
from hubplan.solving.plan import Goal
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings


def named_program(instance: Instance, cache: ModelCache) -> NamedProgram:
    program = cache.program(instance)
    if program.separators or program.lazy_rules:  # these are written as the rows that the optimum needed
        program = cache.solve_with_cuts(instance, Goal())[1]
    lp, unit = _with_safe_factors(program, instance.study.solver), program.rows.unit
    lp = evolve(
        lp,
        matrix=sp.csr_array(sp.diags_array(unit) @ lp.matrix),
        row_lower=unit * lp.row_lower,
        row_upper=unit * lp.row_upper,
    )
    draft = draft_of(instance.study, instance.periods)
    return NamedProgram(lp, objective_row(program, "cost").toarray()[0], column_names(draft), row_names(draft, program))


def _with_safe_factors(program: Program, settings: SolverSettings) -> LinearProgram:
    """Generous big-M factors would mislead the solver that reads them, so they are tightened as for a solve."""
    strict, generous = take_out(program.lp, program.peak_load)
    if not len(generous):
        return program.lp
    loaded = Loaded(program, settings, False, (), Session())
    known, cost = loaded.known_values(None), loaded.scaled("cost")
    if (bounds := loaded.bounds(known, Goal())) is None:
        return program.lp
    factors = MixedInteger(loaded).safe_factors(Task(cost.costs, cost.known @ known, bounds))[0]
    if (unsafe := generous.rows[np.isinf(factors)]).size:
        rules = listing(program.rows.rules_of(unsafe), 4)
        raise StudyError(
            Fault(
                f"give no safe bound for {rules}, so no solver could be trusted with it. Lower its max.",
                ("components",),
            )
        )
    return evolve(generous.put_back(strict, factors), **generous.bounds_for(Bounds.of(strict), factors)._asdict())
