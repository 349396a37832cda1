"""Systems on measured series, as study keys. The plants are made up."""

import pandas as pd
from ruamel.yaml import YAML

FLENSBURG_FILE = "flensburg-heat-power/heat_power_dk1_2017.csv"
CAMBRIDGE_FILE = "cambridge-campus/campus_2018_2019.csv"
GERMANY_FILE = "flensburg-heat-power/heat_power_de_2017_2019.csv.gz"
NEW_ENGLAND_FILE = "jpong-new-england/hourly_6zone_ME.csv.gz"
BEDFORD_FILE = "bedford-weather/bedford_2000_2022.csv.gz"
FLENSBURG_COST = 35_956_591.74  # from PyPSA 1.4
NEW_ENGLAND_BOUNDS = (14_366_400_000, 14_366_540_000)  # on the optimum for the five training years


def flensburg():
    """A town's heat and power through 2017, with a heat pump, an electric boiler and a tank to be sized."""
    return YAML(typ="safe").load("""
discount_rate: 0.05
buses: [power, heat, gas]
components:
  radiators: {type: demand, bus: heat, profile: heat_flensburg_mw, unserved_cost: 1000}
  town: {type: demand, bus: power, profile: {column: load_dk1_mw, scale: 0.04}, unserved_cost: 3000}
  exchange: {type: market, bus: power, buy_price: power_price_dk1_eur_mwh, buy_limit: 60,
             sell_price: 0, sell_limit: 20, emissions: 0.3}
  gas_grid: {type: market, bus: gas, buy_price: {column: gas_price_eur_mwh, scale: 2}, emissions: 0.2}
  wind: {type: generator, bus: power, capacity: 300, renewable: true,
         availability: {column: wind_onshore_dk1_mw, scale: 0.0003}}
  chp: {type: converter, input: gas, outputs: {power: 0.4, heat: 0.48}, capacity: 120, marginal_cost: 4,
        ramp_up: 0.3, ramp_down: 0.3}
  gas_boiler: {type: converter, input: gas, outputs: {heat: 0.92}, capacity: 250}
  heat_pump: {type: converter, input: power, outputs: {heat: 3.0},
              capacity: {max: 200, capex: 700000, lifetime: 20, fixed_cost: 2000}}
  electric_boiler: {type: converter, input: power, outputs: {heat: 0.99},
                    capacity: {max: 200, capex: 100000, lifetime: 20, fixed_cost: 1000}}
  tank: {type: storage, bus: heat, hours: 10, loss_per_hour: 0.0005, charge_efficiency: 0.99,
         discharge_efficiency: 0.99, capacity: {max: 10000, capex: 4000, lifetime: 30}}
""")


def flensburg_2018(path):
    """The same town on Germany's prices of 2018, where all demand must be served."""
    keys = flensburg()
    parts = keys["components"]
    del parts["radiators"]["unserved_cost"], parts["town"]["unserved_cost"]
    parts["town"]["profile"] = {"column": "load_de_mw", "scale": 0.0016}
    parts["exchange"]["buy_price"] = "power_price_de_eur_mwh"
    parts["wind"]["availability"] = {"column": "wind_onshore_de_mw", "scale": 0.00002}
    parts["wind"]["capacity"] = 100
    parts["gas_grid"]["buy_price"] = "gas_price_eur_mwh"
    parts["gas_boiler"]["capacity"] = {"capex": 100000, "lifetime": 25, "fixed_cost": 2000}
    return keys | {"data": [{"file": str(path), "from": "2018-01-01", "to": "2018-12-31"}], "baseline": False}


