# The table's ignored column remarks has a line break, as Alt+Enter makes. 2 MW are free, so the grid gives 0 + 0 + 1 + 2 MWh at 5: 15.
format: 1
data: [series.csv]
repeats_per_year: 1
component_tables: [plants.csv]
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 5}
