# Blocks of 8, 12, 4 h. Store 24: 565x240+24000 = 159600. Baseline 565x480 = 271200
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: tou}
  store: {type: storage, bus: power, hours: 1, capacity: {max: 100, fixed_cost: 1000}}
typical_days: {by: day, days: {winter: 200, summer: 165}}
steps: {hours: length}
tariffs: {tou: {default: 10, rates: [{value: 30, hours: [8, 20]}]}}
