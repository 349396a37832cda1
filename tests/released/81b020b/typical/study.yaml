format: 1
name: Typical days, checked on the full data
data: [synthetic.csv]
repeats_per_year: 73
scenarios: {by: weather, test: [b]}
reducer: {type: kmedoids, periods: 2}
repair: true
baseline: false
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price, buy_limit: 4, emissions: 0.4}
  engine: {type: generator, bus: power, marginal_cost: 95, capacity: {max: 10, fixed_cost: 40000}}
  wind: {type: generator, bus: power, availability: wind, capacity: {max: 20, fixed_cost: 200000}}
  store: {type: storage, bus: power, capacity: 6, hours: 12, charge_efficiency: 0.9, seasonal: true}
