# At least 150 must be spent. A plant that is not built costs nothing, so it is built at its least size of 1: 150 + 10 + 200.
format: 1
data: [series.csv]
repeats_per_year: 1
buses: [power]
limits: {capital: {min: 150}}
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100}
  plant: {type: generator, bus: power, marginal_cost: 500, capacity: {build_cost: 150, lifetime: 1, unit_size: 1, max: 2, fixed_cost: 10}}
