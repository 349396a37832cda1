# Power, heat and cooling for an industrial park over ten years, at a chosen confidence. The plan is made on weather
# that a Bayesian GAN has learned from three years, and is checked on two others. The series are synthetic.
# The prices of gas and grid power, the discount rate and the seasons are from Zhang et al.; the rest is our own.
# Shedding is cheap enough here that the confidence, and not its price, decides how much is built.
#
# The paper's table of confidences:  hubplan sweep study.yaml --out sweep --vary "formulations.0.beta=[0.8, 0.9, 0.95]"
format: 1
name: CCHP park over ten years
units: {power: MW, currency: CNY}
discount_rate: 0.05
data:
  - file: synthetic.csv
scenarios: {by: year, train: [2021, 2022, 2023], test: [2024, 2025]}
scenario_generator: {type: bgan, count: 12}
stages:
  - {name: decade, years: 10}
tariffs: # here they switch the seasons on and off
  heating_season: {default: 0, rates: [{value: 1, months: [11, 12, 1, 2, 3]}]}
  cooling_season: {default: 0, rates: [{value: 1, months: [6, 7, 8, 9]}]}
buses: [power, heat, cooling, gas, waste_heat]
components:
  works: {type: weather_demand, bus: power, base: works, temperature: temperature, cooling: 0.15, unserved_cost: 10000}
  heating: {type: weather_demand, bus: heat, temperature: temperature, heating: 0.5, shape: heating_season, unserved_cost: 3000}
  offices: {type: weather_demand, bus: cooling, temperature: temperature, cooling: 0.5, shape: cooling_season, unserved_cost: 3000}
  grid: {type: market, bus: power, buy_price: 992, buy_limit: 10, emissions: 0.6}
  gas_grid: {type: market, bus: gas, buy_price: 353, emissions: 0.2}
  cchp:
    type: cchp
    input: gas
    power_bus: power
    heat_bus: heat
    cooling_bus: cooling
    waste_heat_bus: waste_heat
    fuel: {slope: 2.3, offset: 0.3}
    exhaust: {slope: 0.55, offset: 0.08}
    jacket: {slope: 0.4, offset: 0.06}
    min_load: 0.3
    marginal_cost: 120
    commitment: {relaxed: true}
    capacity: {max: 16, capex: 7000000, lifetime: 20}
    absorption: {options: [1, 2, 4], capex: 1200000, lifetime: 20}
  boiler:
    type: waste_heat_boiler
    input: waste_heat
    fuel: gas
    bus: heat
    capacity: {max: 20, capex: 500000, lifetime: 20}
  chiller:
    type: electric_chiller
    input: power
    bus: cooling
    cop: 4
    marginal_cost: 10
    capacity: {max: 20, capex: 900000, lifetime: 20}
  pv:
    type: pv
    bus: power
    irradiance: irradiance
    temperature: temperature
    losses: 0 # the synthetic irradiance is net of them. With measured weather, 0.17 is usual
    marginal_cost: 20
    capacity: {options: [2, 4, 6, 8], capex: 4500000, lifetime: 25}
  battery:
    type: storage
    bus: power
    hours: 3
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    capacity: {options: [2, 4], capex: 1400000, lifetime: 12}
reducer: {type: kmedoids, periods: 12, extreme_periods: 1, extremes: [{of: [temperature], by: peak}, {of: [temperature], by: lowest}]}
formulations:
  - {type: chance, beta: 0.95}
  - unit_commitment
