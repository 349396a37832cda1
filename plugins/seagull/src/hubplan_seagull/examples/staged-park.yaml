# What should a growing industrial park build, and when? Costs and efficiencies are Table 1 of Ye et al., and so
# are the stages, the gas price and the discount rate. The days, the growth, the tariff, the purchase limits and the
# lifetimes that the table lacks are synthetic.
#
# The result compares the plan with building everything at the start.
format: 1
name: Industrial park in three stages
units: {power: kW, currency: CNY, emissions: kg}
discount_rate: 0.08
data:
  - file: synthetic.csv
typical_days:
  by: season
  days: {winter: 120, transition: 123, summer: 122}
tariffs:
  grid_price:
    default: 0.75
    rates:
      - {value: 0.35, hours: [23, 7]}
      - {value: 1.35, hours: [11, 13], seasons: [summer]}
      - {value: 1.2, hours: [10, 15, 18, 21]}
stages:
  - {name: early, years: 3, scale: {power_load: 0.45, heat_load: 0.45}}
  - {name: middle, years: 5, scale: {power_load: 0.8, heat_load: 0.8}}
  - {name: late, years: 7}
buses: [power, heat, gas]
components:
  works: {type: demand, bus: power, profile: power_load}
  halls: {type: demand, bus: heat, profile: heat_load}
  grid: {type: market, bus: power, buy_price: grid_price, buy_limit: 2500, emissions: 0.6}
  gas_grid: {type: market, bus: gas, buy_price: 0.28, buy_limit: 6000, emissions: 0.2}
  pv:
    type: pv
    bus: power
    irradiance: irradiance
    temperature: temperature
    losses: 0 # the synthetic irradiance is net of them. With measured weather, 0.17 is usual
    marginal_cost: 0.04
    capacity: {max: 4000, capex: 9000, lifetime: 25}
  chp:
    type: converter
    input: gas
    outputs: {heat: 0.45, power: 0.3}
    marginal_cost: 0.05
    capacity: {max: 3000, capex: 8000, lifetime: 25}
  heat_pump:
    type: heat_pump
    input: power
    bus: heat
    cop: 3.8
    marginal_cost: 0.03
    capacity: {max: 3000, capex: 3000, lifetime: 20}
  gas_boiler:
    type: converter
    input: gas
    outputs: {heat: 0.95}
    marginal_cost: 0.03
    capacity: {max: 3000, capex: 1000, lifetime: 20}
  electric_boiler:
    type: converter
    input: power
    outputs: {heat: 0.95}
    marginal_cost: 0.04
    capacity: {max: 3000, capex: 1000, lifetime: 20}
  battery:
    type: storage
    bus: power
    hours: 4
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    marginal_cost: 0.03
    capacity: {max: 15000, capex: 750, lifetime: 20}
  heat_store:
    type: storage
    bus: heat
    hours: 2.5
    loss_per_hour: 0.01
    marginal_cost: 0.03
    capacity: {max: 15000, capex: 40, lifetime: 20}
optimizer: seagull
