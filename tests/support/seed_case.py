"""A seed's small study, and the runs that its tests share.

Building models takes most of the time. So one run, the twin, has every rewrite that applies, awkward names, and one
limit loosened. If it costs what the limit's shadow price promises, all of these hold. Only if not is each run alone.
"""

import itertools
import math
from functools import cached_property

import pytest
from loosening import limits_by_price, loosened, size_of
from pytest import approx
from renaming import awkward_names, renamed
from replay.plans import replay, stored_result
from rewrites import REWRITES, repeats_written_out, stage_as_single_years, step_weights_as_copies, year_turned
from small_studies.study import small_study
from stored_runs import run_and_replay

import hubplan

# Few studies allow these rewrites by chance. So a seed that ends in one of these digits is drawn until it does.
SOUGHT = {1: repeats_written_out, 3: stage_as_single_years, 5: year_turned, 7: step_weights_as_copies}
SOUGHT |= {8: repeats_written_out, 9: stage_as_single_years}
STEP = 1e-3  # the share by which a limit is loosened
PRICE_TOLERANCE = 2e-3  # a limit on a share makes the cost a curve, which a step of that size follows only so well


def study_of(seed):
    sought = SOUGHT.get(seed % 10)
    studies = (small_study(f"{seed}.{attempt}") for attempt in itertools.count())
    return next(keys for keys in studies if sought is None or sought(keys))


def with_all_rewrites(keys):
    """The study under every rewrite that applies, and those rewrites."""
    applied = []
    for rewrite in REWRITES:
        if rewritten := rewrite(keys):
            keys = rewritten
            applied.append(rewrite)
    return keys, applied


class Case:
    def __init__(self, seed, folder):
        self.seed, self.folder, self.keys = seed, folder, study_of(seed)

    @cached_property
    def _stored(self):
        # Operating each scenario again takes a model for each, so most seeds do that only after a reducer.
        validate = "scenarios" not in self.keys or bool({"reducer", "scenario_generator"} & self.keys.keys())
        try:
            hubplan.run(hubplan.Study(**self.keys), self.folder / "study", validate=validate or self.seed % 4 == 0)
        except hubplan.InfeasibleError:
            return None
        return stored_result(self.folder / "study")

    @property
    def result(self):
        if self._stored is None:
            pytest.skip("the study has no plan")
        return self._stored

    @property
    def plan(self):
        return self.result["solutions"][0]

    @cached_property
    def replayed_plans(self):
        assert self.result["status"] == "optimal"
        return replay(self.keys, self.folder / "study")

    @property
    def noise(self):
        """Of a cost, which may be the small balance of large sums."""
        parts = self.plan["components"].values()
        return 1e-6 * (1 + sum(abs(part.get(key, 0)) for part in parts for key in ("operating_cost", "investment")))

    @cached_property
    def rewrites(self):
        return with_all_rewrites(self.keys)[1]

    @cached_property
    def priced_limit(self):
        """The name of one shadow price, of a rule that binds if there is one. None where there is none to check."""
        prices = self.plan.get("shadow_prices", {})
        # The pieces of a quadratic cost are cut anew for another `max`, which is then more than a limit.
        curved = {f"{name}.max" for name, part in self.keys["components"].items() if "quadratic_cost" in part}
        names = sorted((prices.keys() & limits_by_price(self.keys).keys()) - curved)
        if not names or {"objectives", "repair"} & self.keys.keys():
            return None
        names = [name for name in names if prices[name] > 0] or names
        names = [name for name in names if not name.endswith(".max")] or names
        return names[self.seed % len(names)]

    @cached_property
    def twin_agrees(self):
        keys, saving, moves_the_baseline = self.keys, 0, False
        if name := self.priced_limit:
            step = STEP * size_of(keys, name)
            keys, saving = loosened(keys, name, step), step * self.plan["shadow_prices"][name]
            moves_the_baseline = limits_by_price(keys)[name].get("in_baseline", False)
        keys, _ = with_all_rewrites(keys)
        keys = self.renamed(keys | {"baseline": False} if moves_the_baseline else keys)
        try:
            self.check_same(keys, "twin", saving, tolerance=0.01 * self.noise + PRICE_TOLERANCE * saving)
        except (AssertionError, hubplan.HubplanError):
            return False
        return True

    def renamed(self, keys):
        return renamed(keys, awkward_names(keys, self.seed))

    def check_same(self, keys, folder_name, saving=0, tolerance=None):
        """Run and replay another form of the study. Its baseline is compared where that takes no further model."""
        expected, folder = self.result, self.folder / folder_name
        if {"scenarios", "reducer"} & keys.keys():
            keys = keys | {"baseline": False}
        plan = run_and_replay(keys, folder, validate="repair" in keys)[0].stored
        objective = keys.get("objectives", ["cost"])[0]
        best = self.plan["metrics"][objective] - saving
        assert plan["metrics"][objective] == approx(best, abs=tolerance or self.noise)
        if keys.get("baseline") is not False:
            result = stored_result(folder)
            assert bool(result.get("baseline")) == bool(expected.get("baseline"))
            if result.get("baseline"):
                assert result["baseline"]["cost"] == approx(expected["baseline"]["cost"], abs=self.noise, rel=1e-6)
                assert bool(result.get("baseline_breaks")) == bool(expected.get("baseline_breaks"))

    def extra_cost(self, loosened_by):
        """Of the study with its priced limit moved."""
        study = hubplan.Study(**loosened(self.keys, self.priced_limit, loosened_by) | {"baseline": False})
        try:
            return hubplan.run(study, validate=False).solutions[0].metrics["cost"] - self.plan["metrics"]["cost"]
        except hubplan.InfeasibleError:
            return math.inf
