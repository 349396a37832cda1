# Bare hours; 261 working days at 100, 104 weekend days at 40: 24 x 30,260 = 726,240. The days have no weekday, so a refusal or warning would do.
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: tou}
typical_days: {by: day, days: {work: 261, weekend: 104}}
tariffs: {tou: {default: 40, rates: [{value: 100, weekdays: [1,2,3,4,5]}]}}
