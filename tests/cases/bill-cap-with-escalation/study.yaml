# A stage's limit holds in each of its years. Year 4 pays 133.1 a MWh, so (2-x)133.1k <= 150k: x=0.87303. PV is dear
# otherwise. Hubplan holds the levelled bill, and has to say so.
format: 1
data: [series.csv]
repeats_per_year: 500
discount_rate: 0.1
buses: [power]
stages: [{name: a, years: 4, limits: {operating_cost: {max: 150000}}}]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100, escalation: 0.1}
  pv: {type: generator, bus: power, capacity: {capex: 2000000, lifetime: 4}}
