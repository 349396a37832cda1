from collections.abc import Iterator

from attrs import frozen

from hubplan import Answer, Calendar, Fault, Model, Problem, Scenarios, Section, Study, hookimpl, refuse, setting
from hubplan_outages.assembly import blocks_of, has_a_demand
from hubplan_outages.equipment import as_optional, study_in_an_outage, without
from hubplan_outages.events import Event, Failure, failures_of
from hubplan_outages.normal import Normal, after_losing_a_unit
from hubplan_outages.outage import Outage
from hubplan_outages.rows import EquipmentRows
from hubplan_outages.sections import sections_of
from hubplan_outages.starts import A_MOMENT, Starts


@frozen(kw_only=True)
class Outages:
    """The plan must come through each event from the start of every step, in every scenario and stage.

    Each store begins at the level that normal operation gives it then. All that is not out is operated anew, within its
    capacity and availability. Least loads, ramps, commitment, delays, limits and own rules do not apply, every bus may
    spill, and nothing is booked.
    """

    events: dict[str, Event] = setting(doc="Each event, by the name that messages and the result give it.")
    in_baseline: bool = setting(False, doc="The baseline must come through them too.")

    def faults(self) -> Iterator[Fault]:
        if not self.events:
            yield Fault("is empty. Give at least one event.", ("events",))

    @hookimpl
    def fit(self, study: Study, scenarios: Scenarios) -> None:
        if study.typical_days:  # each wraps as often as needed
            return
        steps = Calendar.of(study, scenarios).steps
        span = steps[steps.stage == 0].groupby("scenario").hours.sum().min()
        refuse(
            Fault(
                f"is {event.hours:g}, but the data covers only {span:g} h. Shorten it.", self._key(study, name, "hours")
            )
            for name, event in self.events.items()
            if event.hours > span + A_MOMENT
        )

    def _key(self, study: Study, *within_events: str) -> tuple[str | int, ...]:
        at = next(at for at, formulation in enumerate(study.formulations) if formulation is self)
        return "formulations", at, "events", *within_events

    @hookimpl
    def formulate(self, model: Model) -> None:
        study, starts = study_in_an_outage(model), Starts(model, (event.hours for event in self.events.values()))
        whole = EquipmentRows(model.equations_of(study, starts.periods), starts)
        refuse(
            Fault(
                "has no demand, so there is nothing to serve. Name demands.",
                self._key(model.study, name, "serve", load),
            )
            for name, event in self.events.items()
            for load in event.serve or ()
            if not has_a_demand(load, study, whole)
        )
        failures = [failure for name, event in self.events.items() for failure in failures_of(name, event, model.study)]
        fleets = dict.fromkeys(failure.diminished for failure in failures if failure.diminished)
        remainders = {name: after_losing_a_unit(model, name, whole.ties_to_others(name)) for name in fleets}
        normal = Normal(model.equations(), starts)
        for failure in failures:
            equipment = whole
            if (changed := _to_build_anew(failure, study, whole)) is not None:
                equipment = EquipmentRows(model.equations_of(changed, starts.periods), starts)
            blocks = blocks_of(failure, changed or study, equipment, normal, starts, remainders.get(failure.diminished))
            model.constrain_lazily(Outage(failure, blocks, starts, study, self.in_baseline))

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        return sections_of(self, problem, answer, were_planned=True)

    @hookimpl
    def assess_designs(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        return sections_of(self, problem, answer, were_planned=False)


def _to_build_anew(failure: Failure, study: Study, whole: EquipmentRows) -> Study | None:
    """The study whose rows a failure needs, unless leaving out those of the components that are out is enough."""
    may_vanish = bool(failure.diminished) and whole.ties_to_others(failure.diminished)
    if not may_vanish and not any(map(whole.ties_to_others, failure.out)):
        return None
    return without(as_optional(study, failure.diminished) if may_vanish else study, failure.out)
