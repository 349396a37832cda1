# 1 MW in four steps of 6 hours that count 1, 1, 100 and 100 times: 1,212 MWh at a flat 10 = 12,120. Buying it all in the light
# steps would cost 240, for 24 MWh. A store that gains so gets a warning.
format: 1
data: [series.csv]
buses: [{name: power, balance_hours: 24}]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 10}
steps: {weight: count}
