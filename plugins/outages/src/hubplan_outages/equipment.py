"""The study as it is in an outage: its equipment without the rules that do not apply there."""

from collections import Counter
from typing import Any

from attrs import evolve, fields_dict

from hubplan import Capacity, Model, Study
from hubplan_outages.traits import Load, RunsInOutages, Sheddable
from hubplan_standard import Demand, as_standard


def study_in_an_outage(model: Model) -> Study:
    """Every bus balances in each step, and there are no rules of the planner's."""
    study, buses = model.study, Counter(name for name, _ in model.equations().flows)
    sized = {key[1] for _, key, *_ in study.sizes()}
    components = {
        name: _in_an_outage(unit, may_be_a_load=name not in sized and buses[name] == 1)
        for name, unit in study.components.items()
    }
    return evolve(study, components=components, buses=tuple(bus.name for bus in study.balances), formulations=())


def _in_an_outage(unit: Any, may_be_a_load: bool) -> Any:
    for form in (unit, as_standard(unit)):
        if isinstance(form, RunsInOutages):
            return form.in_an_outage()
    if isinstance(form, Load) and may_be_a_load and not isinstance(form, Demand):
        return Demand(bus=form.bus, profile=form.profile)  # type: ignore[arg-type]
    if isinstance(form, Sheddable) and "unserved_cost" in fields_dict(type(form)):  # type: ignore[arg-type]
        return evolve(form, unserved_cost=None)  # type: ignore[misc]
    return form


def without(study: Study, names: frozenset[str]) -> Study:
    return evolve(study, components={name: unit for name, unit in study.components.items() if name not in names})


def as_optional(study: Study, name: str) -> Study:
    """With a component that the model must allow to be absent, as it is once its last unit has failed."""
    size: Capacity = study.components[name].capacity
    optional = evolve(size, min=0.0, existing=0.0, existing_stages=None, build_stages=None)
    return evolve(study, components=study.components | {name: evolve(study.components[name], capacity=optional)})
