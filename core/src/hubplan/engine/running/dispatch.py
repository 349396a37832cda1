"""Plans' variables as labelled series."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubplan.engine.compiling.program import Program
from hubplan.solving.plan import Plan
from hubplan.study.study import UnitLabels

KEPT_VALUES = 50_000_000  # 400 MB


class Piece(NamedTuple):
    """A program, and some plans on it. Plans that were operated scenario by scenario have one for each."""

    program: Program
    plans: Sequence[Plan]


def dispatch_room(programs: Iterable[Program]) -> int:
    """How many plans' dispatch a result keeps."""
    return max(KEPT_VALUES // sum(max(program.dispatch.shape) for program in programs), 1)


def dispatch(pieces: Sequence[Piece], units: UnitLabels) -> xr.Dataset:
    """The series of each plan, as far as there is room. Those of a plan without values are NaN."""
    first, steps = pieces[0].program, pd.concat([program.steps for program, _ in pieces])
    traces, count = first.traces, min(len(pieces[0].plans), dispatch_room(program for program, _ in pieces))
    series, prices = (np.full((count, len(labels), len(steps)), np.nan) for labels in (traces, first.buses))
    done = 0
    for program, plans in pieces:
        span, done = slice(done, done + len(program.steps)), done + len(program.steps)
        for at, plan in enumerate(plans[:count]):
            if plan.values is not None:
                series[at, :, span] = (program.dispatch @ plan.values).reshape(len(traces), -1) + 0.0
            if plan.bus_prices is not None:
                prices[at, :, span] = plan.bus_prices.reshape(len(first.buses), -1)

    coords: dict[str, Any] = {"solution": range(count), "step": range(len(steps))}
    for name, column in steps.items():
        coords[str(name)] = ("step", column.to_numpy(None if column.dtype.kind in "biufM" else object))
    ports = [at for at, trace in enumerate(traces) if trace.is_flow]
    for name, part in (("component", 0), ("bus", 1)):
        coords[name] = ("port", np.array([traces[at][part] for at in ports], object))
    coords["price_of"] = np.array(first.buses, object)
    described = {"units": units.power, "long_name": "power into the bus"}
    data = {
        "flow": (("solution", "port", "step"), series[:, ports], described),
        "price": (("solution", "price_of", "step"), prices, {"units": f"{units.currency}/{units.of('energy')}"}),
    }
    for quantity in dict.fromkeys(trace.quantity for trace in traces if not trace.is_flow):
        recorded = [at for at, trace in enumerate(traces) if trace[1:] == (quantity, False)]
        coords[f"{quantity}_of"] = np.array([traces[at].component for at in recorded], object)
        data[quantity] = (("solution", f"{quantity}_of", "step"), series[:, recorded], {})
    return xr.Dataset(data, coords)
