"""The yields of docs/weather.md: `pv` against PVWatts on three typical years, and the curves of `wind_turbine`."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib.iotools import read_tmy3
from PySAM import Pvwattsv8

import hubplan
from hubplan_standard import as_standard

TILT, AZIMUTHS = 20, (180, 90, 270)
SHIPPED_WITH_PVLIB = {"Greensboro, North Carolina": "723170TYA.CSV", "Sand Point, Alaska": "703165TY.csv"}


def shares(plant: dict[str, Any], data: Any) -> np.ndarray:
    """The output for each unit of capacity, in each step."""
    components = {"plant": plant | {"bus": "power", "capacity": 1}}
    problem = hubplan.open_problem({"data": [data], "buses": ["power"], "components": components})
    availability = as_standard(problem.study.components["plant"]).availability
    return problem.study.series(availability, problem.scenarios.pooled())


def pvwatts(file: Path, azimuth: float) -> float:
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(file)
    design = {"tilt": TILT, "azimuth": azimuth, "array_type": 0, "losses": 14, "inv_eff": 96, "dc_ac_ratio": 1.2}
    model.SystemDesign.assign(design | {"system_capacity": 1})
    model.execute()
    return float(model.Outputs.ac_annual)


def compare(site: str, file: Path, data: Any, latitude: float, longitude: float) -> None:
    array = {"type": "pv", "irradiance": "GHI", "temperature": "Temperature", "losses": 0.1744, "tilt": TILT}
    array |= {"latitude": latitude, "longitude": longitude}
    for azimuth in AZIMUTHS:
        global_only, expected = array | {"azimuth": azimuth}, pvwatts(file, azimuth)
        all_three = global_only | {"direct": "DNI", "diffuse": "DHI"}
        hourly = shares(all_three, {"file": data}).sum()
        daily = 24 * shares(all_three, {"file": data, "step_hours": 24}).sum()
        ratios = hourly / expected, shares(global_only, {"file": data}).sum() / expected, daily / hourly
        cells = [site, azimuth, f"{expected:,.0f}", *(f"{100 * (ratio - 1):+.1f} %" for ratio in ratios)]
        print("|", " | ".join(map(str, cells)), "|")


def sun() -> None:
    print("| Site | Azimuth | PVWatts, kWh a kW | Hubplan | From the global alone | Daily steps against hourly |")
    if folder := os.environ.get("HUBPLAN_DATA"):
        file = Path(folder, "nsrdb-phoenix/nsrdb_phoenix.csv")
        compare("Phoenix, Arizona", file, str(file), 33.45, -111.98)
    else:
        print("Phoenix was skipped: HUBPLAN_DATA is not set.")
    for site, name in SHIPPED_WITH_PVLIB.items():
        file = Path(str(files("pvlib") / "data" / name))
        weather, place = read_tmy3(file)
        times = pd.date_range("2010-01-01", periods=len(weather), freq="h", tz=f"Etc/GMT{-place['TZ']:+.0f}")
        data = weather[["ghi", "dni", "dhi", "temp_air"]].set_axis(["GHI", "DNI", "DHI", "Temperature"], axis=1)
        compare(site, file, data.set_axis(times), place["latitude"], place["longitude"])


def wind() -> None:
    """Each hour of a year has the speed of one quantile of Rayleigh's distribution."""
    times = pd.date_range("2010-01-01", periods=8760, freq="h")
    for_a_mean_of_one = np.sqrt(-4 / np.pi * np.log((np.arange(8760) + 0.5) / 8760))
    print("| Curve | Full-load hours at a mean of 6 m/s | At 8 m/s |")
    for curve in ("low_wind", "medium_wind", "high_wind", "cubic"):
        turbine = {"type": "wind_turbine", "wind_speed": "speed", "shear": 0, "power_curve": curve}
        hours = [shares(turbine, pd.DataFrame({"speed": mean * for_a_mean_of_one}, times)).sum() for mean in (6, 8)]
        print(f"| {curve} | {hours[0]:,.0f} | {hours[1]:,.0f} |")


if __name__ == "__main__":
    sun()
    wind()
