# Four rows of 6 h at 1 MW, whose times give only the order. Laid end to end they are one day. Tariff 10 from 12 to 24, else 1:
# 120 + 12 = 132.
format: 1
data: [series.csv]
steps: {hours: length}
tariffs: {p: {default: 1, rates: [{value: 10, hours: [12, 24]}]}}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: p}
