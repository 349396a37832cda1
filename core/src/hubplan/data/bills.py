"""The bills of all real scenarios and stages, and the hours that each holds. Only the calendar makes them."""

from calendar import monthrange
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from attrs import field, frozen

from hubplan.data.months import NO_MONTH, Placed, Spans
from hubplan.data.windows import Window

Per = Literal["month", "year"]
_SUMMER_TIME = 1.01 / 24  # days


@frozen(eq=False)
class Bills:
    """The monthly or the yearly bills, along `index`. A real scenario has its own in each stage.

    `stage` and `scenario` are positions. `month` is from 1 to 12, or 0 for a bill without one, and `name` says which
    real month it is. `real_scenario` is a name, as a reducer may pool several in one `scenario`. `count` is how often
    it is paid in a year of that scenario. `hours[bill, step]` is how long each step counts on one such bill.

    `chance` is the real scenario's share of its pool, which is part of `count`. `year` is the calendar year in which
    the bill begins, or 0 without dates. `yearly` is the position of the yearly bill that it is or belongs to.
    `days` are those that a charge by the day is paid for.
    """

    index: "pd.Index[int]"
    stage: np.ndarray
    scenario: np.ndarray
    month: np.ndarray
    name: np.ndarray
    count: np.ndarray
    real_scenario: np.ndarray
    hours: sp.csr_array
    chance: np.ndarray = field(default=None, kw_only=True)
    year: np.ndarray = field(default=None, kw_only=True)
    yearly: np.ndarray = field(default=None, kw_only=True)
    days: np.ndarray = field(default=None, kw_only=True)


class RealYear(NamedTuple):
    """One real scenario in one stage. A reducer may have pooled several into one `scenario`, each with its `chance`."""

    stage: int
    scenario: int
    name: str
    chance: float
    placed: Placed
    spans: Spans | None = None


def bills_of(years: Sequence[RealYear], per: Per, steps: int) -> Bills:
    tables, earlier_years = [], 0
    for year in years:
        table = _table(year.placed, per)
        shared = {"stage": year.stage, "scenario": year.scenario, "real_scenario": year.name, "chance": year.chance}
        table |= {name: np.full(len(table["count"]), value) for name, value in shared.items()}
        tables.append(table | {"count": year.chance * table["count"], "yearly": earlier_years + table["yearly"]})
        earlier_years += len(year.placed.yearly)
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    columns["real_scenario"] = columns["real_scenario"].astype(object)
    return Bills(pd.RangeIndex(len(columns["count"]), name="bill"), hours=hours_on_bills(years, per, steps), **columns)


def _table(placed: Placed, per: Per) -> dict[str, np.ndarray]:
    monthly = {name: placed.monthly[name].to_numpy() for name in ("month", "name", "count")}
    monthly["year"] = np.array([int(name.partition("-")[0] or 0) for name in monthly["name"]])
    monthly["yearly"] = np.zeros(len(monthly["count"]), int)
    monthly["yearly"][placed.entries.bill] = placed.entries.year
    monthly["days"] = _days(placed, monthly)
    if per == "month":
        return monthly
    years = np.arange(len(placed.yearly))
    first_months = np.searchsorted(monthly["yearly"], years).clip(max=len(monthly["year"]) - 1)
    undated = {"month": np.full(len(years), NO_MONTH), "name": np.full(len(years), "", object)}
    days = np.bincount(monthly["yearly"], monthly["days"] * monthly["count"], len(years)) / placed.yearly
    return undated | {"count": placed.yearly, "year": monthly["year"][first_months], "yearly": years, "days": days}


def _days(placed: Placed, monthly: dict[str, np.ndarray]) -> np.ndarray:
    """The days that each monthly bill holds. Data of less than a year pays for whole months."""
    if monthly["count"].sum() < 12 - 1e-9 and (monthly["month"] != NO_MONTH).all():
        return np.array([monthrange(*month)[1] for month in zip(monthly["year"], monthly["month"], strict=True)], float)
    days = np.bincount(placed.entries.bill, placed.entries.booked) / monthly["count"] / 24
    return np.where(np.abs(days - days.round()) <= _SUMMER_TIME, days.round(), days)


def hours_on_bills(
    years: Sequence[RealYear], per: Per, steps: int, months: Collection[int] = (), window: Window | None = None
) -> sp.csr_array:
    parts = []
    for placed in (year.placed for year in years):
        entries = {name: column.to_numpy() for name, column in placed.entries.items()}
        booked = entries["booked"]
        if months:
            booked = np.where(np.isin(entries["month"], list(months)), booked, 0)
        if window:
            booked = booked * window.shares(entries["month"], entries["start"], entries["end"])
        bill = entries["bill" if per == "month" else "year"]
        count = placed.monthly["count"].to_numpy() if per == "month" else placed.yearly
        parts.append(sp.csr_array((booked / count[bill], (bill, entries["step"])), (len(count), steps)))
    hours = sp.vstack(parts, format="csr")
    hours.eliminate_zeros()
    return hours
