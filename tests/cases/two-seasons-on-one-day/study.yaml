# Flat year at 1 MW. Grid (1) is banned in July, the engine (10) in January. 8016 + 7440 = 15456. Repair is on.
format: 1
data: [series.csv]
reducer: {type: kmedoids, periods: 12}
repair: true
formulations:
  - type: constraints
    rules:
      cap: {flows: [{component: grid, into: power}], months: [7], max: 0}
      other: {flows: [{component: engine, into: power}], months: [1], max: 0}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 1}
  engine: {type: generator, bus: power, marginal_cost: 10, capacity: 1}
