# One more MW of pv saves 100,000 a year, less the annuity on 300,000, for five years at 10 %. A dual that leaves out the annuity
# says more.
format: 1
data: [series.csv]
repeats_per_year: 500
discount_rate: 0.1
buses: [power]
stages: [{name: a, years: 2}, {name: b, years: 3}]
capacity_limits: {ban: {components: [pv], max: 0}}
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100}
  pv: {type: generator, bus: power, capacity: {max: 5, capex: 300000, lifetime: 10}}
