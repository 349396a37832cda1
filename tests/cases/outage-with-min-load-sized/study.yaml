# One hour of outage (availability 0 < min_load 0.3) must not force a candidate's size to 0.
# It is off in the outage: 5 + 100 + 500 = 605.
format: 1
data: [series.csv]
repeats_per_year: 1
buses: [power]
components:
  town: {type: demand, bus: power, profile: 5}
  coal: {type: generator, bus: power, capacity: {capex: 1, lifetime: 1}, min_load: 0.3, availability: up, marginal_cost: 10}
  grid: {type: market, bus: power, buy_price: 100}
