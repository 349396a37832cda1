# A weekday (261 times) and a weekend day (104), 1 MW at a flat 10: 87,600, and shifting saves nothing.
# Moving 4 MWh to the lighter day would lose 4 x 157 MWh (81,320): that needs a warning, as for stores.
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: load_shift, bus: power, profile: load, hours: 4}
  grid: {type: market, bus: power, buy_price: 10}
steps: {weight: count}
