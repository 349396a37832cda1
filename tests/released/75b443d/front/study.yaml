format: 1
name: A staged front
data: [synthetic.csv]
repeats_per_year: 1
scenarios: {by: weather, test: [1]}
stages: [{name: early, years: 1}, {name: late, years: 1, scale: {load: 1.5}}]
reducer: {type: kmedoids, periods: 1}
objectives: [cost, co2]
optimizer: {type: e1, cells: 2}
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 10, emissions: 1}
  wind: {type: generator, bus: power, availability: wind, capacity: {max: 12, fixed_cost: 300}}
  store: {type: storage, bus: power, capacity: 4, hours: 6}
