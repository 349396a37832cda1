format: 1
name: A trained generator
data: [synthetic.csv]
repeats_per_year: 1
scenario_generator: {type: bgan, count: 1, steps: 2, generators: 1}
reducer: {type: kmedoids, periods: 2}
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 10}
