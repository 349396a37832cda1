from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import Capacity, Model, Units, hookimpl, setting, take
from hubplan_standard.dispatchable import Rating, Ratings
from hubplan_standard.formulations.economic_dispatch import ramp


@frozen(kw_only=True)
class UnitCommitment:
    """Lets every unit that has a `commitment` switch on and off.

        on - on before = starts - stops
        starts within min_up_hours <= on
        stops within min_down_hours <= installed - on

    These are the tight inequalities of Rajan and Takriti. Limits and ramps use the same three as capacities.
    """

    relaxed: bool = setting(False, doc="Units may be partly on. The model stays linear, and its cost is a lower bound.")

    @hookimpl
    def formulate(self, model: Model) -> None:
        for rating in model.shared(Ratings):
            if units := rating.units.where(lambda unit: unit.commitment):
                counts = _switch(units, rating, model, self.relaxed)
                _hold(units, model, counts)
                _price(units, model, counts)
                _limit(units, rating, model, _as_capacity(units, rating, model, counts))


class _State(NamedTuple):
    """In units or in capacity: what is installed, what is on, and what starts and stops in each step."""

    installed: Any
    on: Any
    starts: Any
    stops: Any


def _follow(units: Units[Any], model: Model, state: _State, mask: xr.DataArray | None = None) -> None:
    follows = 1.0 * model.time.follows
    before = model.time.before(state.on) * follows + state.installed * (
        units.get("commitment.initial.on") * (1 - follows)
    )
    model.constrain("commitment", state.on - before == state.starts - state.stops, mask=mask)


def _switch(units: Units[Any], rating: Rating, model: Model, relaxed: bool) -> _State:
    fleet = units.get(lambda unit: isinstance(unit.capacity, Capacity) and unit.unit_size is not None)
    installed = units.pick(rating.capacity) * (fleet / units.get("unit_size").where(fleet, 1)) + (1.0 - fleet)
    counts = _State(
        installed,
        units.pick(rating.on),
        units.pick(rating.starts),
        model.variable(units, "stops", 0, units.get("most_units")),
    )
    for count in counts[1:]:
        model.make_whole(count, ~units.get("commitment.relaxed") & (not relaxed))
    _follow(units, model, counts)
    model.constrain("must_run", counts.on >= installed, mask=units.get("commitment.must_run"))
    model.record(units, "on", counts.on)
    return counts


def _within(units: Units[Any], model: Model, counts: _State, hours: xr.DataArray, on: bool) -> Any:
    """How many starts, or else stops, lie less than `hours` back. The one before the horizon counts too."""
    time, history = model.time, model.time.history(float(hours.max()))
    recent = (history.age < hours - 1e-9) | (history.age == 0)
    initial = (
        (units.get("commitment.initial.on") == on)
        & (units.get("commitment.initial.hours") + time.elapsed < hours - 1e-9)
        & ~time.repeats
    )
    return (take(counts.starts if on else counts.stops, step=history.step) * (1.0 * recent)).sum(
        "lag"
    ) + counts.installed * (1.0 * initial)


def _hold(units: Units[Any], model: Model, counts: _State) -> None:
    model.constrain(
        "min_up_hours", _within(units, model, counts, units.get("commitment.min_up_hours"), on=True) <= counts.on
    )
    model.constrain(
        "min_down_hours",
        _within(units, model, counts, units.get("commitment.min_down_hours"), on=False) <= counts.installed - counts.on,
    )


def _price(units: Units[Any], model: Model, counts: _State) -> None:
    cost = units.get("commitment.start_cost")
    model.book(
        "operating_cost", units.get("commitment.running_cost") * counts.on + cost / model.time.hours * counts.starts
    )
    # A start pays each colder step's extra, unless a stop lies close enough before it.
    for at in range(max(len(unit.commitment.cold_starts) for unit in units)):
        after, dearer = (
            units.get(lambda unit: next((getattr(step, name) for step in unit.commitment.cold_starts[at:]), None))
            for name in ("after_hours", "cost")
        )
        has = after > 0
        cold = model.variable(units, "cold", mask=has).fillna(0)
        model.constrain("cold_starts", cold >= counts.starts - _within(units, model, counts, after, on=False), mask=has)
        model.book("operating_cost", (dearer - cost) / model.time.hours * cold)
        cost = dearer


