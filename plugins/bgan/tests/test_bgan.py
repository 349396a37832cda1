import numpy as np
import pandas as pd
import pytest
import torch
from pytest import approx
from systems import frame, hubplan_command, study, write

import hubplan
from hubplan_bgan import GAN, networks, storage, weighted
from hubplan_bgan.sampler import Hamiltonian
from hubplan_standard import synthetic_series

WEATHER = (
    synthetic_series("2021-01-01", 5 * 365 + 1, seed=0)[["temperature", "irradiance", "heat"]].resample("3h").mean()
)
KEYS = {
    "buses": ["b"],
    "components": {name: {"type": "demand", "bus": "b", "profile": name, "unserved_cost": 1} for name in WEATHER},
    "scenarios": {"by": "year", "test": [2024, 2025]},
}


def test_the_sampler_recovers_a_known_posterior():
    """Twenty draws with unit noise about an unknown mean, under a Gaussian prior of width 0.5, in many chains."""
    torch.manual_seed(0)
    draws, mean = 2 + torch.randn(20), torch.zeros(500, requires_grad=True)
    sampler, samples = Hamiltonian([mean], size=20, prior=0.5, step=2e-3, burn_in=300, friction=0.1), []
    for _ in range(1200):
        sampler.zero_grad()
        (0.5 * (draws[torch.randint(20, (10, 500))] - mean) ** 2).mean(dim=0).sum().backward()
        sampler.step()
        samples.append(mean.detach().clone())
    kept = torch.stack(samples[500:])
    assert float(kept.mean()) == approx(float(draws.sum()) / 24, abs=0.01)
    assert float(kept.var()) == approx(1 / 24, rel=0.1)


def test_the_sampler_stays_stable_where_the_loss_gets_steeper_after_the_burn_in():
    """With the first masses, a step would be 0.01 x 10,000 / 2 = 50 times the way to the minimum."""
    torch.manual_seed(0)
    weights = torch.ones(50, requires_grad=True)
    sampler = Hamiltonian([weights], size=1, prior=1, step=0.01, burn_in=10)
    for steepness in [1] * 10 + [10_000] * 200:
        sampler.zero_grad()
        (steepness * weights**2 / 2).sum().backward()
        sampler.step()
    assert weights.abs().max() < 0.1  # ten standard deviations


@pytest.mark.parametrize(
    "generator",
    [{"type": "bgan", "steps": 100}, {"type": "gan", "steps": 30}, {"type": "copula"}, {"type": "bootstrap"}],
    ids=str,
)
def test_years_keep_the_seasons_the_persistence_the_links_and_the_night(generator):
    made = hubplan.scenarios(hubplan.Study(data=[WEATHER], scenario_generator=generator | {"count": 6}, **KEYS))
    found, pooled = pd.DataFrame(made.sections["fidelity"].columns), made.pooled().droplevel(0)
    assert [len(frame) for frame in made.frames.values()] == [365 * 8] * 6
    assert found["distance"].max() < 0.15
    assert (found["autocorrelation, made"] - found["autocorrelation, real"]).abs().max() < 0.1
    assert pooled.corr().values == approx(WEATHER.corr().values, abs=0.06)
    assert pooled.irradiance.min() == pooled.irradiance[pooled.index.hour == 0].max() == 0
    assert pooled.temperature[pooled.index.month == 7].mean() == approx(
        WEATHER.temperature[WEATHER.index.month == 7].mean(), abs=2
    )
    assert (made.sections["copies"].columns["least"][0] == 0) == (generator["type"] == "bootstrap")


def v_shaped(generator):
    """Years made from data in which one series is the other's distance from 0, and how well they keep that link."""
    swing = np.random.default_rng(0).normal(size=4 * 365)
    data = pd.DataFrame({"swing": swing, "size": np.abs(swing)}, pd.date_range("2021-01-01", periods=len(swing)))
    parts = {name: {"type": "demand", "bus": "b", "profile": name} for name in data}
    keys = {"buses": ["b"], "components": parts, "scenarios": {"by": "year"}}
    problem = hubplan.open_problem(hubplan.Study(data=[data], scenario_generator=generator | {"count": 4}, **keys))
    made = problem.scenarios.pooled()
    return problem.scenarios, made["swing"].abs().corr(made["size"])


@pytest.mark.long
def test_the_networks_learn_a_link_that_a_copula_cannot():
    assert abs(v_shaped({"type": "copula"})[1]) < 0.1
    assert v_shaped({"type": "gan", "steps": 350})[1] > 0.5
    made, link = v_shaped({"type": "bgan", "steps": 400, "generators": 1})
    assert link > 0.5
    curves = pd.DataFrame(made.sections["training"].columns)
    gap = curves["score of real days"] - curves["score of made days"]
    assert gap.iloc[-5:].mean() < 0.7 * gap.max()


def test_each_scenario_comes_from_another_sample_of_the_weights():
    class NoNoise:
        def draw(self, count, length, rng):
            return np.zeros((count, length, 1))

    weights = {name: own.numpy() for name, own in networks.Generator(1).state_dict().items()}
    samples = [weights | {"layers.4.bias": np.array([shift], "float32")} for shift in (1, 2, 3)]
    made = networks.generate(samples, NoNoise(), pd.date_range("2021-01-01", periods=2), 3, None)
    assert sorted(made.mean(axis=(1, 2))) == [1, 2, 3]


