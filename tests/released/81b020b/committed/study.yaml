format: 1
name: Commitment, with a rule and a tariff
data: [synthetic.csv]
repeats_per_year: 365
tariffs:
  fuel: {default: 25, rates: [{value: 18, hours: [21, 6]}]}
formulations:
  - unit_commitment
  - {type: constraints, rules: {connection: {flows: [{component: grid, into: power}], max: 5}}}
solver: {mip_gap: 0}
reporters: []
buses: [power, heat, gas]
components:
  town: {type: demand, bus: power, profile: load}
  halls: {type: demand, bus: heat, profile: {column: wind, scale: 4, plus: 2}}
  grid: {type: market, bus: power, buy_price: price, emissions: 0.4}
  gas_grid: {type: market, bus: gas, buy_price: fuel, emissions: 0.2}
  boiler: {type: converter, input: gas, outputs: {heat: 0.9}, capacity: 8}
  tank: {type: storage, bus: heat, capacity: 6, hours: 3, loss_per_hour: 0.01}
  engine:
    type: converter
    input: gas
    outputs: {power: 0.4, heat: 0.3}
    capacity: 5
    min_load: 0.5
    commitment: {start_cost: 30, stop_cost: 5, running_cost: 8, min_up_hours: 6}
