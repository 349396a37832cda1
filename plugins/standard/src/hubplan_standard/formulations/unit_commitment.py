from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from attrs import frozen

from hubplan import Capacity, Fault, Model, Size, Study, Units, hookimpl, setting, take
from hubplan_standard.dispatchable import Dispatchable, Rating, Ratings, in_outage
from hubplan_standard.existence import installed, with_headroom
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
    def warn(self, study: Study) -> Iterator[Fault]:
        for name, unit in study.components.items():
            committed = isinstance(unit, Dispatchable) and unit.commitment
            if committed and unit.unit_size is None and (self.relaxed or committed.relaxed):
                yield Fault(
                    "is decided under relaxed commitment. It counts as on by its share of max, so a generous max "
                    "weakens its rules. Give it a unit_size, or a tight max.",
                    ("components", name, "capacity"),
                )

    @hookimpl
    def formulate(self, model: Model) -> None:
        for rating in model.shared(Ratings):
            if units := rating.units.where(lambda unit: unit.commitment):
                relaxed = units.where(lambda unit: self.relaxed or unit.commitment.relaxed)
                model.declare_relaxed(relaxed, "commitment")
                whole = xr.DataArray(~units.names.isin(relaxed.names), [units.names])
                counts = _switch(units, rating, model, whole)
                _hold(units, model, counts)
                _price(units, model, counts)
                _limit(units, rating, model, _as_capacity(units, rating, model, counts, whole))


class _State(NamedTuple):
    """In units or in capacity: what is installed, what is on, and what starts and stops in each step."""

    installed: Any
    on: Any
    starts: Any
    stops: Any
    on_at_first: Any  # before a horizon that happens once


def _follow(units: Units[Any], model: Model, state: _State, mask: xr.DataArray | None = None) -> None:
    follows = 1.0 * model.time.follows
    before = model.time.before(state.on) * follows + state.on_at_first * (1 - follows)
    model.constrain("commitment", state.on - before == state.starts - state.stops, mask=mask)


def _switch(units: Units[Any], rating: Rating, model: Model, whole: xr.DataArray) -> _State:
    must_run = units.get("commitment.must_run")
    # A unit of size 0 would stay off by itself, unless it is made to run, or paid to.
    is_paid = (units.get("commitment.running_cost") < 0).broadcast_like(model.time.hours).any("step")
    matters = must_run | units.get("commitment.initial.on") | is_paid
    count = installed(units, model, "commitment", matters=matters, whole=whole)
    counts = _State(
        count,
        rating.running(units),
        units.pick(rating.starts),
        model.variable(units, "stops", 0, units.get("most_units")),
        count * (1.0 * units.get("commitment.initial.on")) + _units_left_running(units, model),
    )
    for switching in (counts.on, counts.starts, counts.stops):
        model.make_whole(switching, whole)
    _follow(units, model, counts)
    model.constrain("must_run", counts.on >= counts.installed, mask=must_run & ~in_outage(units))
    model.record(units, "on", counts.on)
    return counts


def _units_left_running(units: Units[Any], model: Model) -> Any:
    """Of a fleet's `initial.units`, those that have neither closed nor reached the end of their life."""
    given = units.get("commitment.initial.units")
    fleets = units.where(lambda unit: unit.commitment.initial.units and _may_shrink(unit.capacity))
    if not fleets:
        return given
    may_shrink = xr.DataArray(units.names.isin(fleets.names), [units.names])
    most = given * may_shrink
    by_stage = model.variable(units, "initial", 0, most, over=[model.time.stages], mask=may_shrink).fillna(0)
    left = take(by_stage, stage=model.time.stage)
    kept = (model.existing(fleets) - model.closed(fleets)) / fleets.get("unit_size")
    were_off = fleets.get("capacity.existing") / fleets.get("unit_size") - fleets.pick(given)
    model.constrain("initial", fleets.pick(left) - kept <= 0, mask=model.time.first)
    model.constrain("initial", fleets.pick(left) - kept >= -were_off, mask=model.time.first)
    return left + given * ~may_shrink


