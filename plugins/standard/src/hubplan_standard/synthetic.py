"""Synthetic weather, loads and prices for the examples. They look plausible, and were measured nowhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def synthetic_series(
    start: str, days: int, seed: int, *, mean_temperature: float = 9, swing: float = 9, latitude: float = 52
) -> pd.DataFrame:
    """Hourly `temperature` (°C), `irradiance` (W/m²) and `price`, and as shares of a peak `sun`, `wind`, `heat` and
    `power`.
    """
    from scipy.signal import lfilter  # here, because it would add a second to the start of every run

    rng, times = np.random.default_rng(seed), pd.date_range(start, periods=24 * days, freq="h", name="time")
    hour, day = times.hour.to_numpy(), times.dayofyear.to_numpy()
    winter = np.cos(2 * np.pi * (day - 20) / 365)

    def wander(hours: float) -> np.ndarray:
        """Noise of unit variance that is remembered for about this long."""
        memory = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(times) + 500))[500:]

    tilt, north = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365), np.radians(latitude)
    height = (np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(np.pi * (hour - 11.5) / 12)).clip(0)
    clearness = 0.25 + 0.75 / (1 + np.exp(-1.5 * wander(30)))
    temperature = (
        mean_temperature - swing * winter + 3.5 * wander(90) + 4 * clearness * np.cos(np.pi * (hour - 15) / 12)
    )
    speed = (7 + winter + 2.8 * wander(20) + 0.5 * np.cos(np.pi * hour / 12)).clip(0)
    wind = ((speed**3 - 27) / (12**3 - 27)).clip(0, 1)
    awake = np.exp(-(((hour - 9) / 3.5) ** 2)) + np.exp(-(((hour - 18) / 3.5) ** 2))
    power = 0.58 + 0.3 * awake * np.where(times.dayofweek < 5, 1, 0.75) + 0.06 * winter + 0.02 * wander(6)
    heat = (16 - temperature).clip(0) + 2 + 1.2 * awake
    series = {
        "temperature": temperature,
        "irradiance": 1000 * height * clearness,
        "sun": height * clearness,
        "wind": wind,
    }
    series |= {
        "heat": heat / (21 - mean_temperature + swing + 8),
        "power": power,
        "price": 5 + 110 * power - 55 * wind + 8 * wander(10),
    }
    return pd.DataFrame(series, times)


def as_csv(columns: Mapping[str, Any]) -> str:
    return pd.DataFrame(columns).round(3).to_csv(date_format="%Y-%m-%dT%H:%M", lineterminator="\n")
