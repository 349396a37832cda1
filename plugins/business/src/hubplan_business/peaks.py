"""The steps in which a bus has its highest load, and what served it."""

import numpy as np
import pandas as pd

from hubplan import Result
from hubplan_business.tables import Table, largest
from hubplan_business.words import NOISE
from hubplan_business.year import Year

_STEPS = 10


def _loads_on(result: Result, flows: pd.DataFrame) -> list[str]:
    """Of one bus's flows: the components that only ever draw. What a market takes is sold, and no load."""
    settings = result.assumptions.get("components", {})
    only_draws = flows.columns[(flows.to_numpy() <= NOISE).all(axis=0)]
    return [name for name in only_draws if settings.get(name, {}).get("type") != "market"]


def peak_hours(result: Result, year: Year, flows: pd.DataFrame, most: int | None = None) -> Table:
    """Of one bus's flows. After the load come the net flows of all else, which add up to it.

    Of more than `most` such flows, the smallest share a column.
    """
    loads = _loads_on(result, flows)
    unserved = year.recorded("unserved").filter(loads).to_numpy().sum(axis=1)
    load = unserved - flows[loads].to_numpy().sum(axis=1)
    steps = [step for step in np.argsort(-load.round(9), kind="stable")[:_STEPS] if load[step] > NOISE]
    if not steps:
        return []
    served = {str(name): flow.to_numpy()[steps].tolist() for name, flow in flows.drop(columns=loads).items()}
    served["Left unserved"] = unserved[steps].tolist()
    served["Balanced in other steps"] = (load[steps] - np.sum(list(served.values()), axis=0)).tolist()
    least = NOISE * max(load.max(), 1)
    served = largest({name: powers for name, powers in served.items() if np.abs(powers).max() > least}, most)
    header = ["Start", *(f"{name} ({year.unit})" for name in ("Load", *served))]
    rows = np.column_stack([load[steps], *served.values()]).tolist()
    return [header, *([year.start_of(step), *powers] for step, powers in zip(steps, rows, strict=True))]