def _may_shrink(size: Size) -> bool:
    return isinstance(size, Capacity) and (size.retire_cost is not None or size.existing_stages is not None)


def _since_before(units: Units[Any], model: Model, hours: xr.DataArray) -> xr.DataArray:
    """Where the start or stop that came before the horizon lies less than `hours` back."""
    time = model.time
    recent = units.get("commitment.initial.hours") + time.elapsed < hours - 1e-9
    return recent & ~time.repeats


def _within(model: Model, switches: Any, hours: xr.DataArray) -> Any:
    """How many of these starts or stops lie less than `hours` back."""
    history = model.time.history(float(hours.max()))
    recent = (history.age < hours - 1e-9) | (history.age == 0)
    return (take(switches, step=history.step) * (1.0 * recent)).sum("lag")


def _hold(units: Units[Any], model: Model, counts: _State) -> None:
    """Minimum times. A unit that must run has none, and an outage ends a run that began before the horizon."""
    chooses = ~units.get("commitment.must_run")
    up, down = (units.get(f"commitment.{name}") * chooses for name in ("min_up_hours", "min_down_hours"))
    unbroken = (
        in_outage(units).broadcast_like(model.time.hours).groupby(model.time.period.rename("period")).cumsum() == 0
    )
    still_up = _since_before(units, model, up) & unbroken.drop_vars("period", errors="ignore")
    still_down = _since_before(units, model, down)
    started = _within(model, counts.starts, up) + counts.on_at_first * (1.0 * still_up)
    stopped = _within(model, counts.stops, down) + (counts.installed - counts.on_at_first) * (1.0 * still_down)
    model.constrain("min_up_hours", started <= counts.on)
    model.constrain("min_down_hours", stopped <= counts.installed - counts.on)


def _price(units: Units[Any], model: Model, counts: _State) -> None:
    switching = units.get("commitment.start_cost") * counts.starts + units.get("commitment.stop_cost") * counts.stops
    model.book("operating_cost", units.get("commitment.running_cost") * counts.on + switching / model.time.hours)
    model.book("co2", units.get("commitment.running_emissions") * counts.on)
    for is_fleet, price in ((False, _price_cold_starts), (True, _price_cold_starts_of_fleets)):
        if cooling := units.where(lambda unit: unit.commitment.cold_starts and (unit.most_units > 1) == is_fleet):
            price(cooling, model, _State(*map(cooling.pick, counts)))


def _colder_steps(units: Units[Any]) -> Iterator[tuple[xr.DataArray, xr.DataArray]]:
    """For each step of the cold starts: the hours off from which it applies, and what it adds to a start's cost."""
    cost = units.get("commitment.start_cost")
    for at in range(max(len(unit.commitment.cold_starts) for unit in units)):
        steps = units.map(lambda unit: unit.commitment.cold_starts[: at + 1][-1])  # beyond its last, nothing is added
        yield steps.get("after_hours"), steps.get("cost") - cost
        cost = steps.get("cost")


def _price_cold_starts(units: Units[Any], model: Model, counts: _State) -> None:
    """A start pays each colder step's extra, unless a stop lies close enough before it."""
    for after, extra in _colder_steps(units):
        from_before = (counts.installed - counts.on_at_first) * (1.0 * _since_before(units, model, after))
        cold = model.variable(units, "cold", mask=extra > 0).fillna(0)
        warm = _within(model, counts.stops, after) + from_before
        model.constrain("cold_starts", cold >= counts.starts - warm, mask=extra > 0)
        model.book("operating_cost", extra / model.time.hours * cold)


