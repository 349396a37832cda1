# Three days from 30 January, of which the last counts twice. January's peak is 5 and February's 1. Taken as 4/3 repeats of all
# three, February would pay for 5 too.
format: 1
data: [series.csv]
steps: {weight: count}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 0, peak_charge: 100}
