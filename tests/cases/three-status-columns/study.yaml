# Each value has a Status beside it, as meter exports do. The load is 1 + 2 + 3 + 4 = 10 MWh, at 5: 50.
format: 1
data: [series.csv]
repeats_per_year: 1
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 5}
