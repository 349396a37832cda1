# A hospital that must come through twelve hours without the grid, and a day without one of its heat sources, whenever
# either begins. The data is synthetic, and the prices are made up.
format: 1
name: A hospital that rides through outages
units: {power: kW, currency: EUR, emissions: kg}
discount_rate: 0.05
data: [{file: synthetic.csv, step_hours: 3}]
buses: [power, heat, gas]

components:
  wards: {type: demand, bus: power, profile: power_load}
  heating: {type: demand, bus: heat, profile: heat_load}
  grid: {type: market, bus: power, buy_price: {column: spot_price, plus: 0.06}, sell_price: 0.03, emissions: 0.3}
  gas supply: {type: market, bus: gas, buy_price: 0.08, emissions: 0.2}
  boiler: {type: converter, input: gas, outputs: {heat: 0.9}, capacity: 2000}
  chp:
    type: converter
    input: gas
    outputs: {power: 0.38, heat: 0.47}
    marginal_cost: 0.02
    capacity: {max: 500, capex: 1700, fixed_cost: 40, lifetime: 15}
  pv: {type: generator, bus: power, availability: sun, renewable: true, capacity: {max: 1500, capex: 900, lifetime: 25}}
  battery:
    type: storage
    bus: power
    hours: 2
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    capacity: {capex: 300, lifetime: 15}
  electric boiler: {type: converter, input: power, outputs: {heat: 0.99}, capacity: {capex: 120, lifetime: 20}}

formulations:
  - type: outages
    events:
      blackout: {out: [grid], hours: 12, serve: {wards: 0.5, heating: 1}}
      heat: {any_one_of: [boiler, chp], hours: 24, serve: {heating: 0.8}}
