"""What an auditor reads in the report and in the workbook, against figures that are worked out here by hand."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from browser import (
    cells,
    chart,
    check_that_it_adds_up,
    choose,
    chromium,
    figure,
    opened,
    rows,
    serious_findings,
    with_every_chart,
)
from pytest import approx
from systems import frame, study
from tiers import long_after

import hubplan

PEAK = pd.Timestamp("2025-03-10 00:00")
STEADY = sum(1.03**year / 1.05**year for year in range(20)) / sum(1.05**-year for year in range(20))


@pytest.fixture(scope="module", autouse=True)
def one_browser():
    with chromium():
        yield


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A site takes 2 MW by night and 4 by day, and 6 in one night. Its roof holds 3 MW, which give 13,140 MWh.

    Doing nothing buys 26,328 MWh, with peaks that add up to 11 x 4 + 6 MW. The plan's add up to 11 x 2 + 6.
    """
    parts = """
    site: {type: demand, bus: power, profile: load}
    grid: {type: market, bus: power, buy_price: 100, peak_charge: 1000, escalation: 0.03, emissions: 0.5}
    solar: {type: generator, bus: power, availability: sun, capacity: {capex: 1e6, grant: 0.25, fixed_cost: 10000, lifetime: 20}}
    hydro: {type: generator, bus: power, capacity: {capex: 1e8, lifetime: 20}}"""
    data = frame(12, "2025-01-01", load=[2, 4] * 365, sun=[0, 1] * 365)
    data.loc[PEAK, "load"] = 6
    keys = {
        "baseline": {},
        "break_even": True,
        "discount_rate": 0.05,
        "appraisal_years": 20,
        "prices": {"co2": 20},
        "capacity_limits": {"roof": {"components": {"solar": 5}, "max": 15}},
        "finance": {"tax_rate": 0.2, "loan": {"share": 0.6, "rate": 0.04, "years": 10}},
        "foresight": {"hours": 4800, "every": 4800},
    }
    folder = tmp_path_factory.mktemp("site")
    return hubplan.run(study(parts, data, **keys), folder), folder


@pytest.fixture(scope="module")
def page(site):
    with opened(site[1] / "report.html", timezone_id="America/New_York") as page:
        yield page


def sheet(folder, name):
    return list(openpyxl.load_workbook(folder / "result.xlsx", read_only=True)[name].values)


def test_the_saving_and_the_cost_are_shown_item_by_item(site, page):
    saving = {
        "Energy and operation: grid": [2_682_800, 1_346_800, 1_336_000],
        "Price on CO₂: grid": [263_280, 131_880, 131_400],
        "Fixed costs: solar": [0, 30_000, -30_000],
        "Tax saved by these costs: grid": [-589_216, -295_736, -293_480],
        "Tax saved by these costs: solar": [0, -6000, 6000],
        "All running costs": [2_356_864, 1_206_944, 0.8 * 1_437_400],
    }
    assert rows(page, "saving") == saving
    assert {row[1]: list(row[2:]) for row in sheet(site[1], "Saving")[1:]} == {k: approx(v) for k, v in saving.items()}
    cost = rows(page, "bridge")
    assert cost["Growth of prices: grid"][2] == approx((STEADY - 1) * 1_336_000, abs=1)
    assert cost["Operating cost, before tax"][2] == approx(STEADY * 1_336_000 + 131_400, abs=1)
    assert cost["Annuities: solar"][1] == approx(2_250_000 * 0.05 / (1 - 1.05**-20), abs=1)
    assert {row[1]: list(row[2:]) for row in sheet(site[1], "Cost")[1:]} == {
        k: approx(v, abs=1) for k, v in cost.items()
    }
    assert check_that_it_adds_up(page, site[0], 0)


def test_the_outlay_is_shown_before_and_after_grants(site, page):
    assert rows(page, "outlay")["solar, 3 MW"] == [3e6, -750_000, 2_250_000]
    assert sheet(site[1], "Outlay")[1][2:] == approx((3e6, -750_000, 2_250_000))


