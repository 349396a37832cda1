import pytest
from browser import opened
from systems import frame, hubplan_command, study, trade_off

import hubplan
from hubplan.testing import ReporterChecks
from hubplan_report import HtmlReport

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
        assert f"These {len(result.solutions)} plans trade cost against CO₂." in page.inner_text("#answer")
        before = page.evaluate("document.getElementById('dispatch').data.map(trace => Array.from(trace.y))")
        page.locator("#front .point").nth(3).click(force=True)
        page.wait_for_function("() => document.getElementById('plan').value == '3'")
        assert f"wind\t{result.solutions[3].capacities['wind']:.4g}\tMW" in page.inner_text("#capacities")
        assert page.evaluate("document.getElementById('dispatch').data.map(trace => Array.from(trace.y))") != before
        assert NAME in page.inner_text("#capacities") and NAME in page.text_content("#levels .legend")
        assert page.locator("img").count() == 0


def test_the_report_is_written_again_and_its_figures_come_to_python(front):
    result, folder = front
    (folder / "report.html").unlink()
    assert hubplan_command("report", folder)[0] == 0 and (folder / "report.html").exists()
    figures = hubplan.Result.load(folder).figures(solution=2)
    assert {"front", "costs", "dispatch power", "grid"} <= figures.keys()
    assert list(figures["front"].data[0].x) == result.table()["cost"].tolist()


def test_figures_of_a_short_operation_are_not_called_yearly(tmp_path):
    parts, data = trade_off()
    hubplan.run(study(parts, data), tmp_path / "sized")
    fixed = {name: own | {"capacity": 50} if "capacity" in own else own for name, own in parts.items()}
    hubplan.run(study(fixed, data), tmp_path / "fixed")
    assert "EUR a year" in (tmp_path / "sized/report.html").read_text()
    assert f"EUR over the {len(data)} hours studied" in (tmp_path / "fixed/report.html").read_text()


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
    result._dispatch = dispatch.assign(flow=dispatch.flow.cumsum("solution"))  # no two alike
    HtmlReport().report(result, tmp_path)
    assert 8e6 < (tmp_path / "report.html").stat().st_size < 15e6


class TestConformance(ReporterChecks):
    plugin = HtmlReport()
