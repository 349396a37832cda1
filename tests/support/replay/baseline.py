"""What a result says of its baseline, against that design once it has been operated and replayed."""

import re

from replay.compare import require
from replay.inputs import in_stage
from replay.lots import decided_capacities, totals_of
from replay.metrics import check_metrics
from replay.rules import readings


def check_baseline(keys, result, baseline):
    """`baseline` is a replayed plan, or None if that design cannot run."""
    if baseline is None:
        require(not result.get("baseline"), "the result has a baseline that cannot run")
        require(result["no_baseline"], "the result does not say why it has no baseline")
        return
    require(result.get("baseline"), f"the result lacks a baseline that can run: {result.get('no_baseline')}")
    check_metrics(keys, baseline.stages, baseline.assets, baseline.years, "the baseline", result["baseline"])
    _check_breaks(keys, result.get("baseline_breaks", []), baseline)


def _check_breaks(keys, breaks, baseline):
    named = [_as_a_price_is_named(entry) for entry in breaks]
    totals, excess = totals_of(baseline.stored), {}
    for reading in readings(keys, baseline.stages, baseline.assets, totals, baseline.years):
        excess[reading.rule] = max(reading.excess, excess.get(reading.rule, 0))
    broken = {rule for rule, amount in excess.items() if amount > 100}
    kept = {rule for rule, amount in excess.items() if amount <= 1}
    for name, setting in decided_capacities(keys).items():
        too_small = any(totals[name][stage.index] < in_stage(setting.get("min", 0), stage) for stage in baseline.stages)
        if too_small:
            broken.add(f"{name}.min")
        elif "min" in setting and keys["components"].get(name, {}).get("type") != "electric_chiller":
            kept.add(f"{name}.min")
    require(broken <= set(named), f"the baseline breaks {sorted(broken)}, but the result names {breaks}")
    require(not kept & set(named), f"the baseline keeps {sorted(kept)}, but the result names {breaks}")


def _as_a_price_is_named(entry):
    """From `limit co2 (max 900) in stage late` to `co2@late`."""
    if limit := re.fullmatch(r"limit (\w+) \(.*\)(?: in stage (\w+))?", entry):
        return "@".join(filter(None, limit.groups()))
    return re.sub(r"^capacity limit | in stage \w+| \(.*\)", "", entry)
