"""One bus of a dispatch, as a table of times by components."""

import numpy as np
import pandas as pd
import xarray as xr

from hubplan.messages.errors import Fault, StudyError, listing

ZONE = "timezone"  # the attribute of a dispatch that names the clock which its times are on, if they have a zone
_OF_A_STEP = ("stage", "scenario", "period", "origin", "typical")


def flows_into(dispatch: xr.Dataset, bus: str, solution: int, has_named_days: bool) -> pd.DataFrame:
    """`has_named_days` says that the data is typical days, which then go by their names."""
    port_buses = dispatch["bus"].values
    priced = dispatch["price_of"].values if "price_of" in dispatch.coords else ()  # also those with no component
    buses = list(dict.fromkeys([*priced, *port_buses]))
    if bus not in buses:
        raise StudyError(Fault(f"{bus} is no bus of this result. Choose from: {listing(buses, 50)}."))
    with_series = np.flatnonzero(dispatch["flow"].notnull().any(["port", "step"]).values)
    if solution not in with_series:
        choices = f"Choose from: {listing(with_series)}." if len(with_series) else "No solution has any."
        raise StudyError(Fault(f"solution {solution} has no flows: it cannot run, or they were not kept. {choices}"))
    is_at_bus = port_buses == bus
    components = pd.Index(dispatch["component"].values[is_at_bus], name="component")
    return pd.DataFrame(dispatch["flow"].values[solution, is_at_bus].T, _index(dispatch, has_named_days), components)


def _index(dispatch: xr.Dataset, has_named_days: bool) -> pd.Index:
    """The times, behind whatever else it takes to tell the steps apart."""
    # An early result says nothing of scenarios. Each of its scenarios is then one of its periods.
    stored = {name: dispatch[name].values for name in _OF_A_STEP if name in dispatch.coords}
    steps = pd.DataFrame({"scenario": "", "typical": False, **stored})
    levels = [steps[name] for name in ("stage", "scenario") if (steps[name] != "").any()]
    numbers = steps["period"] - steps.groupby(["stage", "scenario"])["period"].transform("min")  # alike in each stage
    if has_named_days:
        levels.append(steps["origin"].rename("period"))
    elif steps["typical"].any() or numbers.any():
        levels.append(numbers)
    times = _times(dispatch)
    return pd.MultiIndex.from_arrays([*levels, times]) if levels else times


def _times(dispatch: xr.Dataset) -> pd.DatetimeIndex:
    clock = pd.DatetimeIndex(dispatch["time"].values, name="time").as_unit("s")
    if ZONE not in dispatch.attrs:
        return clock
    first, second = (
        clock.tz_localize(dispatch.attrs[ZONE], ambiguous=np.full(len(clock), is_summer), nonexistent="shift_forward")
        for is_summer in (True, False)
    )
    # When summer time ends, the clock shows an hour twice. A step lies in the second if the one before it ends there.
    is_second = np.zeros(len(clock), bool)
    for at in np.flatnonzero(first[1:] != second[1:]) + 1:
        before = second[at - 1] if is_second[at - 1] else first[at - 1]
        is_second[at] = before + pd.Timedelta(seconds=round(3600 * dispatch["hours"].values[at - 1])) == second[at]
    return pd.DatetimeIndex(first.where(~is_second, second))
