# The baseline drops max: 3 MW diesel, 350k a(10)+240k. Plan: wind 3, 600k a(10). Outlay 250k, saving 240k.
# a(n) is the annuity over n years, and the year has 1,000 hours.
format: 1
data: [series.csv]
repeats_per_year: 500
discount_rate: 0.1
buses: [power]
formulations: [unit_commitment]
baseline: {diesel: 3}
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100}
  diesel: {type: generator, bus: power, marginal_cost: 80, min_load: 0.3, commitment: {}, capacity: {capex: 100000, build_cost: 50000, lifetime: 10, max: 1}}
  wind: {type: generator, bus: power, capacity: {capex: 200000, lifetime: 10}}