def test_the_command_writes_scenario_time_and_series(tmp_path):
    path = write(tmp_path, KEYS | {"scenario_generator": {"type": "copula", "count": 2}}, WEATHER)
    code, printed = hubplan_command("scenarios", path, "--out", tmp_path / "made.csv")
    table = pd.read_csv(tmp_path / "made.csv")
    assert (code, list(table), len(table)) == (0, ["scenario", "time", *WEATHER], 2 * 365 * 8)
    assert "held-out data" in printed
    assert hubplan_command("scenarios", path, "--out", tmp_path / "series.csv")[0] == 2


def test_a_trained_model_is_stored_as_plain_arrays_and_used_again(tmp_path, monkeypatch):
    def cost(out, **more):
        keys = KEYS | {
            "scenario_generator": {"type": "bgan", "steps": 4, "count": 2, **more},
            "reducer": "kmedoids",
            "reporters": [],
        }
        return hubplan.run(hubplan.Study(data=[WEATHER], **keys), out, validate=False).solutions[0].metrics["cost"]

    parts = {
        name: own | {"profile": {"column": name, "scale": 0}} if name == "temperature" else own
        for name, own in KEYS["components"].items()
    }
    monkeypatch.setitem(KEYS, "components", parts)
    first = cost(tmp_path)
    monkeypatch.delattr(networks, "_critic")
    assert cost(tmp_path) == cost(None, model=str(tmp_path / "generator.npz")) == first
    np.savez(tmp_path / "code.npz", format=np.array([print], object))
    with pytest.raises(hubplan.StudyError, match="cannot read the model"):
        cost(None, model=str(tmp_path / "code.npz"))


def generated(folder, **keys):
    days = hubplan.Scenarios({"": WEATHER[: 180 * 8]}, 3.0)
    return GAN(steps=2, count=1, **keys).generate(days, study(KEYS["components"], WEATHER), 0, folder).pooled()


@pytest.mark.parametrize("weight", [np.nan, 1e20])
def test_a_stored_model_that_diverged_is_not_used(weight, tmp_path):
    sound, file = generated(tmp_path), tmp_path / storage.FILE
    with np.load(file) as stored:
        arrays = dict(stored)
    arrays["layers.4.bias"][:] = weight
    np.savez(file, **arrays)
    with pytest.raises(hubplan.StudyError, match="whose training diverged"):
        generated(None, model=str(file))
    assert generated(tmp_path).equals(sound)
    assert generated(None, model=str(file)).equals(sound)


def test_a_training_that_diverges_is_refused_and_not_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(networks, "train", lambda *_, **__: ([{"bias": np.array([np.nan])}], np.zeros((2, 3))))
    with pytest.raises(hubplan.StudyError, match="diverged in training"):
        generated(tmp_path)
    assert not list(tmp_path.iterdir())


def test_too_little_data_is_refused():
    with pytest.raises(hubplan.StudyError, match="needs at least 180 whole days.*but has 30"):
        hubplan.scenarios(
            study("a: {type: demand, bus: b, profile: heat}", WEATHER[: 30 * 8], scenario_generator="bgan")
        )


def mild_and_cold(generator, days):
    """A flat 1 MW with a weight of 9, and a flat 3 MW with a weight of 1: 1.2 MW in the mean."""
    data = pd.concat(frame(24, load=[load] * days).assign(case=name) for name, load in (("mild", 1), ("cold", 3)))
    scenarios = {"by": "case", "weights": {"mild": 9}}
    return study("a: {type: demand, bus: b, profile: load}", data, scenarios=scenarios, scenario_generator=generator)


@pytest.mark.parametrize(
    ("generator", "tolerance"), [("bootstrap", 1e-9), ("copula", 0.15), ({"type": "bgan", "steps": 2}, 0.15)], ids=str
)
def test_made_scenarios_follow_the_weights_of_the_real_ones(generator, tolerance):
    made = hubplan.open_problem(mild_and_cold(generator, 91)).scenarios
    assert made.pooled()["load"].mean() == approx(1.2, abs=tolerance)


def test_the_networks_learn_from_days_by_their_weights(monkeypatch):
    drawn, honest = [], weighted.draw
    monkeypatch.setattr(weighted, "draw", lambda *given: drawn.append(honest(*given)) or drawn[-1])
    hubplan.open_problem(mild_and_cold({"type": "gan", "steps": 2, "count": 1}, 91))
    assert (np.concatenate(drawn) >= 91).mean() == approx(0.1, abs=1 / 64)


def test_fidelity_is_judged_against_the_weighted_data():
    found = hubplan.scenarios(mild_and_cold("bootstrap", 7)).sections["fidelity"].columns
    assert found["distance"][0] == approx(0, abs=1e-9)  # nine of ten made weeks are mild


def test_bootstrap_keeps_a_load_at_the_hours_and_weekdays_of_its_tariff():
    """The load is 2 from 08:00 to 09:00 on working days by the local clock, and else 1."""
    times = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="Europe/Berlin", inclusive="left")
    load = 1.0 + ((times.hour == 8) & (times.weekday < 5))
    keys = {
        "data": [pd.DataFrame({"load": load}, times)],
        "buses": ["b"],
        "components": {"site": {"type": "demand", "bus": "b", "profile": "load", "unserved_cost": "tou"}},
        "tariffs": {"tou": {"default": 1, "rates": [{"value": 9, "hours": [8, 9], "weekdays": [1, 2, 3, 4, 5]}]}},
        "scenario_generator": {"type": "bootstrap", "count": 3},
    }
    made = hubplan.scenarios(hubplan.Study(**keys))
    assert [frame["load"].tolist() == load.tolist() for frame in made.frames.values()] == [True] * 3
