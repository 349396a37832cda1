format: 1
name: Weighted scenarios, by decomposition
discount_rate: 0.05
data: [synthetic.csv]
repeats_per_year: 365
scenarios: {by: weather, weights: {a: 1, b: 2, c: 1}, values: {fuel: {a: 40, b: 55, c: 90}}}
optimizer: {type: benders, gap: 0.000001}
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: 500}
  grid: {type: market, bus: power, buy_price: price, buy_limit: 5, emissions: 0.4}
  engine: {type: generator, bus: power, marginal_cost: fuel, capacity: {max: 9, unit_size: 1.5, capex: 600000, lifetime: 20}}
  wind: {type: generator, bus: power, availability: wind, capacity: {max: 20, capex: 1800000, lifetime: 20}}
