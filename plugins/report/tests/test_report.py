from functools import partial

import openpyxl
import pytest
import systems
from browser import cells, chart, choose, chromium, drawn, opened, rows, serious_findings, with_every_chart
from systems import frame, hubplan_command, trade_off

import hubplan
from hubplan.testing import ReporterChecks
from hubplan_report import HtmlReport

pytestmark = pytest.mark.usefixtures("build_once")

study = partial(systems.study, baseline={})
NAME = '</script><img src=x onerror="document.title=1"><b>&amp;'


@pytest.fixture(scope="module", autouse=True)
def one_browser():
    with chromium():
        yield


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    parts, data = trade_off()
    parts[NAME] = {"type": "storage", "bus": "power", "capacity": {"max": 5, "capex": 3, "lifetime": 1}}
    keys = {"objectives": ["cost", "co2"], "optimizer": {"type": "e1", "cells": 4}}
    land = {"land": {"components": ["wind", "sun"], "max": 7}}
    folder = tmp_path_factory.mktemp("front")
    return hubplan.run(study(parts, data, name=NAME, capacity_limits=land, **keys), folder), folder


@pytest.fixture(scope="module")
def page(front):
    with opened(front[1] / "report.html") as page:
        yield page


def shown(page):
    """The plan that the selector names, and the wind that the page shows."""
    return drawn(page).input_value("#plan"), rows(page, "capacities")["wind (MW)"][1]


def plan(result, at):
    return str(at), pytest.approx(result.solutions[at].capacities["wind"], rel=1e-3)


def test_picking_a_point_shows_that_plan_and_names_stay_text(front, page):
    result, _ = front
    choose(page, plan=0)
    assert page.title() == page.inner_text("h1") == NAME
    assert f"Plan 0, the cheapest of the {len(result.solutions)} plans, adds" in page.inner_text("#answer")
    before = rows(page, "dispatch")
    chart(page, "front").locator(".point").nth(3).click(force=True)
    page.wait_for_function("() => document.getElementById('plan').value == '3'")
    assert shown(page) == plan(result, 3) and rows(page, "dispatch") != before
    assert NAME in page.inner_text("#capacities") and NAME in chart(page, "levels").locator(".legend").text_content()
    assert NAME in cells(page, "levels")[0][1] and page.locator("img").count() == 0


def test_a_plan_is_picked_by_keyboard_and_every_chart_and_table_then_names_it(front, page):
    for key in ("Home", "ArrowRight", "ArrowRight", "Enter"):
        page.locator("#front").press(key)
    assert shown(page) == plan(front[0], 2)
    titles = with_every_chart(page).locator("#details .chart .gtitle").all_text_contents()
    assert len(titles) == page.locator("#details .chart").count() > 5 and set(titles) == {"Plan 2", "Doing nothing"}
    assert set(page.locator("#details caption").all_text_contents()) == {"Plan 2", "Doing nothing"}
    assert serious_findings(page) == []


def test_the_plan_is_in_the_address_and_is_still_shown_after_back(front, page):
    choose(page, plan=3)
    address = page.url
    assert address.endswith("#plan=3")
    page.goto("about:blank")
    page.go_back()
    assert shown(page) == plan(front[0], 3) != plan(front[0], 0)
    page.goto(address.replace("=3", "=1"))
    page.wait_for_function("() => document.getElementById('plan').value == '1'")
    assert shown(page) == plan(front[0], 1)


def test_prices_at_the_end_of_a_front_say_what_they_are_prices_of(front, page):
    result, folder = front
    last = len(result.solutions) - 1
    choose(page, plan=last)
    header, *limits = cells(page, "limits")
    assert "at the same CO₂" in header[2] and "in plan 0, the cheapest" in header[3]
    assert ["The limit land", "1 MW"] in [row[:2] for row in limits]
    assert "This is the end of the front" in page.inner_text("#limits-part")
    book = openpyxl.load_workbook(folder / "result.xlsx", read_only=True)
    assert "This is the end of the front" in list(book["Shadow prices"].values)[-1][-1]
    assert all(f"Dispatch, plan {at}" in book.sheetnames for at in range(last + 1))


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
        failed = chart(page, "front").evaluate("plot => plot.data.find(trace => trace.marker.symbol == 'x')")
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