def cambridge(path):
    """Twelve buildings in 2018, with a peak charge, a carbon price, a budget and a shared roof."""
    keys = YAML(typ="safe").load("""
name: Cambridge campus
units: {power: kW, currency: GBP, emissions: kg}
discount_rate: 0.05
buses: [power, heat, gas]
components:
  buildings: {type: demand, bus: power, profile: electricity_kw}
  radiators: {type: demand, bus: heat, profile: {column: gas_source_units, scale: 9.5}}
  grid: {type: market, bus: power, buy_price: 0.14, peak_charge: 11, standing_charge: 15000, emissions: 0.23}
  gas supply: {type: market, bus: gas, buy_price: 0.035, emissions: 0.184}
  boilers: {type: converter, input: gas, outputs: {heat: 0.86}, capacity: 6000}
  pv: {type: pv, bus: power, irradiance: ghi_w_m2, temperature: temperature_c,
       capacity: {capex: 900, fixed_cost: 12, lifetime: 25}}
  collectors: {type: solar_thermal, bus: heat, irradiance: ghi_w_m2, temperature: temperature_c,
               capacity: {capex: 450, lifetime: 25}}
  battery: {type: storage, bus: power, charge_efficiency: 0.95, discharge_efficiency: 0.95,
            capacity: {capex: 200, lifetime: 15}, power: {capex: 150, lifetime: 15}}
  heat pump: {type: heat_pump, input: power, bus: heat, temperature: temperature_c, capacity: {capex: 800, lifetime: 20}}
  heat store: {type: storage, bus: heat, hours: 6, loss_per_hour: 0.002, capacity: {capex: 20, lifetime: 30}}
prices: {co2: 0.08}
limits: {capital: {max: 3e6}}
capacity_limits: {roof: {components: {pv: 5, collectors: 2.5}, max: 15000}}
reducer: {type: kmedoids, periods: 12, extreme_periods: 1}
""")
    return keys | {"data": [{"file": str(path), "from": "2018-01-01", "to": "2018-12-31"}]}


def new_england():
    """New England's power in 2050 on one bus, under twenty weather years."""

    def plant(most, capex, fixed_cost, **keys):
        size = {"max": most, "capex": capex, "lifetime": 30, "fixed_cost": fixed_cost}
        return {"type": "generator", "bus": "power", "capacity": size, **keys}

    parts = {
        f"load_{state}": {"type": "demand", "bus": "power", "profile": f"load_{state}", "unserved_cost": 10000}
        for state in ("MA", "ME", "VT", "NH", "RI", "CT")
    }
    battery = {"max": 200000, "capex": 168000, "lifetime": 15, "fixed_cost": 4200}
    losses = {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}
    parts |= {
        "solar": plant(22000, 672000, 15000, renewable=True, availability="solar_MA"),
        "onshore": plant(10000, 808000, 35000, renewable=True, availability="onshore_ME"),
        "offshore": plant(80000, 2043000, 74000, renewable=True, availability="offshore_MA"),
        "nuclear": {"type": "generator", "bus": "power", "capacity": 3500, "marginal_cost": 10},
        "gas": plant(60000, 935000, 27000, marginal_cost=37, emissions=0.34),
        "gas_capture": plant(60000, 2167000, 65000, marginal_cost=45, emissions=0.038),
        "battery": {"type": "storage", "bus": "power", "hours": 4, **losses, "capacity": battery},
    }
    years = {"train": range(2001, 2006), "validation": range(2006, 2016), "test": range(2016, 2021)}
    return {
        "units": {"currency": "USD"},
        "discount_rate": 0.07,
        "scenarios": {"by": "weather_year", **{split: list(own) for split, own in years.items()}},
        "reducer": {"type": "kmedoids", "periods": 30},
        "limits": {"co2": {"max": 8800000}},
        "buses": ["power"],
        "components": parts,
    }


def solar_heat(path, fuel_price=120):
    """Solar heat and a pit store against a boiler, on daily steps of Bedford's weather from 2001 to 2015."""
    weather = pd.read_csv(path, index_col=0, parse_dates=True).loc["2001":"2015"].resample("D").mean()
    series = pd.DataFrame(
        {"load": 1 + 0.6 * (15 - weather.temperature_c).clip(lower=0), "sun": weather.ghi_w_m2 / 1000}
    )
    keys = YAML(typ="safe").load(f"""
discount_rate: 0.04
scenarios: {{by: year}}
buses: [heat]
components:
  town: {{type: demand, bus: heat, profile: load}}
  boiler: {{type: market, bus: heat, buy_price: {fuel_price}}}
  collector: {{type: generator, bus: heat, availability: sun, renewable: true, capacity: {{capex: 400000, lifetime: 25}}}}
  pit: {{type: storage, bus: heat, seasonal: true, loss_per_hour: 0.00005, capacity: {{capex: 500, lifetime: 30}}}}
""")
    return keys | {"data": [series.rename_axis("time")]}
