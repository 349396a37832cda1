"""Building the model: the equipment, then the formulations, then the study's own metrics."""

import gc
from collections.abc import Iterator

import linopy

from hubplan.data.periods import Periods
from hubplan.engine.compiling.compile import compile_draft
from hubplan.engine.compiling.program import Program
from hubplan.engine.compiling.weight_gains import watch_weights
from hubplan.messages.errors import Fault, StudyError, refuse
from hubplan.model.draft import Draft
from hubplan.model.equipment import add_equipment
from hubplan.model.model import Model
from hubplan.model.program import Trace
from hubplan.plugins.hooks import call_all
from hubplan.study.study import Study

MAX_COMPONENT_STEPS = 20_000_000  # about 20 GB while solving


def count_steps(study: Study, periods: Periods) -> int:
    return sum(len(period.series) for period in periods.periods) * len(study.timeline)


def build(study: Study, periods: Periods) -> Program:
    program = compile_draft(draft_of(study, periods))
    if program.lp.is_long:  # the draft is as large again, and its cycles would hold it until some later collection
        gc.collect()
    return program


def draft_of(study: Study, periods: Periods) -> Draft:
    steps = count_steps(study, periods)
    if steps * len(study.components) > MAX_COMPONENT_STEPS:
        size = f"{len(study.components):,} components times {steps:,} steps"
        raise StudyError(
            Fault(f"the model is too large: {size} exceed the limit of {MAX_COMPONENT_STEPS:,}. Use a reducer.")
        )
    with linopy.options as options:  # the setting is process-wide, and is restored on leaving
        options.set_value(semantics="v1")
        draft = Draft(study, periods)
        model = Model(study, periods, draft)
        _need_months_for_tariffs(model)
        _need_weekdays_for_tariffs(model)
        refuse(add_equipment(model))
        model.defer(lambda: refuse(_book_flow_sums(draft)))
        call_all(study.formulations, "formulate", model=model)
        draft.catch_up()
        watch_weights(draft)
    return draft


def _need_months_for_tariffs(model: Model) -> None:
    for name, tariff in model.study.tariffs.items():
        if named := {month for rate in tariff.rates for month in rate.months}:
            model.need_months("prices each step by the month of its own date", ("tariffs", name), named)


def _need_weekdays_for_tariffs(model: Model) -> None:
    """Days that stand for others are priced as the weekday that they have, which undated ones only happen to."""
    study, time = model.study, model.time
    if time.orders or not (time.weight > 1).any():
        return
    for name, tariff in study.tariffs.items():
        named = (set(rate.weekdays) for rate in tariff.rates if 0 < len(set(rate.weekdays)) < 7)
        if any(len(set(time.calendar.weekday.isin(list(weekdays)).values)) == 1 for weekdays in named):
            message = (
                "has a rate for some weekdays, which holds on all of the data's days or on none. Give the days dates "
                "of both kinds, or name typical days under seasons."
            )
            model.note(Fault(message, ("tariffs", name)))


def _book_flow_sums(draft: Draft) -> Iterator[Fault]:
    for name, metric in draft.study.metrics.items():
        for at, flow in enumerate(metric.flows):
            trace = Trace(flow.component, flow.into or flow.source or "", True)
            if trace not in draft.traces:
                message = f"names {flow.component}, which is not connected to {trace.quantity}. Name one of its buses."
                yield Fault(message, ("metrics", name, "flows", at))
                continue
            power, factor = draft.terms_of([trace]), flow.factor if flow.into else -flow.factor
            owner = draft.components.get_loc(flow.component)
            draft.enter_by_step(name, owner, power._replace(coefficient=factor * power.coefficient))
