"""Asking each component what it can do in one step."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd
from attrs import evolve, fields, has

from hubplan import Activity, Capable, Fault, Renewable, Study, refuse
from hubplan_chance.traits import Load, Offering
from hubplan_standard import Generator, Market, Storage, as_standard

# Power into each node, as a number or one for each row of the data. What is drawn is negative. A node is a bus, or a
# tuple that names a balance inside a component or around a loop of lines.
Mode = Mapping[Any, Any]


def activities_of(component: Any, study: Study, series: Callable[[Any], Any]) -> list[Activity] | None:
    """What a component says that it can do. None where it does not say."""
    unit = as_standard(component)
    if _is_fixed_load(unit, study):
        return [Activity(modes=[{unit.bus: -1.0}], share=series(unit.profile), is_load=True)]
    if isinstance(unit, Capable):
        return list(unit.step_activities(series))
    if isinstance(unit, Offering) and buses_of(unit, study) <= unit.offers().keys():
        offers = {bus: series(share) for bus, share in unit.offers().items()}
        is_renewable = isinstance(unit, Renewable) and unit.renewable
        return [Activity(modes=[{}, offers], capacity="capacity", is_firm=not is_renewable)]
    return None


def _is_fixed_load(unit: Any, study: Study) -> bool:
    """Its own activities come first, but those that it inherits from a standard type leave its profile out."""
    if isinstance(unit, Capable) and not isinstance(unit, Generator | Market | Storage):
        return False
    return isinstance(unit, Load) and buses_of(unit, study) == {unit.bus}


def buses_of(settings: Any, study: Study) -> set[str]:
    """The buses that some settings name."""
    if isinstance(settings, str):
        return {settings} & {bus.name for bus in study.balances}
    if isinstance(settings, Mapping):
        parts = [*settings, *settings.values()]
    elif isinstance(settings, tuple | list):
        parts = list(settings)
    elif has(type(settings)):
        parts = [getattr(settings, field.name) for field in fields(type(settings))]
    else:
        parts = []
    return {bus for part in parts for bus in buses_of(part, study)}


def series_on(study: Study, data: pd.DataFrame, stage: int) -> Callable[[Any], Any]:
    """Gives a setting's value in each row of the data, or one number where it does not vary, which saves work."""

    def series(value: Any) -> Any:
        values = study.series(value, data, stage)
        return float(values[0]) if (values == values[0]).all() else values

    return series


def describe(study: Study, data: pd.DataFrame, stage: int) -> dict[str, list[Activity] | None]:
    """Each component's activities in one stage, with capacities and inner balances named as in the whole study."""
    series, labels = series_on(study, data, stage), {label for label, *_ in study.sizes()}
    described: dict[str, list[Activity] | None] = {}
    for name, component in study.components.items():
        activities = activities_of(component, study, series)
        if activities is not None:
            activities = [_named_in_study(name, activity) for activity in activities]
            if isinstance(component, Capable):
                refuse(_naming_faults(name, activities, labels, study))
        described[name] = activities
    return described


def _named_in_study(name: str, activity: Activity) -> Activity:
    modes = [
        {(name, *node) if isinstance(node, tuple) else node: power for node, power in mode.items()}
        for mode in activity.modes
    ]
    if activity.capacity is None:
        return evolve(activity, modes=modes)
    label = name if activity.capacity == "capacity" else f"{name}.{activity.capacity}"
    return evolve(activity, modes=modes, capacity=label)


def _naming_faults(name: str, activities: list[Activity], labels: set[str], study: Study) -> Iterator[Fault]:
    for label in sorted({activity.capacity for activity in activities if activity.capacity} - labels):
        message = f"has an activity on the capacity {label}, which does not exist. Name one of its Size settings."
        yield Fault(message, ("components", name))
    named = {node for activity in activities for mode in activity.modes for node in mode if isinstance(node, str)}
    for node in sorted(named - {bus.name for bus in study.balances}):
        message = f"has an activity on {node}, which is no bus. Name a balance inside it by a tuple: ({node!r},)."
        yield Fault(message, ("components", name))
