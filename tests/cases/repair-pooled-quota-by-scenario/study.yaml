# 1599.6 MWh; the free engine gives its quota: 15996 - 2500 = 13496
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 10}
  engine: {type: generator, bus: power, marginal_cost: 0, capacity: {max: 1, fixed_cost: 0.001}}
scenarios: {by: case, values: {quota: {a: 100, b: 400}}}
formulations: [{type: constraints, rules: {cap: {flows: [{component: engine, into: power}], per: month, max: quota}}}]
reducer: {type: kmedoids, periods: 3}
repair: true