def _price_cold_starts_of_fleets(units: Units[Any], model: Model, counts: _State) -> None:
    """One stop leaves one unit warm, so starts are matched with stops, as Knueven, Ostrowski and Watson do.

    A start pays the coldest price, less what its match saves. Units that were off before the horizon match too.
    """
    time, steps = model.time, list(_colder_steps(units))
    history = time.history(float(steps[-1][0].max()))

    def saving(hours_off: xr.DataArray) -> Any:
        return sum(extra * (hours_off < after - 1e-9) for after, extra in steps)

    rested = (history.age > 0) & (history.age >= units.get("commitment.min_down_hours") - 1e-9)
    saved = saving(history.age) * rested
    matched = model.variable(units, "matched", over=[history.age.indexes["lag"], time.steps], mask=saved > 0).fillna(0)
    model.constrain("cold_starts", history.at_earlier_step(matched).sum("lag") <= counts.stops)

    was_off = ~units.get("commitment.initial.on") & ~time.repeats
    saved_first = saving(units.get("commitment.initial.hours") + time.elapsed) * was_off
    first = model.variable(units, "first start", mask=saved_first > 0).fillna(0)
    so_far = model.variable(units, "first starts", mask=saved_first > 0).fillna(0)
    model.constrain("cold_starts", so_far == time.before(so_far) * (1.0 - time.first) + first, mask=saved_first > 0)
    model.constrain("cold_starts", so_far <= counts.installed - counts.on_at_first, mask=saved_first > 0)

    model.constrain("cold_starts", matched.sum("lag") + first <= counts.starts)
    coldest = sum(extra for _, extra in steps)
    paid = coldest * counts.starts - (saved * matched).sum("lag") - saved_first * first
    model.book("operating_cost", paid / time.hours)


def _as_capacity(units: Units[Any], rating: Rating, model: Model, counts: _State, whole: xr.DataArray) -> _State:
    """Counts times the unit's size. Where that size is being decided, big-M rows make the product."""
    size, capacity, online = units.get("unit_size"), units.pick(rating.capacity), units.pick(rating.online)
    all_on = units.get("commitment.initial.on")
    on_at_first = capacity * (1.0 * all_on) + counts.on_at_first * (size * ~all_on)
    state = _State(capacity, online, size * counts.starts, size * counts.stops, on_at_first)
    if (decided := units.get(lambda unit: unit.unit_size is None)).any():
        most = with_headroom(model.capacity_range(units)[1], whole).where(decided, 0)
        units.require(np.isfinite(most), "capacity", "needs a max to be committed. Add one.")
        started, stopped = (
            model.variable(units, name, 0, most, mask=decided).fillna(0) for name in ("started", "stopped")
        )
        state = state._replace(starts=state.starts + started, stops=state.stops + stopped)
        for amount, count in ((online, counts.on), (state.starts, counts.starts), (state.stops, counts.stops)):
            model.constrain("commitment", amount <= most * count, mask=decided)
        model.constrain("commitment", online <= capacity, mask=decided)
        model.constrain("commitment", online >= capacity - most * (1 - counts.on), mask=decided)
        model.constrain("commitment", started <= online, mask=decided)  # so that the capacity bounds these two
        model.constrain("commitment", stopped <= capacity - online, mask=decided)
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
    first = units.map(lambda unit: unit.commitment.initial)
    known = first.get(lambda state: state.load is not None and bool(state.on or state.units))
    initial = units.get("commitment.initial.load")
    model.constrain("stop_limit", state.stops <= 0, mask=~time.follows & (initial > stop_limit) & ~in_outage(units))
    before = time.before(flow) * (1.0 * time.follows) + state.on_at_first * (initial * ~time.follows)
    if (floor := units.get("commitment.start_floor")).any():
        model.constrain("start_floor", flow >= floor * state.starts, mask=floor > 0)
    if (floor := units.get("commitment.stop_floor")).any():
        model.constrain("stop_floor", before >= floor * state.stops, mask=(floor > 0) & (time.follows | known))
    running, floor_before = state.on - state.starts, time.before(min_load).where(time.follows, initial)
    for name, change, switching in (
        ("ramp_up", reach - before, start_limit * state.starts - floor_before * state.stops),
        ("ramp_down", before - flow, stop_limit * state.stops - min_load * state.starts),
    ):
        share, binds = ramp(units, model, name)
        model.constrain(
            name, change <= share * running + switching, mask=binds & (time.follows | known) & ~in_outage(units)
        )
