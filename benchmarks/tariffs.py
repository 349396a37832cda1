"""What a real tariff costs in time, against a flat price."""

import time
from collections.abc import Iterator
from typing import Any

from common import main, measured, one_core, table

import hubplan

RUNS = 2


def tempe(grid: dict[str, Any]) -> hubplan.Study:
    """PV and a battery for the Tempe campus, on a full hourly year and after tax. The costs are assumptions."""
    taxed = {"tax_credit": 0.3, "depreciation": "macrs5"}
    weather = {"irradiance": "GHI", "direct": "DNI", "diffuse": "DHI", "temperature": "Temperature"}
    array = {"latitude": 33.45, "longitude": -111.98, "tilt": 20, "losses": 0.1744}
    pv = {"max": 60_000, "capex": 1400, "fixed_cost": 18, "lifetime": 25, "degradation": 0.005}
    battery = {"type": "storage", "bus": "power", "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    battery["capacity"] = {"max": 200_000, "capex": 250, "lifetime": 15, **taxed}
    battery["power"] = {"max": 40_000, "capex": 500, "lifetime": 15, **taxed}
    components = {
        "campus": {"type": "demand", "bus": "power", "profile": "electricity_kw"},
        "grid": {"type": "market", "bus": "power", **grid},
        "pv": {"type": "pv", "bus": "power", **weather, **array, "capacity": pv | taxed},
        "battery": battery,
    }
    keys: dict[str, Any] = {
        "units": {"power": "kW", "currency": "USD"},
        "data": [
            {"file": str(measured("asu-tempe-campus/tempe_2022.csv")), "timezone": "America/Phoenix"},
            {"file": str(measured("nsrdb-phoenix/nsrdb_phoenix.csv")), "typical_year": True},
        ],
        "discount_rate": 0.06,
        "finance": {"tax_rate": 0.26},
        "break_even": False,  # it would add to whichever run leaves a capacity unbuilt
    }
    return hubplan.Study(buses=("power",), components=components, **keys)


def campus() -> None:
    """The flat price is the tariff's mean for the campus as it is. The times are the lesser of two runs each."""

    def timed(grid: dict[str, Any]) -> tuple[float, hubplan.Result]:
        times = []
        for _ in range(RUNS):
            began = time.process_time()
            result = hubplan.run(tempe(grid))
            times.append(time.process_time() - began)
        return min(times), result

    def rows() -> Iterator[list[object]]:
        seconds, result = timed({"urdb": str(measured("urdb/sce-gs2-tou-b.json"))})
        today = result.section("bills").query("plan == 'baseline'")
        price = today.amount.sum() / today.quantity[today.item.str.startswith("energy")].sum()
        flat_seconds, flat = timed({"buy_price": price})
        for name, own, found in (
            (f"Flat, {price:.3f} USD/kWh", flat_seconds, flat),
            ("SCE GS-2 TOU B", seconds, result),
        ):
            plan = found.solutions[0]
            yield [name, plan.status, plan.capacities["pv"], plan.capacities["battery"], own, own / flat_seconds]

    table("Tempe", ["Tariff", "Status", "PV, kW", "Battery, kWh", "CPU seconds", "Times the flat price's"], rows())


if __name__ == "__main__":
    one_core()
    main(campus)
