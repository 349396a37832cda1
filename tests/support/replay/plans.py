"""Replays every plan in the folder of a result."""

import json
from dataclasses import dataclass

from replay.compare import equal, require
from replay.dispatch import read_periods
from replay.inputs import Stage, probabilities, stages_of, training_rows
from replay.lots import Asset, check_assets, totals_of
from replay.metrics import check_metrics
from replay.operation import Year, check_operation
from replay.rules import readings
from replay.tariffs import check_bills


@dataclass(frozen=True)
class Plan:
    stored: dict  # its entry in result.json
    stages: list[Stage]
    assets: list[Asset]
    years: list[Year] | None  # on all the training data, if the stored dispatch covers that

    @property
    def full_metrics(self):
        """As stored. They are those of a shortfall, if the plan cannot run on the full data."""
        return self.stored["full"].get("train", self.stored["metrics"])


def stored_result(folder):
    return json.loads((folder / "result.json").read_text("utf-8"))


def replay(keys, folder):
    """The plans in `folder`. It raises `Mismatch` at the first figure that does not follow from the study's keys."""
    result = stored_result(folder)
    plans = [_replay_plan(keys, folder, number, stored) for number, stored in enumerate(result["solutions"])]
    for number, plan in enumerate(plans):
        check_bills(result, number, plan.years or ())
    return plans


def _replay_plan(keys, folder, number, stored):
    stages, rows, totals = stages_of(keys), training_rows(keys), totals_of(stored)
    assets = check_assets(keys, stages, stored)

    def follow(periods, rows, medoids=False):
        years = check_operation(keys, totals, periods, rows, medoids=medoids)
        for reading in readings(keys, stages, assets, totals, years, pooled=medoids):
            require(reading.excess <= 1, f"the plan breaks a rule: {reading}")
        return years

    periods = read_periods(folder / "dispatch.nc", number, stages)
    years = None
    if _shows_its_data(keys, periods, stages):
        years = follow(periods, rows, medoids=keys.get("reducer", {}).get("type") == "kmedoids")
        check_metrics(keys, stages, assets, years, "the plan", stored["metrics"], stored["components"])
    if "reducer" not in keys and "scenario_generator" not in keys:
        return Plan(stored, stages, assets, years)
    if "cost" not in stored["full"].get("train", {}):  # it was not operated on the full data, or cannot run there
        return Plan(stored, stages, assets, None)

    periods = read_periods(folder / "dispatch-full.nc", number, stages)
    scenario = periods[0][0].scenario if "scenarios" in keys else ""
    years = follow(periods, {scenario: rows[scenario]})
    if len(rows) == 1:
        check_metrics(keys, stages, assets, years, "the plan on the full data", stored["full"]["train"])
        return Plan(stored, stages, assets, years)
    by_scenario = stored["scenarios"]["train"]
    check_metrics(keys, stages, assets, years, f"the plan in {scenario}", by_scenario[scenario])
    for metric, stored_mean in stored["full"]["train"].items():
        mean = sum(share * by_scenario[name][metric] for name, share in probabilities(keys, rows).items())
        equal(f"the mean {metric} on the full data", stored_mean, mean)
    return Plan(stored, stages, assets, None)


def _shows_its_data(keys, periods, stages):
    """A result keeps neither generated scenarios, nor which days a repair has taken out of their groups."""
    if "scenario_generator" in keys:
        return False
    return not keys.get("repair") or len(periods) == keys["reducer"]["periods"] * len(stages)
