"""Rules from a plain function or a local file, and what they can read."""

import numpy as np
import pytest
from attrs import frozen
from pytest import approx
from systems import components, cost, faults, frame, hubplan_command, study, write

import hubplan
from hubplan.plugins import local

PARTS = """
town: {type: demand, bus: b, profile: load}
grid: {type: market, bus: b, buy_price: 1, sell_price: 0}
plant: {type: generator, bus: b, marginal_cost: 3, capacity: {}}"""
FILE = """
import attrs, hubplan
@attrs.frozen
class ImportCap:
    most: float = 1
    @hubplan.hookimpl
    def formulate(self, model):
        model.constrain("cap", model.recorded("bought") <= self.most)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_plain_functions_are_formulations(workers):
    def fee(model):
        model.book("operating_cost", 0.5 * model.flows("b", ["plant"]))

    rules = [lambda model: model.constrain("cap", model.flows("b", ["grid"]) <= 1), fee]
    result = hubplan.run(study(PARTS, frame(load=[3, 3]), formulations=rules), workers=workers)
    assert result.solutions[0].metrics["cost"] == approx(2 + 4 * 3.5)


@pytest.mark.parametrize("reducer", [None, {"type": "kmedoids", "periods": 2}])
def test_a_monthly_peak_can_be_charged(reducer):
    def peak_charge(model):
        time = model.time
        peak = model.variable(None, "peak", over=[time.scenarios, time.stages, time.months])
        in_step = hubplan.take(peak, scenario=time.scenario, stage=time.stage)
        model.constrain("peak", in_step >= model.recorded("bought", ["grid"]).sum("component"), mask=time.in_month > 0)
        model.book_monthly("operating_cost", 2 * peak)

    # The peaks of January, February and March are 5, 9 and 5.
    load = np.r_[5, [9] * 27, 5, 5]
    assert cost(PARTS, frame(24, "2023-01-31", load=load), formulations=[peak_charge], reducer=reducer) == approx(
        24 * load.sum() + 38
    )


def test_a_local_file_runs_only_behind_its_flag(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "plugins", {})
    (tmp_path / "mine.py").write_text(FILE)
    keys = {
        "buses": ["b"],
        "components": components(PARTS),
        "formulations": [{"type": "import_cap", "most": 2}],
        "reporters": [],
    }
    path = write(tmp_path, keys, frame(load=[3, 3]))
    code, printed = hubplan_command("run", path, "--out", tmp_path / "out")
    assert (code, "--plugin" in printed) == (2, True)
    code, printed = hubplan_command(
        "run", path, "--out", tmp_path / "out", "--plugin", tmp_path / "mine.py", "--workers", 2
    )
    assert code == 0, printed
    assert hubplan.Result.load(tmp_path / "out").solutions[0].metrics["cost"] == approx(4 + 6)


def test_a_missing_hookimpl_is_named(tmp_path):
    @frozen
    class Unmarked:
        def formulate(self, model):
            pass

    assert "Put @hubplan.hookimpl above it" in faults(PARTS, frame(load=[1, 1]), formulations=[Unmarked()])
    (tmp_path / "mine.py").write_text(FILE.replace("@hubplan.hookimpl", ""))
    with pytest.raises(hubplan.StudyError, match="ImportCap has a method formulate that is not marked"):
        hubplan.use_plugins(tmp_path / "mine.py")


@pytest.mark.parametrize("as_factor", [True, False])
def test_an_infinite_bound_is_named(as_factor):
    def big_m(model):
        plants = model.units(object).named(["plant"])
        most, flow = model.capacity_range(plants)[1], model.flows("b", ["plant"])
        model.constrain("mine", flow <= most * model.variable(plants, "on", 0, 1) if as_factor else flow >= most)

    assert "a capacity without a max" in faults(PARTS, frame(load=[1, 1]), formulations=[big_m])
