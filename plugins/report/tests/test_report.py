from functools import partial

import pytest
import systems
from browser import opened
from systems import frame, hubplan_command, trade_off

import hubplan
from hubplan.testing import ReporterChecks
from hubplan_report import HtmlReport

pytestmark = pytest.mark.usefixtures("build_once")

study = partial(systems.study, baseline={})
NAME = '</script><img src=x onerror="document.title=1"><b>&amp;'


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    parts, data = trade_off()
    parts[NAME] = {"type": "storage", "bus": "power", "capacity": {"max": 5, "capex": 3, "lifetime": 1}}
    folder = tmp_path_factory.mktemp("front")
    return hubplan.run(
        study(parts, data, name=NAME, objectives=["cost", "co2"], optimizer={"type": "e1", "cells": 4}), folder
    ), folder


def test_picking_a_point_shows_that_plan_and_names_stay_text(front):
    result, folder = front
    with opened(folder / "report.html") as page:
        assert page.title() == page.inner_text("h1") == NAME
        assert f"Plan 0, the cheapest of the {len(result.solutions)} plans, adds" in page.inner_text("#answer")
        before = page.evaluate("document.getElementById('dispatch').data.map(trace => Array.from(trace.y))")
        page.locator("#front .point").nth(3).click(force=True)
        page.wait_for_function("() => document.getElementById('plan').value == '3'")
        assert f"wind (MW)\t0\t{result.solutions[3].capacities['wind']:.4g}" in page.inner_text("#capacities")
        assert page.evaluate("document.getElementById('dispatch').data.map(trace => Array.from(trace.y))") != before
        assert NAME in page.inner_text("#capacities") and NAME in page.text_content("#levels .legend")
        assert page.locator("img").count() == 0


def test_a_plan_that_cannot_run_is_drawn_as_failed_and_is_not_the_one_shown(tmp_path):
    # The cheapest plan has just the 3 MW that the typical day needs, and the next 0.75 more. But one day takes 4.
    parts = """
    town: {type: demand, bus: b, profile: load}
    coal: {type: generator, bus: b, emissions: 1, capacity: {existing: 3, max: 3}}
    wind: {type: generator, bus: b, marginal_cost: 1, capacity: {capex: 100, lifetime: 1}}"""
    keys = {"objectives": ["cost", "co2"], "optimizer": {"type": "e1", "cells": 3}}
    hubplan.run(study(parts, frame(24, load=[3, 3, 4]), reducer={"type": "kmedoids", "periods": 1}, **keys), tmp_path)
    with opened(tmp_path / "report.html") as page:
        assert page.inner_text("#answer").startswith("Plans 0 and 1 cannot run on the full data")
        assert "Plan 2, the cheapest" in page.inner_text("#answer") and page.input_value("#plan") == "2"
        failed = page.evaluate("document.getElementById('front').data.find(own => own.marker.symbol == 'x')")
        assert failed["customdata"] == [0, 1]


def test_the_report_is_written_again_and_its_figures_come_to_python(front):
    result, folder = front
    (folder / "report.html").unlink()
    assert hubplan_command("report", folder)[0] == 0 and (folder / "report.html").exists()
    figures = hubplan.Result.load(folder).figures(solution=2)
    assert {"front", "costs", "dispatch power", "sankey"} <= figures.keys()
    assert list(figures["front"].data[0].x) == result.table()["cost"].tolist()


def test_figures_of_a_short_operation_are_not_called_yearly(tmp_path):
    parts, data = trade_off()
    hubplan.run(study(parts, data), tmp_path / "sized")
    fixed = {name: own | {"capacity": 50} if "capacity" in own else own for name, own in parts.items()}
    hubplan.run(study(fixed, data), tmp_path / "fixed")
    assert "EUR a year" in (tmp_path / "sized/report.html").read_text("utf-8")
    assert f"EUR over the {len(data)} hours studied" in (tmp_path / "fixed/report.html").read_text("utf-8")


def test_a_front_over_a_year_stays_under_15_megabytes(tmp_path):
    parts, data = trade_off()
    parts |= {
        f"load {at}": {"type": "demand", "bus": "power", "profile": {"column": "load", "scale": at + 1}}
        for at in range(6)
    }
    year = frame(**{name: list(data[name]) * 2190 for name in data})
    result = hubplan.run(study(parts, year))
    result.solutions *= 50
    dispatch = result.dispatch.reset_index("port").isel(solution=[0] * 50)
    result._dispatch = dispatch.assign(flow=dispatch.flow.cumsum("solution")).assign_coords(
        solution=range(50)
    )  # no two alike
    HtmlReport().report(result, tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6


class TestConformance(ReporterChecks):
    plugin = HtmlReport()
