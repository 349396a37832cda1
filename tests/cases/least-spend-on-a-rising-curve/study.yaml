# A funding scheme asks for at least 250k of capital. On the curve 250k is 1.5 MW (100k+.5x300k). cost=250k a(10)+15k.
# a(n) is the annuity over n years, and the year has 1,000 hours.
format: 1
data: [series.csv]
repeats_per_year: 500
discount_rate: 0.1
buses: [power]
limits: {capital: {min: 250000}}
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 100}
  pv: {type: generator, bus: power, capacity: {capex_curve: [[1, 100000], [2, 400000]], lifetime: 10, fixed_cost: 10000}}
