# January costs 1, February 10, 1 MW. A rule keeps the level of a seasonal store at most 100, so 100 MWh are built, at 2 each. Two
# typical days are exact. 844 + 5720 + 200 = 6764.
format: 1
data: [series.csv]
repeats_per_year: 1
reducer: {type: kmedoids, periods: 2}
formulations:
  - type: constraints
    rules:
      cap: {flows: [{component: tank, series: level}], max: 100}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: p}
  tank: {type: storage, bus: power, capacity: {max: 1000, capex: 2, lifetime: 1}, seasonal: true}