def test_the_baseline_has_its_bills_peaks_and_dispatch_beside_the_plans(site, page):
    assert rows(page, "bills")["In all"] == [2_682_800, 1_346_800, 1_336_000]
    assert rows(page, "months")["Feb 2025"][:2] == [28 * 7200 + 4000, 28 * 3600 + 2000]
    assert ["Mar 2025", "MW", "1", "6", "6,000", "6", "6,000"] in [row[:1] + row[2:] for row in cells(page, "lines")]
    assert cells(page, "peaks")[0][1:] == ["grid (MW)", "solar (MW)", "grid, doing nothing (MW)"]
    assert (rows(page, "peaks")["Feb 2025"], rows(page, "peaks")["Mar 2025"]) == ([2, 3, 4], [6, 3, 6])
    assert rows(page, "baseline-dispatch")["2025-01-01 12:00"] == [-4, 4]
    assert rows(page, "dispatch")["2025-01-01 12:00"] == [-4, 1, 3]
    assert [row[5] for row in sheet(site[1], "Months, baseline") if row[2] == "grid"] == approx([4, 4, 6, *[4] * 9])
    assert sheet(site[1], "Dispatch, baseline")[2][3:5] == approx((-4, 4))
    assert {row[0] for row in sheet(site[1], "Bills")[1:]} == {"baseline", "0"}


def test_the_peak_hours_say_what_served_them(site, page):
    expected = [["2025-03-10 00:00", 6, 6, 0], ["2025-01-01 12:00", 4, 1, 3]]
    header, *shown = cells(page, "hours")
    assert header == ["Start", "Load (MW)", "grid (MW)", "solar (MW)"]
    assert [list(map(figure, row)) for row in shown[:2]] == expected
    assert [list(row[1:]) for row in sheet(site[1], "Peaks")[1:3]] == [approx(row) for row in expected]


def test_every_step_can_be_downloaded(page):
    for whose, bought in (("The plan", 13_188), ("Doing nothing", 26_328)):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"(CSV): {whose}").click()
        steps = pd.read_csv(download.value.path(), index_col="Start", parse_dates=True)
        assert steps["grid into power (MW)"] @ steps["Hours that it stands for"] == bought
        assert steps["site into power (MW)"].idxmin() == PEAK


def test_tax_the_loan_break_even_and_foresight_have_their_place(site, page):
    assert rows(page, "equity")["Outlay (EUR)"] == [2_250_000, 900_000]
    assert rows(page, "loan")["1"][1] == approx(-1_350_000 * 0.04 / (1 - 1.04**-10), abs=1)
    assert "Tax saved by depreciation (EUR)" in cells(page, "cash")[0] and "after tax" in page.inner_text("#cards")
    capex, below = rows(page, "break-even")["hydro (EUR/MW)"]
    assert (capex, below) == (1e8, approx(site[0].solutions[0].break_even["hydro"], abs=1))
    perfect, limited, _ = rows(page, "foresight")["CO₂ (t a year)"]
    assert perfect == limited == 6594 and "4,800 hours" in page.inner_text("#foresight-part")
    assert sheet(site[1], "Loan")[1][2:] == approx((2_250_000, 900_000))
    assert sheet(site[1], "Break-even")[1][2:] == approx((1e8, below), abs=1) and sheet(site[1], "Foresight")


def test_assumptions_and_limits_are_in_words_and_units(site, page):
    stated = page.inner_text("#assumptions")
    assert "Capacity, capex\t1,000,000 EUR/MW\tOvernight cost per unit added." in stated
    for words in ("Discount rate\t5 %", "Price on CO₂\t20 EUR/t", "the column load, in MW", "economic dispatch"):
        assert words in stated
    assert "_" not in stated
    assert cells(page, "limits")[1][:2] == ["The limit roof", "1, which is 0.2 MW of solar"]
    assert ("Equipment: solar", "Capacity, grant", 25, "%") in [row[:4] for row in sheet(site[1], "Assumptions")]


def test_hovering_names_only_what_runs_in_that_step_in_any_time_zone(page):
    plot = chart(page, "dispatch")
    page.locator("#dispatch-place").get_by_role("button", name="Around the peak").click()
    start, end = map(pd.Timestamp, plot.evaluate("plot => plot.layout.xaxis.range"))
    area = plot.locator(".nsewdrag").bounding_box()

    def x_of(hours):
        return area["x"] + area["width"] * (PEAK + pd.Timedelta(hours=hours) - start) / (end - start)

    for hours, running in (
        (2, "site: -6 MW grid: 6 MW"),
        (10, "site: -6 MW grid: 6 MW"),
        (14, "site: -4 MW grid: 1 MW solar: 3 MW"),
    ):
        page.mouse.move(x_of(hours), area["y"] + 10)
        assert page.inner_text("#dispatch-place .readout").split()[2:] == running.split()
    assert plot.locator(".hovertext").count() == 0
    drawn_at = plot.evaluate("plot => plot.calcdata[1].find(point => point.y == 6).x")
    assert pd.Timestamp(drawn_at, unit="ms") == PEAK
    page.locator("#dispatch-place").get_by_role("button", name="All").click()


