# The smallest plant takes 150,000, so none fits the budget. All 3,000 MWh are bought: 300,000.
# HiGHS's presolve pays the build_cost all the same, if that has a binary of its own: 305,000.
format: 1
data: [series.csv]
repeats_per_year: 500
limits: {capital: {max: 87500}}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100}
  hydro: {type: generator, bus: power, capacity: {options: [1, 2, 3], capex: 100000, build_cost: 50000, lifetime: 10}}
