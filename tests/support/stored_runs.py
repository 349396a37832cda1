"""Runs a study into a folder for the replay, and operates its baseline, whose dispatch a result does not keep."""

from copy import deepcopy

import pandas as pd
from replay.inputs import in_stage, rules_of, stages_of
from replay.lots import decided_capacities, existing_in
from replay.plans import replay, stored_result

import hubplan


def run_and_replay(keys, folder, **options):
    hubplan.run(hubplan.Study(**keys), folder, **options)
    return replay(keys, folder)


def without_rules(keys):
    """The study that the baseline is operated in: the full data at least cost, with only the rules `in_baseline`.

    Nothing else is changed, so that a study without rules needs no further model.
    """

    def kept(rules):
        return {name: rule for name, rule in rules.items() if rule.get("in_baseline")}

    dropped = ("reducer", "repair", "scenario_generator", "objectives", "optimizer", "data")
    study = deepcopy({key: value for key, value in keys.items() if key not in dropped})
    for holder in (study, *study.get("stages", [])):
        holder["limits"] = kept(holder.get("limits", {}))
    study["capacity_limits"] = kept(study.get("capacity_limits", {}))
    formulations = [entry for entry in study.get("formulations", []) if entry["type"] != "constraints"]
    study["formulations"] = [
        entry for entry in formulations if entry["type"] not in ("chance", "outages") or entry.get("in_baseline")
    ]
    if rules := kept(rules_of(keys)):
        study["formulations"].append({"type": "constraints", "rules": rules})
    for setting in decided_capacities(study).values():
        setting.pop("min", None)
    for part in study["components"].values():
        if part["type"] == "electric_chiller" and isinstance(part["capacity"], dict):
            part["extreme_share"] = 0  # it acts as the capacity's `min`
    return study | {"data": keys["data"]}


def baseline_design(keys):
    """A table with the baseline's totals. Unless the study names them, nothing is added and so nothing closed."""
    named, design = keys.get("baseline", {}), {}
    for name, setting in decided_capacities(keys).items():
        for stage in stages_of(keys):
            column = f"{name}@{stage.name}" if stage.name else name
            design[column] = [in_stage(named[name], stage) if name in named else existing_in(setting, stage)]
            if "retire_cost" in setting and name not in named:
                design[f"added.{column}"] = [0]
    return pd.DataFrame(design)


def replayed_baseline(keys, folder):
    """The baseline, evaluated as a design and replayed. None if it cannot run."""
    study, design = without_rules(keys), baseline_design(keys)
    if "scenarios" in keys:  # its own baseline would take a model for each
        study["baseline"] = False
    try:
        if design.empty:
            hubplan.run(hubplan.Study(**study), folder, validate=False)
        else:
            hubplan.evaluate(hubplan.Study(**study), design, folder)
    except hubplan.InfeasibleError:
        return None
    if stored_result(folder)["solutions"][0]["status"] == "infeasible":
        return None
    return replay(study, folder)[0]