def _as_capacity(units: Units[Any], rating: Rating, model: Model, counts: _State) -> _State:
    """Counts times the unit's size. Where that size is being decided, big-M rows make the product."""
    size, capacity, online = units.get("unit_size"), units.pick(rating.capacity), units.pick(rating.online)
    state = _State(capacity, online, size * counts.starts, size * counts.stops)
    if (decided := units.get(lambda unit: unit.unit_size is None)).any():
        most = model.capacity_range(units)[1].where(decided, 0)
        units.require(np.isfinite(most), "capacity", "needs a max to be committed. Add one.")
        started, stopped = (
            model.variable(units, name, 0, most, mask=decided).fillna(0) for name in ("started", "stopped")
        )
        state = state._replace(starts=state.starts + started, stops=state.stops + stopped)
        for amount, count in zip(state[1:], counts[1:], strict=True):
            model.constrain("commitment", amount <= most * count, mask=decided)
        model.constrain("commitment", online <= capacity, mask=decided)
        model.constrain("commitment", online >= capacity - most * (1 - counts.on), mask=decided)
        _follow(units, model, state, mask=decided)
    return state


def _near_switching(model: Model, state: _State) -> tuple[Any, Any, xr.DataArray]:
    """What is in its first step on, what is in its last, and the longest run that could be in both.

    Where steps are split, the first and the last still last as long as a whole one.
    """
    time = model.time
    next_stops = time.after(state.stops) * (1.0 * time.after(time.follows))
    whole_hours = np.bincount(time.whole_step, time.hours)
    if len(whole_hours) == len(time.steps):
        return state.starts, next_stops, time.hours
    length = whole_hours.min()
    history = time.history(length)
    started = take(state.starts, step=history.step) * (1.0 * (history.age < length - 1e-9))
    between_ends = history.age + time.hours - take(time.hours, step=history.step)
    stopping = history.at_earlier_step(next_stops * (1.0 * (between_ends < length - 1e-9)))
    return started.sum("lag"), stopping.sum("lag"), time.hours + 2 * length


def _limit(units: Units[Any], rating: Rating, model: Model, state: _State) -> None:
    time, flow, reach = model.time, units.pick(rating.flow), units.pick(rating.reach)
    available, min_load = units.get("availability"), units.get("min_load")
    start_limit, stop_limit = units.get("commitment.start_limit"), units.get("commitment.stop_limit")

    # A unit that must stay on for a second step cannot be in its first and last at once: one row does for both.
    start_cut, stop_cut = (available - start_limit).clip(min=0), (available - stop_limit).clip(min=0)
    just_started, about_to_stop, span = _near_switching(model, state)
    starting, stopping = start_cut * just_started, stop_cut * about_to_stop
    apart = units.get("commitment.min_up_hours") > span + 1e-9
    model.constrain(
        "start_limit",
        reach <= available * state.on - starting - stopping * (1.0 * apart),
        mask=(start_cut > 0) | (apart & (stop_cut > 0)),
    )
    model.constrain("stop_limit", reach <= available * state.on - stopping, mask=(stop_cut > 0) & ~apart)

    # Ramps bind only what runs in both steps.
    known = units.get(lambda unit: unit.commitment.initial.load is not None and unit.commitment.initial.on)
    initial = units.get("commitment.initial.load")
    model.constrain("stop_limit", state.stops <= 0, mask=~time.follows & (initial > stop_limit))
    before = time.before(flow) * (1.0 * time.follows) + state.installed * (initial * ~time.follows)
    running, floor_before = state.on - state.starts, time.before(min_load).where(time.follows, initial)
    for name, change, switching in (
        ("ramp_up", reach - before, start_limit * state.starts - floor_before * state.stops),
        ("ramp_down", before - flow, stop_limit * state.stops - min_load * state.starts),
    ):
        share, binds = ramp(units, model, name)
        model.constrain(name, change <= share * running + switching, mask=binds & (time.follows | known))
