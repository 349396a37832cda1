# A week repeated 26 times from 1 October: bills Oct-Mar, 3,900. Dec-Feb (2,160 h) at 30: 86,880 + 3,900 = 90,780.
# If rates go by own dates, 47,580, which needs a warning that the rate never applies.
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: tou, peak_charge: [100,200,300,400,500,600,700,800,900,1000,1100,1200]}
repeats_per_year: 26
tariffs: {tou: {default: 10, rates: [{value: 30, months: [12,1,2]}]}}
