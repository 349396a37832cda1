# Which heat pump, electric boiler and tank should a small town add to its gas plant?
# The series are synthetic, and the costs are round figures for illustration.
format: 1
name: Harbour district heating
units: {power: MW, currency: EUR}
discount_rate: 0.05
data:
  - file: synthetic.csv
buses: [power, heat, gas]
components:
  radiators: {type: demand, bus: heat, profile: heat_load, unserved_cost: 1000}
  town: {type: demand, bus: power, profile: power_load, unserved_cost: 3000}
  grid: {type: market, bus: power, buy_price: price, buy_limit: 30, sell_price: 0, sell_limit: 10, emissions: 0.3}
  gas_grid: {type: market, bus: gas, buy_price: 38, emissions: 0.2}
  wind: {type: generator, bus: power, capacity: 50, availability: wind, renewable: true}
  chp: {type: converter, input: gas, outputs: {power: 0.38, heat: 0.5}, capacity: 15, marginal_cost: 4}
  gas_boiler: {type: converter, input: gas, outputs: {heat: 0.92}, capacity: 60}
  heat_pump:
    type: converter
    input: power
    outputs: {heat: 3}
    capacity: {max: 60, capex: 700000, lifetime: 20, fixed_cost: 2000}
  electric_boiler:
    type: converter
    input: power
    outputs: {heat: 0.99}
    capacity: {max: 60, capex: 100000, lifetime: 20}
  tank:
    type: storage
    bus: heat
    hours: 8
    loss_per_hour: 0.001
    capacity: {max: 2000, capex: 4000, lifetime: 30}
reducer: {type: kmedoids, periods: 12, extreme_periods: 1}