def test_every_chart_has_a_table_and_can_be_read_by_keyboard(page):
    names = with_every_chart(page).locator(".chart").evaluate_all("charts => charts.map(chart => chart.id)")
    assert len(names) > 10
    for name in names:
        first = cells(page, name)[1]
        page.locator(f"#{name}").press("Home")
        assert first[0] in page.inner_text(f"#{name}-place .readout"), name
    plot = page.locator("#dispatch")
    for key in ("Home", "PageDown", "ArrowRight", "+"):
        plot.press(key)
    assert page.inner_text("#dispatch-place .readout").startswith("2025-01-13 12:00")
    start, end = map(pd.Timestamp, plot.evaluate("plot => plot.layout.xaxis.range"))
    assert end - start == pd.Timedelta(days=365 / 4)


def test_axe_finds_nothing_serious_on_a_wide_screen(page):
    assert serious_findings(with_every_chart(page)) == []


def test_on_a_phone_it_fits_scrolls_over_its_charts_and_prints_at_full_width(site):
    with opened(site[1] / "report.html", width=375, has_touch=True, is_mobile=True) as page:
        touch = page.context.new_cdp_session(page)
        for name in ("cash", "dispatch"):
            area, before = chart(page, name).locator(".nsewdrag").bounding_box(), page.evaluate("scrollY")
            x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] - 10
            for step, kind in enumerate(["touchStart", *["touchMove"] * 5]):
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - 25 * step}]})
            touch.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
            page.wait_for_function("before => scrollY > before + 50", arg=before)
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("#dispatch .main-svg").first.get_attribute("width") == "960"
        assert page.locator(".chart:not(:has(.main-svg))").count() == 0
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        page.locator("details").evaluate_all("all => all.forEach(details => details.open = true)")
        assert serious_findings(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_stages_have_years_and_payments_without_a_baseline_and_each_scenario_can_be_seen(tmp_path):
    # The grid gives 1 MW. The dry year needs 2 MW more at first, and 5 later.
    parts = """
    site: {type: demand, bus: power, profile: load}
    grid: {type: market, bus: power, buy_price: 1, buy_limit: 1}
    engine: {type: generator, bus: power, marginal_cost: 2, capacity: {capex: 10000, lifetime: 10}}"""
    data = pd.concat([frame(load=[2, 2]).assign(weather="wet"), frame(load=[3, 3]).assign(weather="dry")])
    stages = [{"name": "early", "years": 2}, {"name": "late", "years": 3, "scale": {"load": 2}}]
    keys = {"stages": stages, "scenarios": {"by": "weather"}, "discount_rate": 0.1, "repeats_per_year": 4380}
    result = hubplan.run(study(parts, data, baseline={}, **keys), tmp_path)
    with opened(tmp_path / "report.html", "#stage=early&scenario=dry") as page:
        outlay, paid = rows(page, "outlay"), rows(page, "payments")
        assert [outlay[f"At the start of {when}"][-1] for when in ("early (years 1 to 2)", "late (years 3 to 5)")] == [
            20_000,
            30_000,
        ]
        assert (paid["2 (early)"][:2], paid["3 (late)"][:2]) == ([30_000, 4 * 8760], [0, 9 * 8760])
        assert not check_that_it_adds_up(page, result, 0)
        assert rows(page, "dispatch")["2024-01-01 00:00"] == [-3, 1, 2]
        choose(page, stage="late", scenario="wet")
        assert rows(page, "dispatch")["2024-01-01 00:00"] == [-4, 1, 3]
        assert (
            chart(page, "dispatch").locator(".gtitle").text_content()
            == "The plan, stage late (years 3 to 5), scenario wet"
        )
    held = dict(sheet(tmp_path, "Operation")[1:])
    name = next(name for name, holds in held.items() if holds.endswith("stage early (years 1 to 2), scenario dry"))
    assert len(held) == 4 and sheet(tmp_path, name)[1][3:6] == approx((-3, 1, 2))
    assert np.array([row[2] for row in sheet(tmp_path, "Payments")[1:]]) == approx([20_000, 0, 30_000, 0, 0, 0, 50_000])


@pytest.mark.parametrize("stored", long_after(1, ["81b020b/staged", "81b020b/generated", "75b443d/front"]))
def test_a_result_of_an_earlier_release_still_gives_a_report(stored, tmp_path, pytestconfig):
    folder = shutil.copytree(pytestconfig.rootpath / "tests/released" / stored / "result", tmp_path / "result")
    assert hubplan.write_reports(hubplan.Result.load(folder), folder) == []
    with opened(folder / "report.html") as page:
        assert len(cells(page, "dispatch")) > 1 and len(cells(page, "metrics")) > 1
