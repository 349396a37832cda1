"""Every example, on a small budget, from the command line to its report in a browser."""

import pytest
from browser import cells, chart, check_that_it_adds_up, choose, chromium, figure, opened
from systems import hubplan_command

import hubplan

SMALL = {
    "harbour": [],
    "campus": ["optimizer.splits=1", "data.0.to=2025-02-28", "repeats_per_year=6"],
    "cold-region": ["optimizer.evaluations=10", "data.0.to=2024-12-15"],
    "district-heating": ["optimizer.splits=1", "data.0.to=2025-04-07"],
    "hospital": ["data=[{file: synthetic.csv, to: 2025-01-07}]", "repeats_per_year=52"],
    "staged-park": ["optimizer.evaluations=500"],
    "power-gas": [
        "optimizer.evaluations=1",
        "optimizer.ranges.periods=[5, 8]",
        "optimizer.compare=[]",
        "data.0.step_hours=12",
        "scenarios={by: weather_year, train: [1], validation: [4]}",
        "baseline=false",
    ],
    "cchp-park": [
        "scenario_generator={type: bgan, steps: 20, count: 3}",
        "scenarios={by: year, train: [2023], test: [2024]}",
        "data.0.step_hours=4",
        "reducer.periods=4",
        "baseline=false",
    ],
}
WITHOUT_A_SAVING = ("district-heating", "staged-park", "power-gas", "cchp-park")
PLACES = {"bills": "bills", "outages": "outages", "outage survival": "survival"}  # of the sections that have their own


@pytest.fixture(scope="module", autouse=True)
def one_browser():
    with chromium():
        yield


def test_every_example_is_listed_here():
    assert set(SMALL) == set(hubplan.installed_plugins()["example"])


@pytest.mark.parametrize("name", SMALL)
def test_example(name, tmp_path):
    assert hubplan_command("example", name, tmp_path)[0] == 0
    sets = [word for own in SMALL[name] for word in ("--set", own)]
    code, printed = hubplan_command("run", tmp_path / "study.yaml", "--out", tmp_path / "result", *sets)
    assert code == 0, printed
    result = hubplan.Result.load(tmp_path / "result")
    with opened(tmp_path / "result/report.html") as page:
        assert page.inner_text("h1") == result.name
        assert chart(page, "dispatch").locator(".scatterlayer .trace").count() > 1
        text = page.inner_text("body")
        for key, section in result.sections.items():
            assert section.chart == "cells" or (
                page.is_visible(f"#{PLACES[key]}") if key in PLACES else section.title in text
            )
        running = [at for at, plan in enumerate(result.solutions) if plan.statement]
        for at in {running[0], running[-1]}:
            if len(result.solutions) > 1:
                choose(page, plan=at)
            assert check_that_it_adds_up(page, result, at) == (name not in WITHOUT_A_SAVING)
        if name == "hospital":  # which today has no power of its own
            survived = {(event, of): share for event, of, _, share, *_ in cells(page, "outages")}
            assert (survived["blackout", "The plan"], survived["blackout", "Doing nothing"]) == ("100", "0")
            assert cells(page, "outage-costs")[-1][0] == "All events together"
        if name == "power-gas":  # whose gas balances by the day, and is partly left unserved
            for _, load, *served in cells(page, "hours")[1:]:
                assert sum(map(figure, served)) == pytest.approx(figure(load), abs=len(served))
    if name == "cchp-park":
        assert result.section("chance")["measured"].max() <= 0.05


def test_the_other_cases_of_the_cold_region_have_the_papers_equipment(tmp_path):
    hubplan.write_example("cold-region", tmp_path)
    decided = [list(hubplan.Space(hubplan.load(tmp_path / f"case-{number}.yaml")).decided) for number in range(2, 6)]
    assert decided == [["electric_boiler", "tank"], ["heat_pump", "storage_heater"], ["electric_boiler"], ["tank"]]
